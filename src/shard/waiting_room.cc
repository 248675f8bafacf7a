#include "lfu/internal/shard/waiting_room.h"

#include <cstdint>
#include <mutex>

namespace lfu::internal {

// A blocked thread, listed for as long as this lives: a cancellation unwinds through the wait.
struct WaitingRoom::Sleeper {
  Sleeper(Sleeper*& sleepers, const Seat& own, const Relaxed<std::uintptr_t>& awaited)
      : list(sleepers), seat(own), loader(awaited) {
    list = this;
  }
  Sleeper(const Sleeper&) = delete;
  Sleeper& operator=(const Sleeper&) = delete;
  ~Sleeper() {
    Sleeper** link = &list;
    while (*link != this) link = &(*link)->next;
    *link = next;
  }

  Sleeper*& list;
  const Seat& seat;
  const Relaxed<std::uintptr_t>& loader;
  const std::uintptr_t thread = ThisThread();
  Sleeper* next = list;
};

bool WaitingRoom::LeadsToThisThread(std::uintptr_t thread) const {
  // Only a thread that is awake starts to load, and no cycle is let in, so this chain ends.
  while (thread != ThisThread()) {
    const Sleeper* sleeper = sleepers_;
    while (sleeper && sleeper->thread != thread) sleeper = sleeper->next;
    if (!sleeper || sleeper->seat.state != State::kWaiting) return false;
    thread = sleeper->loader.Load();
  }
  return true;
}

bool WaitingRoom::WaitsForThisThread(const Relaxed<std::uintptr_t>& loader) {
  if (loader.Load() == 0) return false;
  const std::lock_guard lock(mutex_);
  return LeadsToThisThread(loader.Load());
}

WaitingRoom::State WaitingRoom::Await(Seat& seat, const Relaxed<std::uintptr_t>& loader,
                                      TimePoint deadline) {
  std::unique_lock lock(mutex_);
  const auto settled = [&] { return seat.state != State::kWaiting; };
  if (!settled() && LeadsToThisThread(loader.Load())) seat.state = State::kCircular;
  const Sleeper sleeper(sleepers_, seat, loader);
  if (deadline == TimePoint::max()) {
    seat.changed.wait(lock, settled);
  } else if (!seat.changed.wait_until(lock, deadline, settled)) {
    seat.state = State::kLeft;
  }
  return seat.state;
}

WaitingRoom::State WaitingRoom::Settle(Seat& seat, State state) {
  const std::lock_guard lock(mutex_);
  const State was = seat.state;
  if (was == State::kWaiting) {
    seat.state = state;
    seat.changed.notify_one();
  }
  return was;
}

}  // namespace lfu::internal
