#ifndef LFU_INTERNAL_BASE_BACKOFF_H_
#define LFU_INTERNAL_BASE_BACKOFF_H_

#include "lfu/internal/base/port.h"

namespace lfu::internal {

// Paces a loop that waits for another thread: it spins, then yields, then sleeps. Locks here are
// held for far less time than it takes to sleep and wake, unless the holder has lost its CPU.
class LFU_EXPORT Backoff {
 public:
  void Wait();

  // True while Wait() only spins.
  bool spinning() const { return rounds_ < kSpins; }

  // True once Wait() would sleep. A caller that can block instead should now do so.
  bool exhausted() const { return rounds_ >= kSpins + kYields; }

 private:
  static constexpr int kSpins = 128;  // A few microseconds: longer than a write takes.
  static constexpr int kYields = 64;  // Enough for a preempted holder to get a CPU back.

  int rounds_ = 0;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_BASE_BACKOFF_H_
