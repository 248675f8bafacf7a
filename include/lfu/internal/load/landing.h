// The end of a load, whichever call began it and whichever thread ends it.

#ifndef LFU_INTERNAL_LOAD_LANDING_H_
#define LFU_INTERNAL_LOAD_LANDING_H_

#include <memory>
#include <utility>

#include "absl/base/attributes.h"
#include "lfu/internal/load/boarding.h"
#include "lfu/internal/load/outcome.h"
#include "lfu/internal/load/waiter.h"
#include "lfu/internal/ops/writer.h"
#include "lfu/internal/shard/notices.h"
#include "lfu/internal/shard/write_guard.h"

namespace lfu::internal {

// Owns the duty to end a flight: fill in outcome(), then call Land and Notify. If it is destroyed
// first, as when its thread is cancelled, it does what is left, and the waiters get an error.
template <class Core>
class Landing {
 public:
  using K = typename Core::Key;
  using V = typename Core::Value;
  using Shard = typename Core::ShardType;
  using WaiterPtr = typename Waiter<K, V>::Ptr;
  using Relay = typename Waiter<K, V>::Relay;

  LFU_INLINE Landing(Core& core, Shard& shard, FlightPtr<Core>&& flight) noexcept
      : core_(core), shard_(shard), flight_(std::move(flight)) {}
  Landing(const Landing&) = delete;
  Landing& operator=(const Landing&) = delete;
  LFU_INLINE ~Landing() {
    if (listed_ || has_audience_) [[unlikely]] {
      Abandon();
    }
  }

  const K& key() const { return flight_->key; }
  Outcome<V>& outcome() { return outcome_; }

  // Whether a reload has failed and its caller is to get the old value. Requires Land.
  bool keeps_old_value() const { return keeps_old_value_; }

  // Stores the value or deals with the failure, wakes the threads that wait, and calls the
  // listeners. `stripe` is the calling thread's, if it is known. Every loader shares one copy.
  ABSL_ATTRIBUTE_NOINLINE void Land(Stripe* stripe, FirstError& error) {
    typename Core::Departures departures(core_.listeners());
    LandQuietly(stripe, departures, error);
    departures.Deliver(error);
  }

  // Likewise, but leaves the listeners to the caller.
  LFU_INLINE void LandQuietly(Stripe* stripe, typename Core::Departures& departures,
                              FirstError& error) {
    error.Try([&]() LFU_INLINE {
      if (!outcome_.ok()) [[unlikely]] {
        return LandFailure(departures, error);
      }
      const V& value = **outcome_.result;
      Write<typename Core::Item> write(Core::Keys::Probe(key()), value, flight_->hash);
      write.is_use = false;
      write.weight = core_.Weigh(key(), value);
      write.lifetime = core_.LifetimeOf(key(), value, {});
      Writer writer(core_, {shard_, stripe ? *stripe : shard_.MyStripe(), flight_->hash},
                    departures);
      const bool current = writer.guard().flights().IsCurrent(*flight_);
      Unlist(writer.guard());
      if (current) [[likely]] {
        writer.Locate(write.entry.probe());
        writer.Store(write);
      }
    });
    if (listed_) [[unlikely]] {
      UnlistAlone();
    }
    if (has_audience_) [[unlikely]] {
      Wake();
    }
  }

  // Starts the heir's loader, if any, and calls each `done`. Any of those may destroy the cache. If
  // `relay` is given and there is an heir, all that is left to it instead.
  LFU_INLINE void Notify(FirstError& error, const Relay* relay = nullptr) {
    if (has_audience_) [[unlikely]] {
      NotifyAudience(error, relay);
    }
  }

  // For the thread that listed the flight, after Land.
  LFU_INLINE void KeepFlight() noexcept {
    if (is_private_) SpareFlight<Core>::Keep(core_, flight_);
  }

 private:
  using Heir = typename Waiter<K, V>::Heir;

