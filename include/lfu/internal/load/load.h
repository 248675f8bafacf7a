// GetOrLoad. The first caller to miss a key, or to find it due for a refresh, lists a flight in
// the key's shard and runs its loader with no lock held. Callers that miss meanwhile wait for the
// flight's outcome. A write marks the flight as discarded, so that its value is not stored.

#ifndef LFU_INTERNAL_LOAD_LOAD_H_
#define LFU_INTERNAL_LOAD_LOAD_H_

#include <concepts>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <type_traits>
#include <utility>

#include "absl/base/attributes.h"
#include "absl/base/config.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/shard/flights.h"
#include "lfu/internal/shard/shard.h"

namespace lfu::internal {

// Copies a status without sharing its reference count. That count is kept inside Abseil's compiled
// code, so a user's ThreadSanitizer would take two threads' use of it for a race.
LFU_EXPORT absl::Status Unshared(const absl::Status& status);

LFU_EXPORT absl::Status CircularLoadError();

// An exception cannot be copied, and its reference count is inside the compiled C++ runtime.
// ThreadSanitizer would take the last catcher's freeing of it for a race with the others, so under
// that tool alone an exception that threads share is never freed.
inline void MarkShared([[maybe_unused]] const std::exception_ptr& exception) noexcept {
#if defined(ABSL_HAVE_THREAD_SANITIZER)
  alignas(std::exception_ptr) char never_destroyed[sizeof(std::exception_ptr)];
  std::construct_at(reinterpret_cast<std::exception_ptr*>(never_destroyed), exception);
#endif
}

// One call's load of one key, or its wait for another's.
template <class Core>
class Load {
 public:
  using K = typename Core::Key;
  using V = typename Core::Value;

  // `stale` is the value to be refreshed, or empty after a miss.
  template <class P>
  // NOLINTNEXTLINE(modernize-pass-by-value): a probe need not be a key.
  Load(Core& core, const typename Core::Place& place, const P& probe, std::optional<V>& stale)
      : core_(core), place_(place), key_(probe), flight_{key_, place.hash}, fallback_(stale) {}

  template <class F>
  absl::StatusOr<V> Run(F& loader) {
    std::shared_ptr<Outcome> awaited;
    switch (ChooseRole(awaited)) {
      case Role::kCircular:
        return CircularLoadError();
      case Role::kServed:
        return Fallback();
      case Role::kWaiter:
        return Await(*awaited);
      case Role::kLoader:
        break;
    }
    return Lead(loader);
  }

 private:
  using Item = typename Core::Item;
  using Flight = typename Flights<typename Core::Keys>::Flight;

  enum class Role { kCircular, kServed, kWaiter, kLoader };

  // What a loader gave: an exception, or else a result.
  struct Outcome : WaitingRoom::Signal {
    using Signal::Signal;

    std::exception_ptr exception;
    std::optional<absl::StatusOr<V>> result;
  };

  static absl::StatusOr<V> Copy(const absl::StatusOr<V>& result) {
    if (!result.ok()) return Unshared(result.status());
    return absl::StatusOr<V>(absl::in_place, *result);
  }

  absl::StatusOr<V> Fallback() { return absl::StatusOr<V>(absl::in_place, std::move(*fallback_)); }

  Role ChooseRole(std::shared_ptr<Outcome>& awaited) {
    auto& shard = place_.shard;
    const std::lock_guard lock(shard.lock());
    if (shard.flights().OnThisThread(key_, place_.hash)) return Role::kCircular;
    const Slot slot = shard.PeekLive(key_, place_.hash);
    Flight* const current = shard.flights().Current(key_, place_.hash);
    if (fallback_) {
      if (current || slot == kNoSlot || !shard.NeedsRefresh(slot)) return Role::kServed;
    } else if (slot != kNoSlot) {
      fallback_.emplace(std::as_const(shard[slot].value));  // Stored since this call missed.
      return Role::kServed;
    } else if (current) {
      if (!current->signal) current->signal = std::make_shared<Outcome>(current->thread);
      awaited = std::static_pointer_cast<Outcome>(current->signal);
      return Role::kWaiter;
    }
    shard.flights().Add(flight_);
    return Role::kLoader;
  }

  absl::StatusOr<V> Await(Outcome& outcome) {
    if (!core_.waiting_room().Await(outcome)) return CircularLoadError();
    if (outcome.exception) std::rethrow_exception(outcome.exception);
    return Copy(*outcome.result);
  }

  template <class F>
  absl::StatusOr<V> Lead(F& loader) {
    exception_ = Capture([&] {
      if constexpr (std::same_as<std::remove_cvref_t<std::invoke_result_t<F&, const K&>>, V>) {
        result_.emplace(absl::in_place, std::invoke(loader, key_));
      } else {
        result_.emplace(std::invoke(loader, key_));
      }
    });
    std::optional<Write<Item>> write;
    core_.Reporting([&](auto& departures) {
      // Whatever throws, the flight must leave the list and its waiters must wake.
      const std::exception_ptr unprepared = Capture([&] { Prepare(write); });
      const std::exception_ptr unstored = Capture([&] { Land(write, departures); });
      Publish();
      if (unprepared || unstored) std::rethrow_exception(unprepared ? unprepared : unstored);
    });
    if (failed() && fallback_) return Fallback();
    if (exception_) std::rethrow_exception(exception_);
    return std::move(*result_);
  }

  bool failed() const { return exception_ || !result_->ok(); }

  void Prepare(std::optional<Write<Item>>& write) {
    if (failed()) return;
    const V& value = **result_;
    const std::size_t weight = core_.Weigh(key_, value);
    write.emplace(Write<Item>{{key_, value, place_.hash}, place_.hash, weight});
    write->is_use = false;
  }

  void Land(std::optional<Write<Item>>& write, typename Core::Departures& departures) {
    auto& shard = place_.shard;
    auto writer = core_.Lock(place_, departures);
    shard.flights().Remove(flight_);
    shard.CountLoad(failed());
    if (flight_.discarded) return;
    if (write) {
      writer.Locate(key_, place_.hash);
      writer.Store(*write);
    } else if (const Slot slot = shard.PeekLive(key_, place_.hash); slot != kNoSlot) {
      shard.PostponeRefresh(slot);
    }
  }

  void Publish() noexcept {
    if (!flight_.signal) return;
    auto& outcome = static_cast<Outcome&>(*flight_.signal);
    outcome.exception =
        exception_ ? exception_ : Capture([&] { outcome.result.emplace(Copy(*result_)); });
    MarkShared(outcome.exception);
    core_.waiting_room().Raise(outcome);
  }

  Core& core_;
  const typename Core::Place place_;
  const K key_;
  Flight flight_;
  std::optional<V>& fallback_;
  std::exception_ptr exception_;
  std::optional<absl::StatusOr<V>> result_;
};

template <class Core, class P, class F>
absl::StatusOr<typename Core::Value> GetOrLoad(Core& core, const P& probe, F& loader) {
  using V = typename Core::Value;
  const typename Core::Place place = core.PlaceOf(probe);
  std::optional<V> value;
  bool served = false;
  core.Use(place, probe, [&](Slot slot) {
    value.emplace(place.shard[slot].Read());
    served = !place.shard.NeedsRefresh(slot);
    if (served) return;
    // While another thread refreshes, hits need no exclusive lock to learn that.
    const auto* const flight = place.shard.flights().Current(probe, place.hash);
    served = flight && flight->thread != ThisThread();
  });
  if (served) return absl::StatusOr<V>(absl::in_place, std::move(*value));
  return Load<Core>(core, place, probe, value).Run(loader);
}

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_LOAD_LOAD_H_
