#include "src/snapshot/crc32c.h"

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "lfu/internal/snapshot/bytes.h"

#if defined(__aarch64__) && defined(__linux__)
#include <sys/auxv.h>
#endif

namespace lfu::internal {
namespace {

constexpr std::uint32_t kPolynomial = 0x82F63B78;  // With its bits reversed.

// kTables[n][b] is the remainder of the byte b followed by n zero bytes.
constexpr auto kTables = [] {
  std::array<std::array<std::uint32_t, 256>, 8> tables{};
  for (std::uint32_t byte = 0; byte < 256; ++byte) {
    std::uint32_t state = byte;
    for (auto& table : tables) {
      for (int bit = 0; bit < 8; ++bit) state = (state >> 1) ^ (state % 2 * kPolynomial);
      table[byte] = state;
    }
  }
  return tables;
}();

std::uint32_t StepByTable(std::uint32_t state, std::uint64_t word) {
  word ^= state;
  state = 0;
  for (std::size_t i = 0; i < 8; ++i) state ^= kTables[7 - i][(word >> (8 * i)) & 0xFF];
  return state;
}

// The instructions are written as assembly, since their intrinsics need a compiler flag that would
// let them into code that runs before the CPU has been asked.
#if defined(__GNUC__) && defined(__x86_64__)

bool HasInstruction() {
  __builtin_cpu_init();  // A static constructor may be the caller.
  return static_cast<bool>(__builtin_cpu_supports("sse4.2"));
}

std::uint32_t StepByInstruction(std::uint32_t state, std::uint64_t word) {
  std::uint64_t wide = state;
  asm volatile("crc32q %1, %0" : "+r"(wide) : "r"(word));
  return static_cast<std::uint32_t>(wide);
}

#elif defined(__GNUC__) && defined(__aarch64__) && \
    (defined(__ARM_FEATURE_CRC32) || defined(__linux__))

bool HasInstruction() {
#if defined(__ARM_FEATURE_CRC32)
  return true;
#else
  return (getauxval(AT_HWCAP) & HWCAP_CRC32) != 0;
#endif
}

std::uint32_t StepByInstruction(std::uint32_t state, std::uint64_t word) {
  asm volatile(".arch_extension crc\n\tcrc32cx %w0, %w0, %x1" : "+r"(state) : "r"(word));
  return state;
}

#else

bool HasInstruction() { return false; }
constexpr auto StepByInstruction = StepByTable;

#endif

template <auto kStep>
std::uint32_t Extend(std::uint32_t crc, std::string_view bytes) {
  std::uint32_t state = ~crc;
  for (; bytes.size() >= 8; bytes.remove_prefix(8)) {
    state = kStep(state, LoadFixed<std::uint64_t>(bytes.data()));
  }
  for (const char byte : bytes) {
    state = (state >> 8) ^ kTables[0][(state ^ static_cast<std::uint8_t>(byte)) & 0xFF];
  }
  return ~state;
}

}  // namespace

std::uint32_t ExtendCrc32c(std::uint32_t crc, std::string_view bytes) {
  static const bool has_instruction = HasInstruction();
  return has_instruction ? Extend<StepByInstruction>(crc, bytes) : ExtendCrc32cByTable(crc, bytes);
}

std::uint32_t ExtendCrc32cByTable(std::uint32_t crc, std::string_view bytes) {
  return Extend<StepByTable>(crc, bytes);
}

}  // namespace lfu::internal
