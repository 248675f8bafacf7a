#ifndef LFU_INTERNAL_SHARD_WAITING_ROOM_H_
#define LFU_INTERNAL_SHARD_WAITING_ROOM_H_

#include <condition_variable>
#include <cstdint>
#include <mutex>

#include "lfu/internal/base/port.h"
#include "lfu/internal/base/relaxed.h"
#include "lfu/options.h"

namespace lfu::internal {

// Where threads block for loads. One for each cache, touched only by loads that have such waiters.
class LFU_EXPORT WaitingRoom {
 public:
  enum class State {
    kWaiting,
    kServed,    // The load has ended.
    kPromoted,  // It is this thread's turn to load.
    kLeft,      // It has run out of time, or been cancelled.
    kCircular,  // The loader is itself waiting, directly or through others, for this thread.
  };

  // One thread's wait for one load. It leaves kWaiting once.
  struct Seat {
    State state = State::kWaiting;
    std::condition_variable changed;
  };

  // Blocks until the seat's state has changed or `deadline` has come, and returns the state.
  // `loader` is the thread that is inside the load's loader, or 0.
  State Await(Seat& seat, const Relaxed<std::uintptr_t>& loader, TimePoint deadline);

  // Whether `loader` is blocked, directly or through others, on a loader that this thread is in.
  bool WaitsForThisThread(const Relaxed<std::uintptr_t>& loader);

  // Changes the state if it is still kWaiting. Returns what it was.
  State Settle(Seat& seat, State state);

 private:
  struct Sleeper;

  bool LeadsToThisThread(std::uintptr_t thread) const;

  std::mutex mutex_;
  Sleeper* sleepers_ = nullptr;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_WAITING_ROOM_H_
