// The ways to wait for a load. A flight treats them all alike.

#ifndef LFU_INTERNAL_LOAD_WAITER_H_
#define LFU_INTERNAL_LOAD_WAITER_H_

#include <memory>
#include <utility>

#include "absl/status/status.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/load/outcome.h"
#include "lfu/internal/shard/flights.h"
#include "lfu/internal/shard/waiters.h"
#include "lfu/internal/shard/waiting_room.h"

namespace lfu::internal {

template <class K, class V>
class Waiter : public WaiterLink {
 public:
  using Ptr = std::shared_ptr<Waiter>;

  static Ptr From(std::shared_ptr<WaiterLink>&& link) {
    return std::static_pointer_cast<Waiter>(std::move(link));
  }

  // The load has ended. Both are called, with no lock held: Wake before the listeners, which may
  // wait for this thread, and Notify once the call has no more use for the cache.
  virtual void Wake(const Outcome<V>& /*outcome*/) {}
  virtual void Notify(const Outcome<V>& /*outcome*/) {}

  // The load has failed for its own caller alone. Under the shard's exclusive lock, asks this one
  // to run its loader next. It answers who will do that.
  enum class Heir { kNobody, kItsOwnThread, kWhoeverCallsLead };
  virtual Heir Promote() noexcept = 0;

  // Where a loader that at once hands the load on again leaves the rest, so that the stack does not
  // grow. Its own caller is told later too, or a `done` could ask for a load that has no leader.
  struct Relay {
    Ptr& heir;
    Waiters& to_notify;
  };

  // Starts its loader.
  virtual void Lead(const std::shared_ptr<Flight<K>>& /*flight*/, const Relay& /*relay*/) {}

  // Gives it the failure to report at Notify, whatever the outcome then.
  virtual void KeepFailure(const absl::Status& /*failure*/) noexcept {}
};

// A thread that blocks.
template <class K, class V>
class BlockedWaiter final : public Waiter<K, V> {
 public:
  using Heir = typename Waiter<K, V>::Heir;
  using State = WaitingRoom::State;

  BlockedWaiter(WaitingRoom& room, bool can_lead) : room_(room), can_lead_(can_lead) {}

  State Await(const Flight<K>& flight, TimePoint deadline) {
    return room_.Await(seat_, flight.thread, deadline);
  }

  // Stops waiting, and returns the state that it was in.
  State Leave() {
    const State was = room_.Settle(seat_, State::kLeft);
    if (was != State::kServed) this->MarkGone();
    return was;
  }

  // Requires that Await has returned kServed.
  Outcome<V>& outcome() { return outcome_; }

  void Wake(const Outcome<V>& outcome) override {
    outcome_.exception = outcome.exception;
    if (!outcome.exception) {
      outcome_.exception = Capture([&] { outcome_.result.emplace(outcome.Copy()); });
    }
    MarkShared(outcome_.exception);
    room_.Settle(seat_, State::kServed);
  }

  Heir Promote() noexcept override {
    const bool accepted = can_lead_ && room_.Settle(seat_, State::kPromoted) == State::kWaiting;
    return accepted ? Heir::kItsOwnThread : Heir::kNobody;
  }

 private:
  WaitingRoom& room_;
  const bool can_lead_;
  WaitingRoom::Seat seat_;
  Outcome<V> outcome_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_LOAD_WAITER_H_
