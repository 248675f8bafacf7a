#include "lfu/internal/base/backoff.h"

#include <chrono>
#include <thread>

#include "lfu/internal/base/port.h"

namespace lfu::internal {

void Backoff::Wait() {
  // Sleeps double from 32 microseconds to about a millisecond.
  constexpr std::chrono::microseconds kFirstSleep(32);
  constexpr int kDoublings = 5;

  const int sleeps = rounds_ - kSpins - kYields;
  if (spinning()) {
    Pause();
  } else if (!exhausted()) {
    std::this_thread::yield();
  } else {
    std::this_thread::sleep_for(kFirstSleep * (1 << sleeps));
  }
  if (sleeps < kDoublings) ++rounds_;
}

}  // namespace lfu::internal
