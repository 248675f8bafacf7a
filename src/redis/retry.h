#ifndef LFU_SRC_REDIS_RETRY_H_
#define LFU_SRC_REDIS_RETRY_H_

#include <algorithm>
#include <chrono>
#include <random>

#include "src/redis/clock.h"

namespace lfu::redis::internal {

// When to try again after failures. The pause doubles, and up to half of it is taken off at
// random, so that a fleet does not return to a restarted Redis all at once.
class Retry {
 public:
  TimePoint due() const { return due_; }

  // Failures before the pause is over were under way together, and count as one.
  void Fail(TimePoint now) {
    if (now < due_) return;
    std::uniform_int_distribution<Duration::rep> jittered(pause_.count() / 2, pause_.count());
    due_ = now + Duration(jittered(random_));
    pause_ = std::min(2 * pause_, kLongest);
  }

  void Reset() {
    due_ = kLongAgo;
    pause_ = kShortest;
  }

 private:
  static constexpr Duration kShortest = std::chrono::milliseconds(10);
  static constexpr Duration kLongest = std::chrono::milliseconds(500);

  TimePoint due_ = kLongAgo;
  Duration pause_ = kShortest;
  std::minstd_rand random_{std::random_device()()};
};

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_RETRY_H_
