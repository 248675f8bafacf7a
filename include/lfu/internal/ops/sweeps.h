// The calls that remove entries all over the cache.

#ifndef LFU_INTERNAL_OPS_SWEEPS_H_
#define LFU_INTERNAL_OPS_SWEEPS_H_

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "lfu/internal/base/clock.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/base/unless_done.h"
#include "lfu/internal/ops/batches.h"
#include "lfu/internal/ops/reentry.h"
#include "lfu/internal/shard/write_guard.h"
#include "lfu/options.h"

namespace lfu::internal {

// Takes each shard's store away whole, and then empties them with no lock held.
template <class Core>
class Clearing {
 public:
  // All that could fail is done here, so that no entry leaves unreported.
  explicit Clearing(Core& core) : core_(core), departures_(core.listeners()) {
    departures_.Reserve(1);
    for (const auto& shard : core.shards()) taken_.push_back({shard.NewStore()});
  }
  Clearing(const Clearing&) = delete;
  Clearing& operator=(const Clearing&) = delete;

  // Some are left only if the thread is being cancelled.
  ~Clearing() { Report(); }

  void Run() {
    error_.Try([&] {
      for (std::size_t i = 0; i < taken_.size(); ++i) {
        const WriteGuard guard(core_.shards()[i]);
        taken_[i].now = guard.Now();
        guard.HandOver(*taken_[i].store);
      }
    });
    Report();
    error_.Rethrow();
  }

 private:
  struct Taken {
    std::unique_ptr<typename Core::ShardType::StoreType> store;
    Instant now = 0;
    std::size_t expired = 0;
  };

  void Report() {
    for (; !taken_.empty(); taken_.pop_back()) {
      auto& [store, now, expired] = taken_.back();
      for (departures_.Deliver(error_); store->size() != 0; departures_.Deliver(error_)) {
        const bool live = store->IsLiveAt(static_cast<Slot>(store->size() - 1), now);
        departures_.Add(store->TakeLast(), live ? RemovalCause::kCleared : RemovalCause::kExpired);
        if (!live) ++expired;
      }
      if (expired != 0) WriteGuard(core_.shards()[taken_.size() - 1]).CountExpirations(expired);
    }
  }

  Core& core_;
  FirstError error_;
  typename Core::Departures departures_;
  std::vector<Taken> taken_;
};

template <class Core>
void ReclaimAll(Core& core, Batches<Core>& batches) {
  for (auto& shard : core.shards()) {
    // One reading of the clock, or entries could expire as fast as they are reclaimed.
    std::optional<Instant> now;
    batches.RepeatIn(shard, [&](const auto& guard, auto& departures) {
      if (!now) now = guard.Now();
      return guard.Reclaim(*now, kBatchOf<typename Core::Item>, departures);
    });
  }
}

template <class Core>
void CleanUp(Core& core) {
  Batches batches(core);
  ReclaimAll(core, batches);
  batches.Finish();
}

// If anything but a listener throws, or the thread is cancelled, the capacity is as it was.
template <class Core>
void Resize(Core& core, std::size_t capacity) {
  const std::size_t before = core.broker().SetCapacity(capacity);
  if (capacity >= before && core.budget().used() <= capacity) return;
  Batches batches(core);
  UnlessDone restore(
      [&] { core.broker().RestoreCapacity(capacity, (std::max)(before, capacity)); });
  // This pass also waits out every writer that may have read the old capacity.
  ReclaimAll(core, batches);
  batches.Repeat([&](auto& departures) {
    return core.broker().EvictExcess(kBatchOf<typename Core::Item>, departures);
  });
  for (auto& shard : core.shards()) {
    // Bounded, since insertions make more to do. A step gives back a page, or a part of the index.
    std::optional<std::size_t> steps;
    batches.RepeatIn(shard, [&](const auto& guard, auto& /*departures*/) {
      if (!steps) steps = 4 + 8 * guard.view().table().capacity() / kPageSlots;
      return guard.Fit() && --*steps != 0;
    });
  }
  if (!batches.stopped()) restore.Done();
  batches.Finish();
}

// Removes each live entry for which `doomed(key, value)` is true, and returns how many.
// `discard(flights, pass)` chooses loads under way that are not to be stored, and returns true if
// it has more to look at. A load that lands before its turn is in time for the walk.
template <class Core, class Doomed, class Discard>
std::size_t RemoveWhere(Core& core, Doomed&& doomed, Discard&& discard) {
  std::size_t removed = 0;
  typename Core::Item::Scratch scratch;
  Batches batches(core);
  for (auto& shard : core.shards()) {
    typename Flights<typename Core::Keys>::Pass pass;
    std::optional<Walk<typename Core::ShardType>> walk;
    batches.Repeat([&](auto& /*departures*/) {
      const NoReentry scope(&core);
      walk.emplace(shard, [&](const auto& guard) { return discard(guard.flights(), pass); });
      return false;
    });
    batches.RepeatIn(shard, [&](const auto& guard, auto& departures) {
      const NoReentry scope(&core);
      const Instant now = guard.Now();
      const bool more = walk->Advance([&](Slot slot) {
        const auto& entry = guard.view()[slot];
        if (!guard.view().IsLiveAt(slot, now)) {
          guard.Drop(slot, RemovalCause::kExpired, departures);
        } else if (doomed(entry.key(scratch), entry.value())) {
          guard.OverruleLoads(entry.probe(), guard.view().table().HashOf(slot));
          guard.Drop(slot, RemovalCause::kRemoved, departures);
          ++removed;
        }
      });
      guard.Trim();
      return more;
    });
  }
  batches.Finish();
  return removed;
}

template <class Core, class F>
std::size_t RemoveIf(Core& core, F& pred) {
  return RemoveWhere(
      core,
      [&](const auto& key, const auto& value) {
        return static_cast<bool>(std::invoke(pred, key, value));
      },
      [](auto& flights, auto& /*pass*/) {
        flights.DiscardAll();
        return false;
      });
}

template <class Core, class F>
std::size_t RemoveKeysIf(Core& core, F& pred) {
  const auto matches = [&](const typename Core::Key& key) {
    return static_cast<bool>(std::invoke(pred, key));
  };
  return RemoveWhere(
      core, [&](const auto& key, const auto& /*value*/) { return matches(key); },
      [&](auto& flights, auto& pass) {
        return flights.Advance(pass, [&](auto& flight) {
          if (flights.IsCurrent(flight) && matches(flight.key)) flights.Discard(flight);
        });
      });
}

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_OPS_SWEEPS_H_
