#ifndef LFU_SRC_REDIS_TRUST_H_
#define LFU_SRC_REDIS_TRUST_H_

#include <atomic>

#include "src/redis/clock.h"

namespace lfu::redis::internal {

// Says how long the copies read from one node, during one unbroken subscription, may be served.
//
// It runs out unless the listener keeps extending it, so no failure has to be noticed for stale
// copies to stop being served. A reader takes it before it asks Redis, so ending it also covers
// the replies that are still on their way.
class Trust {
 public:
  explicit Trust(TimePoint until) : until_(until) {}

  bool Covers(TimePoint now) const { return now < until_.load(); }
  TimePoint Exchange(TimePoint until) { return until_.exchange(until); }

 private:
  std::atomic<TimePoint> until_;
};

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_TRUST_H_
