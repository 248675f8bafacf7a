// GetOrLoad and Refresh. The first caller to miss a key, or to find it due for a refresh, lists a
// flight in the key's shard and runs its loader with no lock held. Callers that miss meanwhile wait
// for the flight's outcome. A write discards the flight, so that its value is not stored.

#ifndef LFU_INTERNAL_LOAD_LOAD_H_
#define LFU_INTERNAL_LOAD_LOAD_H_

#include <algorithm>
#include <chrono>
#include <exception>
#include <memory>
#include <optional>
#include <utility>

#include "absl/base/attributes.h"
#include "absl/status/statusor.h"
#include "lfu/internal/concepts.h"
#include "lfu/internal/load/boarding.h"
#include "lfu/internal/load/landing.h"
#include "lfu/internal/load/launch.h"
#include "lfu/internal/load/outcome.h"
#include "lfu/internal/load/waiter.h"
#include "lfu/internal/shard/read_guard.h"

namespace lfu::internal {

inline TimePoint DeadlineAfter(Duration limit) {
  if (limit == kForever) return (TimePoint::max)();
  const TimePoint now = std::chrono::steady_clock::now();
  return limit >= (TimePoint::max)() - now ? (TimePoint::max)()
                                           : now + (std::max)(limit, Duration::zero());
}

// Runs a `load` for a flight that this thread leads. Returns `stale` if a reload fails and that is
// to be kept.
template <class Core, class F>
LFU_INLINE inline absl::StatusOr<typename Core::Value> LoadHere(
    Core& core, const typename Core::Place& place, FlightPtr<Core>&& flight, F& load,
    std::optional<typename Core::Value>& stale) {
  Landing<Core> landing(core, place.shard, std::move(flight));
  landing.outcome().Run(load, landing.key());
  place.shard.PrefetchForInsertion(place.hash);
  FirstError error;
  landing.Land(&place.stripe, error);
  landing.KeepFlight();
  landing.Notify(error);
  error.Rethrow();
  if (landing.keeps_old_value()) [[unlikely]] {
    return absl::StatusOr<typename Core::Value>(kAsValue, std::move(*stale));
  }
  return landing.outcome().Take();
}

// Starts a load that nobody waits for. Returns the exception of a `start` that threw instead.
template <class Core, class F>
std::exception_ptr StartUnattended(Core& core, typename Core::ShardType& shard,
                                   const FlightPtr<Core>& flight, F& start) {
  Launch<Core>::Open(core, *flight, nullptr);
  return Launch<Core>::Run(core, shard, flight, start, [] {});
}

// One thread's wait for one flight. If the thread is promoted and then cancelled, this ends it.
template <class Core>
class Wait {
 public:
  using Blocked = BlockedWaiter<typename Core::Key, typename Core::Value>;

  Wait(Core& core, typename Core::ShardType& shard) : core_(core), shard_(shard) {}
  Wait(const Wait&) = delete;
  Wait& operator=(const Wait&) = delete;
  LFU_INLINE ~Wait() {
    if (waiter_) [[unlikely]] {
      Leave();
    }
  }

  std::shared_ptr<Blocked> Begin(bool can_lead) {
    return waiter_ = std::make_shared<Blocked>(core_.loading().room, can_lead);
  }

  // Returns the load's outcome, or nothing if it is now this thread's turn to lead the flight.
  std::optional<Outcome<typename Core::Value>> Await(TimePoint deadline) {
    std::optional<Outcome<typename Core::Value>> outcome;
    const WaitingRoom::State state = waiter_->Await(*flight, deadline);
    if (state == WaitingRoom::State::kPromoted) {
      waiter_.reset();
      // The last leader has finished with the flight once it lets go of the lock.
      const WriteGuard guard(shard_);
      flight->thread.Store(ThisThread());
    } else if (state == WaitingRoom::State::kServed) {
      outcome.emplace(std::move(waiter_->outcome()));
    } else {
      const bool late = state == WaitingRoom::State::kLeft;
      outcome.emplace().result.emplace(
          ToStatus(late ? LoadError::kTimedOut : LoadError::kCircular));
    }
    return outcome;
  }

  FlightPtr<Core> flight;

 private:
  ABSL_ATTRIBUTE_NOINLINE void Leave() {
    if (waiter_->Leave() != WaitingRoom::State::kPromoted) return;
    const Landing<Core> abandoned(core_, shard_, std::move(flight));
  }

