// Seeded hashing of integers and text, short enough to inline. It is not cryptographic, but which
// keys collide depends on the seed. Its results are never stored outside the process.

#ifndef LFU_INTERNAL_BASE_HASH_H_
#define LFU_INTERNAL_BASE_HASH_H_

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "absl/numeric/int128.h"
#include "lfu/internal/base/port.h"

namespace lfu::internal {

// Given a short literal, GCC warns of the loads in branches that only longer texts take.
#if defined(__GNUC__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Warray-bounds"
#endif
template <class Word>
LFU_INLINE inline Word LoadWord(const char* bytes) {
  Word word;
  std::memcpy(&word, bytes, sizeof(word));
  return word;
}
#if defined(__GNUC__)
#pragma GCC diagnostic pop
#endif

// The two halves of a full product, combined.
LFU_INLINE inline std::uint64_t Fold(std::uint64_t a, std::uint64_t b) {
  const absl::uint128 product = absl::uint128(a) * b;
  return absl::Uint128High64(product) ^ absl::Uint128Low64(product);
}

// Every input bit reaches every output bit, so a weak hash unbalances nothing.
LFU_INLINE inline std::uint64_t Mix(std::uint64_t x) {
  constexpr std::uint64_t kMultiplier = 0xd6e8feb86659fd93;
  return Fold(Fold(x, kMultiplier), kMultiplier);
}

class SeededHash {
 public:
  explicit SeededHash(std::uint64_t seed) {
    for (std::uint64_t& secret : secrets_) secret = Mix(seed += kGoldenRatio);
  }

  LFU_INLINE std::uint64_t OfWord(std::uint64_t word) const { return Mix(word ^ secrets_[0]); }

  // Each factor of each product hides a secret, so no chosen text can make one zero.
  LFU_INLINE std::uint64_t OfText(std::string_view text) const {
    const char* at = text.data();
    const std::size_t size = text.size();
    const char* const end = at + size;
    std::uint64_t state = secrets_[0];
    if (size > 16) {
      do {
        state = Fold(Eight(at) ^ secrets_[1], Eight(at + 8) ^ state);
        at += 16;
      } while (end - at > 16);
      state ^= Fold(Eight(end - 16) ^ secrets_[2], Eight(end - 8) ^ secrets_[3]);
    } else if (size >= 8) {
      state = Fold(Eight(at) ^ secrets_[1], Eight(end - 8) ^ state);
    } else if (size >= 4) {
      state = Fold(Four(at) ^ secrets_[1], Four(end - 4) ^ state);
    } else if (size != 0) {
      state = Fold((One(at) << 8 | One(at + size / 2)) ^ secrets_[1], One(end - 1) ^ state);
    }
    return Fold(state ^ size, kGoldenRatio);
  }

 private:
  static constexpr std::uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;

  static std::uint64_t One(const char* at) { return LoadWord<std::uint8_t>(at); }
  static std::uint64_t Four(const char* at) { return LoadWord<std::uint32_t>(at); }
  static std::uint64_t Eight(const char* at) { return LoadWord<std::uint64_t>(at); }

  std::uint64_t secrets_[4];
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_BASE_HASH_H_
