// All that depends on the compiler, the system or the CPU, each with a portable fallback.

#ifndef LFU_INTERNAL_BASE_PORT_H_
#define LFU_INTERNAL_BASE_PORT_H_

#if __cplusplus < 202002L && !(defined(_MSVC_LANG) && _MSVC_LANG >= 202002L)
#error "lfu needs C++20: compile with -std=c++20 or later"
#endif

#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <stdexcept>
#include <string>
#include <thread>

#include "absl/base/config.h"

// The vector instructions that every CPU of the target's kind has.
#if defined(__SSE2__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define LFU_SSE2 1
#include <emmintrin.h>
#elif defined(__ARM_NEON) && defined(__AARCH64EL__)
#define LFU_NEON 1
#include <arm_neon.h>
#endif

// Marks what the compiled library must export for the headers' sake. That is only ever functions,
// which link without dllimport, so a user's code is the same for a DLL and a static library.
#if defined(_WIN32) && defined(LFU_BUILDING_SHARED)
#define LFU_EXPORT __declspec(dllexport)
#elif defined(__GNUC__) && !defined(_WIN32) && !defined(LFU_BUILDING_STATIC)
#define LFU_EXPORT __attribute__((visibility("default")))
#else
#define LFU_EXPORT
#endif

// For the functions on the path of a hit or an insertion. Left to itself, a compiler splits those
// paths into calls that pass everything through memory. Most tests do without, to build faster.
#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(LFU_NO_FORCED_INLINING)
#define LFU_INLINE __attribute__((always_inline))
#else
#define LFU_INLINE
#endif

// Marks a step of a concurrent protocol. A test build defines it to yield there.
#ifndef LFU_RACE_POINT
#define LFU_RACE_POINT() static_cast<void>(0)
#endif

namespace lfu::internal {

inline constexpr std::size_t kCacheLine = 64;

// Tells the calling thread from every other live one, and is never 0. Unlike the address of a
// thread_local, it is the same in every shared object and valid while the thread exits.
inline std::uintptr_t ThisThread() {
#if defined(__linux__) && (defined(__x86_64__) || defined(__aarch64__)) && \
    ABSL_HAVE_BUILTIN(__builtin_thread_pointer)
  return reinterpret_cast<std::uintptr_t>(__builtin_thread_pointer());
#else
  return std::hash<std::thread::id>{}(std::this_thread::get_id());
#endif
}

// Tells the optimiser of something that is always true.
LFU_INLINE inline void Assume([[maybe_unused]] bool fact) {
#if defined(__GNUC__)
  if (!fact) __builtin_unreachable();
#endif
}

inline void Prefetch([[maybe_unused]] const void* address) {
#if defined(__GNUC__)
  __builtin_prefetch(address);
  // GCC takes a function that only prefetches to do nothing, and drops the calls to it.
  asm volatile("");
#endif
}

inline void PrefetchToWrite([[maybe_unused]] const void* address) {
#if defined(__GNUC__) && defined(__x86_64__)
  // The builtin emits this only under -mprfchw, though every x86-64 CPU accepts it.
  asm volatile("prefetchw (%0)" : : "r"(address));
#elif defined(__GNUC__)
  __builtin_prefetch(address, 1);
  asm volatile("");
#endif
}

// Tells the CPU that this thread is spinning.
inline void Pause() {
#if defined(LFU_SSE2)
  _mm_pause();
#elif defined(__GNUC__) && defined(__aarch64__)
  asm volatile("isb");  // On most cores "yield" takes no time, so a spin would end too soon.
#endif
}

// Returns a mask with bit i set where bytes[i] == wanted, for the 16 aligned bytes at `bytes`.
inline std::uint32_t MatchBytes(const std::uint8_t* bytes, std::uint8_t wanted) {
#if defined(LFU_SSE2)
  const __m128i all = _mm_load_si128(reinterpret_cast<const __m128i*>(bytes));
  const __m128i same = _mm_cmpeq_epi8(all, _mm_set1_epi8(static_cast<char>(wanted)));
  return static_cast<std::uint32_t>(_mm_movemask_epi8(same));
#elif defined(LFU_NEON)
  const uint8x16_t same = vceqq_u8(vld1q_u8(bytes), vdupq_n_u8(wanted));
  const uint8x16_t bits = vandq_u8(same, vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201)));
  // Pairs byte i with byte i + 8, so that one sum gives both halves of the mask.
  return vaddvq_u16(vreinterpretq_u16_u8(vzip1q_u8(bits, vextq_u8(bits, bits, 8))));
#else
  std::uint32_t mask = 0;
  for (std::uint32_t i = 0; i < 16; ++i) mask |= std::uint32_t{bytes[i] == wanted} << i;
  return mask;
#endif
}

#if defined(_WIN32)
// The lowest number that no other live thread has been given, or `limit` if none below it is free.
// A thread that has one gets the same again.
LFU_EXPORT std::uint32_t NumberOfThisThread(std::uint32_t limit);
#endif

// Prints `message` and aborts.
[[noreturn]] LFU_EXPORT void Abort(const char* message);

[[noreturn]] inline void RejectArgument(const std::string& message) {
#if defined(__cpp_exceptions)
  throw std::invalid_argument(message);
#else
  Abort(message.c_str());
#endif
}

// Calls `f`, and returns what it threw, if anything. The unwinding of a cancelled thread is no C++
// exception and must not be stopped, so it passes through: clean-up belongs in destructors.
template <class F>
LFU_INLINE inline std::exception_ptr Capture(F&& f) {
#if defined(__cpp_exceptions)
  try {
    f();
  } catch (...) {
    if (std::exception_ptr thrown = std::current_exception()) return thrown;
    throw;
  }
#else
  f();
#endif
  return nullptr;
}

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_BASE_PORT_H_
