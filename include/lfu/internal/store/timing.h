#ifndef LFU_INTERNAL_STORE_TIMING_H_
#define LFU_INTERNAL_STORE_TIMING_H_

#include <chrono>
#include <cstdint>
#include <functional>

#include "lfu/internal/base/clock.h"
#include "lfu/internal/base/port.h"
#include "lfu/options.h"

namespace lfu::internal {

// A cache's clock and its durations. One that is off is kForever here.
struct Timing {
  LFU_INLINE Instant Now() const {
    return ToInstant(clock ? clock() : std::chrono::steady_clock::now());
  }

  // Now(), or 0 if it can tell without reading the clock that `time` is still ahead.
  Instant NowUnlessBefore(Instant time) const {
    return time != kNever && (clock || SteadyClockBound() >= time) ? Now() : 0;
  }

  // The latest deadline that a call reclaims in passing at `now`. An entry that has only just
  // expired is left for the next insertion, since taking over its slot costs far less than closing
  // one and opening another. A user's clock may stand still, so under it nothing is left.
  Instant Overdue(Instant now) const {
    constexpr Instant kGrace = 1'000'000;
    return clock ? now : SaturatingDifference(now, kGrace);
  }

  bool expires_after_access() const { return after_access != kForever; }
  bool refreshes() const { return refresh != kForever; }

  Duration after_write = kForever;
  Duration after_access = kForever;
  Duration refresh = kForever;
  double jitter = 0;
  std::function<TimePoint()> clock{};
  const bool any = after_write != kForever || expires_after_access() || refreshes();
};

// How long a value that is being written is to live.
struct Lifetime {
  Duration ttl = kForever;
  bool jitters = false;  // Whether expiry_jitter applies.
  bool keeps = false;    // Whether a live entry keeps its write deadline instead.
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_TIMING_H_
