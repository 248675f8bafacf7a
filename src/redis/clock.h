#ifndef LFU_SRC_REDIS_CLOCK_H_
#define LFU_SRC_REDIS_CLOCK_H_

#include <chrono>

#include "lfu/options.h"

namespace lfu::redis::internal {

inline constexpr TimePoint kLongAgo = TimePoint::min();
inline constexpr TimePoint kNever = TimePoint::max();

inline TimePoint Now() { return std::chrono::steady_clock::now(); }

// A sum that stops at kNever. `span` must not be negative.
inline TimePoint After(TimePoint start, Duration span) {
  return start > kNever - span ? kNever : start + span;
}

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_CLOCK_H_