  ABSL_ATTRIBUTE_NOINLINE void LandFailure(typename Core::Departures& departures,
                                           FirstError& error) {
    keeps_old_value_ = flight_->is_refresh;
    if (outcome_.caller_only()) return HandOn();
    if (!flight_->is_refresh) return;
    if (const auto& judge = core_.loading().on_refresh_failure) {
      // The flight is still listed, so it hears of any write until the entry goes.
      error.Try(
          [&] { keeps_old_value_ = judge(key(), outcome_.Failure()) != StaleValue::kRemove; });
    }
    Writer writer(core_, {shard_, shard_.MyStripe(), flight_->hash}, departures);
    Unlist(writer.guard());
    if (flight_->overwritten) return;
    writer.Locate(Core::Keys::Probe(key()));
    keeps_old_value_ ? writer.PostponeRefresh() : writer.Erase(RemovalCause::kRemoved);
  }

  // Leaves the flight listed for the first waiter that will lead it. Those before it have either
  // gone, or will take the failure as a sign to try again.
  void HandOn() {
    const WriteGuard guard(shard_);
    const bool ran = !std::exchange(flight_->declined, false);
    if (flight_->caller) audience_.Append(std::move(flight_->caller));
    while (!flight_->waiters.empty()) {
      WaiterPtr waiter = Waiter<K, V>::From(flight_->waiters.Pop());
      // These come first, since a thread that is promoted goes to work at once.
      flight_->is_refresh = false;
      flight_->thread.Store(0);
      const Heir heir = waiter->Promote();
      if (heir == Heir::kNobody) {
        audience_.Append(std::move(waiter));
        continue;
      }
      if (ran) guard.CountLoad(true);
      listed_ = false;
      has_audience_ = true;
      if (heir == Heir::kItsOwnThread) return;
      flight_->thread.Store(ThisThread());
      flight_->caller = waiter;
      heir_ = std::move(waiter);
      flight_->phase.store(Flight<K>::Phase::kOpen);
      return;
    }
    Unlist(guard, ran);
  }

  LFU_INLINE void Unlist(const WriteGuard<Shard>& guard, bool ran = true) noexcept {
    guard.flights().Remove(*flight_);
    if (ran) guard.CountLoad(!outcome_.ok());
    listed_ = false;
    is_private_ = !flight_->is_shared.Load();
    if (is_private_) [[likely]] {
      return;
    }
    if (flight_->caller) audience_.Append(std::move(flight_->caller));
    audience_.Adopt(flight_->waiters);
    has_audience_ = true;
  }

  ABSL_ATTRIBUTE_NOINLINE void UnlistAlone() { Unlist(WriteGuard(shard_)); }

  ABSL_ATTRIBUTE_NOINLINE void Wake() {
    while (!audience_.empty()) {
      WaiterPtr waiter = Waiter<K, V>::From(audience_.Pop());
      waiter->Wake(outcome_);
      woken_.Append(std::move(waiter));
    }
  }

  ABSL_ATTRIBUTE_NOINLINE void NotifyAudience(FirstError& error, const Relay* relay) {
    if (relay && heir_) {
      relay->heir = std::move(heir_);
      while (!woken_.empty()) {
        WaiterPtr waiter = Waiter<K, V>::From(woken_.Pop());
        waiter->KeepFailure(outcome_.result->status());
        relay->to_notify.Append(std::move(waiter));
      }
    }
    const Relay own{heir_, woken_};
    while (heir_) error.Try([&] { std::exchange(heir_, nullptr)->Lead(flight_, own); });
    while (!woken_.empty()) error.Try([&] { Waiter<K, V>::From(woken_.Pop())->Notify(outcome_); });
    has_audience_ = false;
  }

  ABSL_ATTRIBUTE_NOINLINE void Abandon() {
    if (listed_) UnlistAlone();
    Wake();
    FirstError ignored;
    NotifyAudience(ignored, nullptr);
  }

  Core& core_;
  Shard& shard_;
  FlightPtr<Core> flight_;
  Outcome<V> outcome_;
  bool listed_ = true;         // Whether the flight is still this one's to end.
  bool has_audience_ = false;  // Whether there may be waiters to tell.
  bool is_private_ = false;
  bool keeps_old_value_ = false;
  Waiters audience_;
  Waiters woken_;
  WaiterPtr heir_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_LOAD_LANDING_H_
