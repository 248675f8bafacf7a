// What a loader that returns at once, and a caller that does not wait, are given. <lfu/cache.h>
// includes this.

#ifndef LFU_COMPLETION_H_
#define LFU_COMPLETION_H_

#include <memory>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/internal/base/port.h"

namespace lfu {
namespace internal {

template <class V>
class Finishable {
 public:
  virtual ~Finishable() = default;
  virtual void Finish(absl::StatusOr<V>& result) = 0;
};

class Cancellable {
 public:
  virtual ~Cancellable() = default;
  virtual bool Cancel() = 0;
};

}  // namespace internal

// Marks a loader's failure as its own caller's, such as that caller's cancellation or deadline. It
// goes to that caller alone, and one of those who wait runs its own loader for the rest. The code
// and the message stay. An OK status is returned as it is.
LFU_EXPORT absl::Status CallerOnly(absl::Status status);

// How a `start` loader gives its result. It may be copied, and may outlive the cache. If the last
// copy is destroyed unfinished, the load fails with Aborted.
template <class V>
class Completion {
 public:
  explicit Completion(std::shared_ptr<internal::Finishable<V>> load) : load_(std::move(load)) {}

  // Ends the load, from any thread. The first call wins, and later ones do nothing. It stores the
  // value and runs the callbacks and each waiting `done` here; if one throws, the rest still run
  // and the first exception propagates. Not to be called from under one of the cache's locks.
  void Finish(absl::StatusOr<V> result) const {
    // A copy, since `done` may destroy this Completion.
    if (const auto load = load_) load->Finish(result);
  }

 private:
  std::shared_ptr<internal::Finishable<V>> load_;
};

// One caller's wait in GetOrLoadAsync. Dropping it cancels nothing, and it may outlive the cache.
class Ticket {
 public:
  Ticket() = default;
  explicit Ticket(std::shared_ptr<internal::Cancellable> wait) : wait_(std::move(wait)) {}

  // Runs `done` here, with Cancelled, and returns true, unless `done` had begun. The load goes on.
  bool Cancel() {  // NOLINT(readability-make-member-function-const): it changes the wait.
    const auto wait = wait_;  // `done` may destroy this Ticket.
    return wait && wait->Cancel();
  }

 private:
  std::shared_ptr<internal::Cancellable> wait_;
};

}  // namespace lfu

#endif  // LFU_COMPLETION_H_
