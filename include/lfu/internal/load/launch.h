// Loads that outlive the call that starts them, and perhaps the cache.
//
// Such a flight is in Phase::kOpen. Its Completion and the cache's destructor race to take it from
// there. If the Completion wins, the flight stays listed until it has counted itself in,
// and the destructor waits for both. If the destructor wins, the Completion never touches the
// cache.

#ifndef LFU_INTERNAL_LOAD_LAUNCH_H_
#define LFU_INTERNAL_LOAD_LAUNCH_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <utility>

#include "absl/status/statusor.h"
#include "lfu/completion.h"
#include "lfu/internal/base/backoff.h"
#include "lfu/internal/load/landing.h"

namespace lfu::internal {

// Ends every load under way, for a cache that is being destroyed.
template <class Core>
void CloseLoads(Core& core) {
  using K = typename Core::Key;
  using V = typename Core::Value;
  Outcome<V> gone;
  gone.exception = Capture([&] { gone.result.emplace(ToStatus(LoadError::kCacheGone)); });
  // Until a whole pass finds nothing, since a callback or a `done` may start another load.
  for (Backoff backoff;; backoff.Wait()) {
    const std::size_t left = core.loading().left.load();
    bool idle = true;
    Waiters orphans;
    for (auto& shard : core.shards()) {
      const WriteGuard guard(shard);
      idle = idle && guard.flights().empty();
      guard.flights().ForEach([&](Flight<K>& flight) {
        // Its Completion may let go of it as soon as it is orphaned.
        const FlightPtr<Core> held = flight.shared_from_this();
        auto open = Flight<K>::Phase::kOpen;
        if (!flight.phase.compare_exchange_strong(open, Flight<K>::Phase::kOrphaned)) return;
        guard.flights().Unlink(flight);
        if (flight.caller) orphans.Append(std::move(flight.caller));
        orphans.Adopt(flight.waiters);
      });
    }
    while (!orphans.empty()) Capture([&] { Waiter<K, V>::From(orphans.Pop())->Notify(gone); });
    if (idle && core.loading().entered.load() == left) return;
  }
}

// One run of a `start` loader, which its Completions share.
template <class Core>
class Launch final : public Finishable<typename Core::Value> {
 public:
  using K = typename Core::Key;
  using V = typename Core::Value;
  using Shard = typename Core::ShardType;
  using WaiterPtr = typename Waiter<K, V>::Ptr;
  using Relay = typename Waiter<K, V>::Relay;

  // Makes the cache's destructor look for loads.
  static void Enable(Core& core) noexcept {
    if (!core.loading().close.load()) core.loading().close.store(&CloseLoads<Core>);
  }

  // Readies a flight that this thread leads. `caller` may be null.
  static void Open(Core& core, Flight<K>& flight, WaiterPtr caller) noexcept {
    Enable(core);
    flight.is_shared.Store(true);
    flight.caller = std::move(caller);
    flight.thread.Store(ThisThread());
    flight.phase.store(Flight<K>::Phase::kOpen);
  }

  // Calls `start` for an open flight. If it throws before it has finished, `on_throw()` is called,
  // the load fails with the exception, and that is returned. Any other exception propagates. See
  // Landing::Notify for `relay`.
  template <class Start, class OnThrow>
  static std::exception_ptr Run(Core& core, Shard& shard, const FlightPtr<Core>& flight,
                                Start& start, OnThrow&& on_throw, const Relay* relay = nullptr) {
    std::shared_ptr<Launch> launch;
    std::exception_ptr thrown = Capture([&] {
      launch = std::make_shared<Launch>(core, shard, flight);
      const Inside inside(*launch, relay);
      static_cast<void>(std::invoke(start, std::as_const(flight->key), Completion<V>(launch)));
    });
    if (!thrown) return nullptr;
    if (launch && launch->finished_.exchange(true)) std::rethrow_exception(thrown);
    on_throw();
    Conclude(core, shard, flight, {.exception = thrown}, nullptr);
    return thrown;
  }

  Launch(Core& core, Shard& shard, FlightPtr<Core> flight)
      : core_(core), shard_(shard), flight_(std::move(flight)) {}
  Launch(const Launch&) = delete;
  Launch& operator=(const Launch&) = delete;
  ~Launch() override {
    if (!finished_.load()) Capture([&] { Conclude(core_, shard_, flight_, {}, nullptr); });
  }

  void Finish(absl::StatusOr<V>& result) override {
    if (finished_.exchange(true)) return;
    Outcome<V> outcome;
    outcome.result.emplace(std::move(result));
    Conclude(core_, shard_, flight_, std::move(outcome),
             starter_.Load() == ThisThread() ? relay_ : nullptr);
  }

 private:
  // Marks the time in which this thread is inside `start`.
  class Inside {
   public:
    Inside(Launch& launch, const Relay* relay) : launch_(launch) {
      launch.relay_ = relay;
      launch.starter_.Store(ThisThread());
    }
    Inside(const Inside&) = delete;
    Inside& operator=(const Inside&) = delete;
    ~Inside() {
      launch_.starter_.Store(0);
      Leave(*launch_.flight_);
    }

   private:
    Launch& launch_;
  };

  // Counts a thread as at work in the cache.
  class Finishing {
   public:
    explicit Finishing(Core& core) : left_(core.loading().left) {
      core.loading().entered.fetch_add(1);
    }
    Finishing(const Finishing&) = delete;
    Finishing& operator=(const Finishing&) = delete;
    ~Finishing() { left_.fetch_add(1); }

   private:
    std::atomic<std::size_t>& left_;
  };

  // Another thread may have taken the flight over by now.
  static void Leave(Flight<K>& flight) {
    for (std::uintptr_t seen = ThisThread(); seen == ThisThread();) {
      if (flight.thread.CompareExchange(seen, 0)) break;
    }
  }

  static void Conclude(Core& core, Shard& shard, FlightPtr<Core> flight, Outcome<V>&& outcome,
                       const Relay* relay) {
    auto open = Flight<K>::Phase::kOpen;
    if (!flight->phase.compare_exchange_strong(open, Flight<K>::Phase::kHeld)) return;
    flight->thread.Store(ThisThread());
    Landing<Core> landing(core, shard, std::move(flight));
    landing.outcome().exception = std::move(outcome.exception);
    if (outcome.result) landing.outcome().result.emplace(std::move(*outcome.result));
    FirstError error;
    {
      const Finishing finishing(core);
      landing.Land(nullptr, error);
    }
    landing.Notify(error, relay);
    error.Rethrow();
  }

  Core& core_;
  Shard& shard_;
  const FlightPtr<Core> flight_;
  std::atomic<bool> finished_{false};
  // The thread that is inside `start`, or 0. Relaxed: a thread only compares it with itself.
  Relaxed<std::uintptr_t> starter_;
  const Relay* relay_ = nullptr;  // That thread's.
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_LOAD_LAUNCH_H_
