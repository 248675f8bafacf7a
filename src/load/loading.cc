// The parts of GetOrLoad that need no key or value type.

#include <cstdint>
#include <mutex>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/cord.h"
#include "absl/strings/string_view.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/load/load.h"
#include "lfu/internal/shard/flights.h"

namespace lfu::internal {

struct WaitingRoom::Waiter {
  std::uintptr_t thread;
  const Signal* signal;
  Waiter* next;
};

const WaitingRoom::Signal* WaitingRoom::AwaitedBy(std::uintptr_t thread) const {
  for (const Waiter* waiter = waiters_; waiter; waiter = waiter->next) {
    if (waiter->thread == thread) return waiter->signal;
  }
  return nullptr;
}

bool WaitingRoom::Await(Signal& signal) {
  std::unique_lock lock(mutex_);
  // No cycle is ever let in, so this chain ends.
  for (const Signal* link = &signal; link && !link->raised; link = AwaitedBy(link->loader)) {
    if (link->loader == ThisThread()) return false;
  }
  Waiter me{ThisThread(), &signal, waiters_};
  waiters_ = &me;
  signal.changed.wait(lock, [&] { return signal.raised; });
  Waiter** link = &waiters_;
  while (*link != &me) link = &(*link)->next;
  *link = me.next;
  return true;
}

void WaitingRoom::Raise(Signal& signal) {
  const std::lock_guard lock(mutex_);
  signal.raised = true;
  signal.changed.notify_all();
}

absl::Status Unshared(const absl::Status& status) {
  absl::Status copy(status.code(), status.message());
  status.ForEachPayload([&](absl::string_view type, const absl::Cord& payload) {
    // Not Cord(std::string&&): Clang 18 and later cannot link to that in an Abseil built by GCC.
    const std::string bytes(payload);
    copy.SetPayload(type, absl::Cord(bytes));
  });
  return copy;
}

absl::Status CircularLoadError() {
  return absl::FailedPreconditionError("a loader asked for a key whose load is waiting for it");
}

}  // namespace lfu::internal
