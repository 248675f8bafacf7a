// GetOrLoadAsync.

#ifndef LFU_INTERNAL_LOAD_ASYNC_H_
#define LFU_INTERNAL_LOAD_ASYNC_H_

#include <atomic>
#include <concepts>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

#include "absl/base/attributes.h"
#include "absl/status/statusor.h"
#include "lfu/completion.h"
#include "lfu/internal/load/load.h"

namespace lfu::internal {

// How a function that was passed as an F&& is kept: by value, unless that is impossible.
template <class F>
using Kept = std::conditional_t<std::constructible_from<std::decay_t<F>, F>, std::decay_t<F>,
                                std::reference_wrapper<std::remove_reference_t<F>>>;

// A caller that is told by a function. Whoever takes that out runs it, so it runs once. It is
// destroyed then too, along with the caller's loader: what they hold must not wait for a Ticket.
template <class Core, class Start, class Done>
class AsyncWaiter final : public Waiter<typename Core::Key, typename Core::Value>,
                          public Cancellable {
 public:
  using V = typename Core::Value;
  using Base = Waiter<typename Core::Key, V>;

  template <class F>
  AsyncWaiter(Core& core, typename Core::ShardType& shard, F&& done)
      : core_(core), shard_(shard), done_(std::in_place, std::forward<F>(done)) {}

  // For one that joins another's load, before it does.
  template <class F>
  void KeepLoader(F&& start) {
    start_.emplace(std::forward<F>(start));
  }

  // Calls `done(result())`, unless it has been taken. Returns false if so.
  template <class F>
  bool Answer(F&& result) {
    if (!Claim()) return false;
    const Spent spent{*this};
    std::optional<absl::StatusOr<V>> answer;
    if (Capture([&] { answer.emplace(result()); })) {
      // With no message, since that might not fit in memory either.
      answer.emplace(absl::Status(absl::StatusCode::kUnknown, ""));
    }
    static_cast<void>(std::invoke(*done_, std::move(*answer)));
    return true;
  }

  // Sees to it that `done` does not run.
  void Dismiss() {
    if (Claim()) const Spent spent{*this};
  }

  bool Cancel() override {
    if ((state_.load() & kClaimed) != 0) return false;
    absl::Status cancelled = ToStatus(LoadError::kCancelled);
    return Answer([&] { return std::move(cancelled); });
  }

  void Notify(const Outcome<V>& outcome) override {
    Answer([&] { return failure_.ok() ? outcome.Copy() : absl::StatusOr<V>(Unshared(failure_)); });
  }

  void KeepFailure(const absl::Status& failure) noexcept override { failure_ = failure; }

  typename Base::Heir Promote() noexcept override {
    unsigned waiting = 0;
    return state_.compare_exchange_strong(waiting, kPromoted) ? Base::Heir::kWhoeverCallsLead
                                                              : Base::Heir::kNobody;
  }

  void Lead(const FlightPtr<Core>& flight, const typename Base::Relay& relay) override {
    const Forget forget{start_};
    if (flight->phase.load() == Flight<typename Core::Key>::Phase::kOrphaned) return;
    flight->thread.Store(ThisThread());
    const auto start = [&](const typename Core::Key& key, Completion<V> completion) {
      // If it has been cancelled since its promotion, what its loader uses may have gone.
      if ((state_.load() & kClaimed) == 0) {
        static_cast<void>(std::invoke(*start_, key, std::move(completion)));
      } else {
        absl::Status cancelled = CallerOnly(ToStatus(LoadError::kCancelled));
        flight->declined = true;
        completion.Finish(std::move(cancelled));
      }
    };
    Launch<Core>::Run(
        core_, shard_, flight, start, [] {}, &relay);
  }

 private:
  static constexpr unsigned kClaimed = 1;   // Somebody has taken `done_`, and `start_` unless:
  static constexpr unsigned kPromoted = 2;  // Lead is to have that.

  struct Forget {
    ~Forget() { start.reset(); }
    std::optional<Start>& start;
  };

  struct Spent {
    ~Spent() {
      waiter.done_.reset();
      if ((waiter.state_.load() & kPromoted) == 0) waiter.start_.reset();
      waiter.MarkGone();
    }
    AsyncWaiter& waiter;
  };

  bool Claim() { return (state_.fetch_or(kClaimed) & kClaimed) == 0; }

  Core& core_;
  typename Core::ShardType& shard_;
  std::atomic<unsigned> state_{0};
  absl::Status failure_;
  std::optional<Start> start_;
  std::optional<Done> done_;
};

// The key was absent a moment ago, and that has been counted.
template <class Core, class P, class Start, class Done>
ABSL_ATTRIBUTE_NOINLINE Ticket LoadAsync(Core& core, const typename Core::Place place,
                                         const P& probe, Start&& start, Done&& done) {
  using V = typename Core::Value;
  const auto waiter = std::make_shared<AsyncWaiter<Core, Kept<Start>, Kept<Done>>>(
      core, place.shard, std::forward<Done>(done));
  std::optional<V> value;
  FlightPtr<Core> flight;
  Role role = Role::kServed;
  {
    const ReadGuard guard(place.shard, place.stripe);
    if (const auto seen = guard.template Look<Purpose::kPeek>(probe, place.hash); seen.live()) {
      value.emplace(seen.entry->Read());
    } else {
      role = Board<Waits::kByCallback>(core, guard, probe, place.hash, false, flight, [&] {
        Launch<Core>::Enable(core);
        waiter->KeepLoader(std::forward<Start>(start));
        return std::shared_ptr<WaiterLink>(waiter);
      });
    }
  }
  if (role == Role::kServed) {
    waiter->Answer([&] { return absl::StatusOr<V>(kAsValue, std::move(*value)); });
  } else if (role == Role::kCircular) {
    waiter->Answer([] { return ToStatus(LoadError::kCircular); });
  } else if (role == Role::kLeader) {
    Launch<Core>::Open(core, *flight, waiter);
    // NOLINTNEXTLINE(bugprone-use-after-move): only a waiter has moved it.
    const auto thrown =
        Launch<Core>::Run(core, place.shard, flight, start, [&] { waiter->Dismiss(); });
    if (thrown) std::rethrow_exception(thrown);
  }
  return Ticket(waiter);
}

// The key's entry is due for a refresh.
template <class Core, class P, class Start, class Done>
ABSL_ATTRIBUTE_NOINLINE void RefreshAsync(Core& core, const typename Core::Place place,
                                          ReadGuard<typename Core::ShardType> guard,
                                          const typename Core::Item& entry, const P& probe,
                                          Start& start, Done& done) {
  absl::StatusOr<typename Core::Value> value(kAsValue, entry.Read());
  FlightPtr<Core> flight;
  const Role role = Board<Waits::kByCallback>(core, guard, probe, place.hash, true, flight,
                                              [] { return nullptr; });
  guard.Unlock();
  FirstError error;
  if (role == Role::kLeader) error.Try([&] { StartUnattended(core, place.shard, flight, start); });
  error.Try([&] { static_cast<void>(std::invoke(done, std::move(value))); });
  error.Rethrow();
}

template <class Core, class P, class Start, class Done>
LFU_INLINE inline Ticket GetOrLoadAsync(Core& core, const P& probe, Start&& start, Done&& done) {
  const auto place = core.PlaceOf(probe);
  core.Tidy(place.stripe);
  ReadGuard guard(place.shard, place.stripe);
  const auto seen = guard.template Look<Purpose::kLoad>(probe, place.hash);
  if (seen.age == Age::kFresh) [[likely]] {
    absl::StatusOr<typename Core::Value> value(kAsValue, seen.entry->Read());
    guard.Unlock();
    static_cast<void>(std::invoke(done, std::move(value)));
    return {};
  }
  if (seen.live()) {
    RefreshAsync(core, place, std::move(guard), *seen.entry, probe, start, done);
    return {};
  }
  guard.Unlock();
  return LoadAsync(core, place, probe, std::forward<Start>(start), std::forward<Done>(done));
}

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_LOAD_ASYNC_H_