  Core& core_;
  typename Core::ShardType& shard_;
  std::shared_ptr<Blocked> waiter_;
};

// All of GetOrLoad but a fresh hit. `entry` is the one that is due for a refresh, or null.
template <class Core, class P, class F>
ABSL_ATTRIBUTE_NOINLINE absl::StatusOr<typename Core::Value> Load(
    Core& core, const typename Core::Place place, ReadGuard<typename Core::ShardType> guard,
    const typename Core::Item* entry, const P& probe, F& loader, Duration limit) {
  using V = typename Core::Value;
  guard.Anticipate(place.hash);
  std::optional<V> stale;
  if (entry) stale.emplace(entry->Read());
  Wait<Core> wait(core, place.shard);
  const Role role = Board<Waits::kByBlocking>(core, guard, probe, place.hash, entry != nullptr,
                                              wait.flight, [&] { return wait.Begin(true); });
  guard.Unlock();
  if (role == Role::kServed) return absl::StatusOr<V>(kAsValue, std::move(*stale));
  if (role == Role::kCircular) return ToStatus(LoadError::kCircular);

  if constexpr (LoadsValueOrStatusOr<F, typename Core::Key, V>) {
    if (role == Role::kWaiter) [[unlikely]] {
      if (auto outcome = wait.Await(DeadlineAfter(limit))) return outcome->Take();
    }
    return LoadHere(core, place, std::move(wait.flight), loader, stale);
  } else {
    if (stale) {
      StartUnattended(core, place.shard, wait.flight, loader);
      return absl::StatusOr<V>(kAsValue, std::move(*stale));
    }
    const TimePoint deadline = DeadlineAfter(limit);
    if (role == Role::kWaiter) {
      if (auto outcome = wait.Await(deadline)) return outcome->Take();
    }
    // Through Run, so that the flight ends even if its waiter cannot be allocated.
    const auto start = [&](const typename Core::Key& key, Completion<V> completion) {
      wait.flight->caller = wait.Begin(false);
      static_cast<void>(std::invoke(loader, key, std::move(completion)));
    };
    if (const std::exception_ptr thrown = StartUnattended(core, place.shard, wait.flight, start)) {
      std::rethrow_exception(thrown);
    }
    return wait.Await(deadline)->Take();
  }
}

template <class Core, class P, class F>
LFU_INLINE inline absl::StatusOr<typename Core::Value> GetOrLoad(Core& core, const P& probe,
                                                                 F& loader, Duration limit) {
  const auto place = core.PlaceOf(probe);
  core.Tidy(place.stripe);
  ReadGuard guard(place.shard, place.stripe);
  const auto seen = guard.template Look<Purpose::kLoad>(probe, place.hash);
  if (seen.age == Age::kFresh) [[likely]] {
    return absl::StatusOr<typename Core::Value>(kAsValue, seen.entry->Read());
  }
  return Load(core, place, std::move(guard), seen.live() ? seen.entry : nullptr, probe, loader,
              limit);
}

template <class Core, class P, class F>
void Refresh(Core& core, const P& probe, F& loader) {
  const auto place = core.PlaceOf(probe);
  FlightPtr<Core> flight;
  {
    // Exclusive, since a Put that swaps a word takes only the shared lock.
    const WriteGuard guard(place.shard);
    const auto seen = guard.flights().Find(core.keys(), probe, place.hash);
    if (seen.current || seen.on_this_thread) return;
    const bool live = guard.PeekLive(probe, place.hash, guard.Now()) != kNoSlot;
    flight = ListFlight(core, guard.flights(), probe, place.hash, live);
  }
  const bool is_reload = flight->is_refresh;
  std::exception_ptr thrown;
  if constexpr (LoadsValueOrStatusOr<F, typename Core::Key, typename Core::Value>) {
    Landing<Core> landing(core, place.shard, std::move(flight));
    landing.outcome().Run(loader, landing.key());
    thrown = landing.outcome().exception;
    FirstError error;
    landing.Land(&place.stripe, error);
    landing.Notify(error);
    error.Rethrow();
  } else {
    thrown = StartUnattended(core, place.shard, flight, loader);
  }
  // The failure of a reload has gone to on_refresh_failure.
  if (thrown && !is_reload) std::rethrow_exception(thrown);
}

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_LOAD_LOAD_H_
