#ifndef LFU_SRC_POLICY_LOG_SCALE_H_
#define LFU_SRC_POLICY_LOG_SCALE_H_

#include <bit>
#include <cstdint>
#include <limits>

namespace lfu::internal {

// Positive numbers rounded down to four significant bits, and numbered in order from 0 for 1. A
// level is near 8 log2(x), so levels add where numbers multiply. It is the top of a float, which
// takes three instructions to find.
struct LogScale {
  static constexpr std::uint32_t kPerDoubling = 8;

  static constexpr std::uint32_t LevelOf(std::uint32_t number) {
    return (std::bit_cast<std::uint32_t>(static_cast<float>(number)) >> kDroppedBits) - kOne;
  }

  // The least number at a level.
  static constexpr float Least(std::uint32_t level) {
    return std::bit_cast<float>((level + kOne) << kDroppedBits);
  }

 private:
  static_assert(std::numeric_limits<float>::is_iec559);
  static constexpr std::uint32_t kDroppedBits = 20;
  static constexpr std::uint32_t kOne = std::bit_cast<std::uint32_t>(1.0F) >> kDroppedBits;
};

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_LOG_SCALE_H_
