#ifndef LFU_SRC_POLICY_WINDOW_SHARE_H_
#define LFU_SRC_POLICY_WINDOW_SHARE_H_

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "lfu/internal/base/slot.h"

namespace lfu::internal {

// How much of the adaptive policy's entries its window should hold. Shares are in units of 2^-32.
class WindowShare {
 public:
  // The window's part of this many entries.
  std::uint32_t Of(std::uint32_t entries) const { return std::max(Scale(share_, entries), 1U); }

  // Takes a step up for a `direction` of 1, or down for -1.
  void Steer(int direction) { Set(std::int64_t{share_} + std::int64_t{step_} * direction); }

  // Call this ahead of every few insertions, of which there are no more than `entries`.
  void Tend(std::size_t entries, std::uint32_t insertions) {
    const auto count = static_cast<float>(entries);
    const float one_entry = kWhole / count;
    step_ = static_cast<std::uint32_t>(std::min(kMaxStep, std::sqrt(count) * kStep) * one_entry);
    const float drift =
        static_cast<float>(share_) / count * static_cast<float>(insertions) * kDrift;
    // A share under one entry would be a debt that steps must repay before the window grows.
    Set(std::max(share_ - static_cast<std::int64_t>(drift), static_cast<std::int64_t>(one_entry)));
  }

 private:
  static constexpr float kWhole = 0x1p32F;

  // The bounds leave each side enough to report its near misses.
  static constexpr auto kFirst = static_cast<std::uint32_t>(0.05F * kWhole);
  static constexpr auto kLeast = static_cast<std::int64_t>(0.01F * kWhole);
  static constexpr auto kMost = static_cast<std::int64_t>(0.9F * kWhole);

  // A step is sqrt(entries) / 16 entries, up to 4: a small cache must not swing on noise, and a
  // large one sees near misses in proportion to its size.
  static constexpr float kStep = 1.0F / 16;
  static constexpr float kMaxStep = 4;

  // With no evidence either way, as in a loop, the window shrinks by 1/e in 64 turnovers.
  static constexpr float kDrift = 1.0F / 64;

  void Set(std::int64_t share) {
    share_ = static_cast<std::uint32_t>(std::clamp(share, kLeast, kMost));
  }

  std::uint32_t share_ = kFirst;
  std::uint32_t step_ = 0;
};

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_WINDOW_SHARE_H_
