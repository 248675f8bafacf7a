#include "lfu/internal/base/backoff.h"

#include <chrono>
#include <thread>

#include "lfu/internal/base/port.h"

#if defined(__GLIBC__)
#include <pthread.h>
#endif

namespace lfu::internal {
namespace {

// A sleep is a cancellation point, and this one may be halfway through taking a lock.
void SleepUncancelled(std::chrono::microseconds span) {
#if defined(__GLIBC__)
  int state = 0;
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
  std::this_thread::sleep_for(span);
  pthread_setcancelstate(state, &state);
#else
  std::this_thread::sleep_for(span);
#endif
}

}  // namespace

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
    SleepUncancelled(kFirstSleep * (1 << sleeps));
  }
  if (sleeps < kDoublings) ++rounds_;
}

}  // namespace lfu::internal
