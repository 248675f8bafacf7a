// Time, as the cache keeps it.

#ifndef LFU_INTERNAL_BASE_CLOCK_H_
#define LFU_INTERNAL_BASE_CLOCK_H_

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <ctime>

#include "lfu/internal/base/port.h"

namespace lfu::internal {

// Nanoseconds of a steady_clock::time_point, shifted so that the earliest is 0.
using Instant = std::uint64_t;

// No clock reading reaches this.
inline constexpr Instant kNever = ~Instant{0};

inline constexpr Instant kEpoch = Instant{1} << 63;
inline constexpr std::chrono::nanoseconds kForever = (std::chrono::nanoseconds::max)();

inline Instant ToInstant(std::chrono::steady_clock::time_point time) {
  const auto ticks = std::chrono::duration_cast<std::chrono::nanoseconds>(time.time_since_epoch());
  return (std::min)(static_cast<Instant>(ticks.count()) ^ kEpoch, kNever - 1);
}

// Returns start + span, or kNever if that overflows or the span is kForever.
inline Instant After(Instant start, std::chrono::nanoseconds span) {
  const auto ticks = static_cast<Instant>(span.count());
  return span == kForever || ticks > kNever - start ? kNever : start + ticks;
}

inline std::uint64_t SaturatingSum(std::uint64_t a, std::uint64_t b) {
  return a + (std::min)(b, ~a);
}
inline std::uint64_t SaturatingDifference(std::uint64_t a, std::uint64_t b) {
  return a - (std::min)(a, b);
}

// How far the kernel's coarse clock is taken to lag the steady clock, at most. It is the same
// clock as of the last timer tick, so it lags by 10 ms or less unless the kernel's timekeeping has
// stalled while this thread runs.
inline constexpr Instant kCoarseMargin = 1'000'000'000;

// A time that the steady clock has not passed. Where there is a coarse clock, this costs a tenth of
// a reading of the steady one, and does not stall the CPU. It can prove that a deadline is still
// ahead, and never that one has come.
LFU_INLINE inline Instant SteadyClockBound() {
#if defined(__linux__) && defined(CLOCK_MONOTONIC_COARSE)
  timespec time;
  if (clock_gettime(CLOCK_MONOTONIC_COARSE, &time) == 0) [[likely]] {
    return static_cast<Instant>(time.tv_sec) * 1'000'000'000 + static_cast<Instant>(time.tv_nsec) +
           (kEpoch + kCoarseMargin);
  }
#endif
  return ToInstant(std::chrono::steady_clock::now());
}

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_BASE_CLOCK_H_
