// The calls that go over every shard. They lock one at a time, so the rest of the cache stays in
// use, and what they see is not one instant.

#ifndef LFU_INTERNAL_OPS_SWEEPS_H_
#define LFU_INTERNAL_OPS_SWEEPS_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <mutex>
#include <utility>
#include <vector>

#include "lfu/internal/base/slot.h"
#include "lfu/internal/ops/reentry.h"
#include "lfu/internal/shard/shard_lock.h"
#include "lfu/internal/store/expiry.h"
#include "lfu/options.h"
#include "lfu/stats.h"

namespace lfu::internal {

// Calls `f(slot)` for each live entry. Requires the shard's lock.
template <class Shard, class F>
void ForEachLive(Shard& shard, F&& f) {
  const Instant now = shard.Now();
  for (Slot slot = 0; slot < shard.size(); ++slot) {
    if (shard.IsLiveAt(slot, now)) f(slot);
  }
}

// Calls `f(entry)` for each live entry, under its shard's shared lock.
template <class Core, class F>
void ReadAll(Core& core, F&& f) {
  for (auto& shard : core.shards()) {
    const ShardLock::Reader reader(shard.lock(), shard.TakeSeat());
    ForEachLive(shard, [&](Slot slot) { f(shard[slot]); });
  }
}

// Calls `f(shard, departures)` under each shard's exclusive lock, and then the listeners.
template <class Core, class F>
void WriteAll(Core& core, F&& f) {
  core.Reporting([&](auto& departures) {
    for (auto& shard : core.shards()) {
      const std::lock_guard lock(shard.lock());
      f(shard, departures);
    }
  });
}

template <class Core>
void Clear(Core& core) {
  WriteAll(core, [](auto& shard, auto& departures) { shard.Clear(departures); });
}

template <class Core>
void CleanUp(Core& core) {
  WriteAll(core, [](auto& shard, auto& departures) {
    shard.Reclaim(shard.Now(), Core::ShardType::kUnlimited, departures);
  });
}

template <class Core, class F>
std::size_t RemoveIf(Core& core, F& pred) {
  std::size_t removed = 0;
  WriteAll(core, [&](auto& shard, auto& departures) {
    const NoReentry scope(&core);
    const Instant now = shard.Now();
    shard.flights().DiscardAll();
    // Backwards, because a removal moves the last entry into its slot.
    for (auto slot = static_cast<Slot>(shard.size()); slot-- > 0;) {
      const auto& entry = shard[slot];
      if (!shard.IsLiveAt(slot, now)) {
        shard.Drop(slot, RemovalCause::kExpired, departures);
      } else if (std::invoke(pred, entry.key, entry.value)) {
        shard.Drop(slot, RemovalCause::kRemoved, departures);
        ++removed;
      }
    }
    shard.Trim();
  });
  return removed;
}

template <class Core>
std::vector<std::pair<typename Core::Key, std::uint64_t>> Hottest(Core& core, std::size_t n) {
  // Ranked in nodes, since a key need not be assignable.
  std::multimap<std::uint64_t, typename Core::Key> top;
  for (auto& shard : core.shards()) {
    const std::lock_guard lock(shard.lock());
    const auto& order = shard.SettledOrder();
    ForEachLive(shard, [&](Slot slot) {
      const std::uint64_t frequency = order.Frequency(slot);
      if (top.size() == n) {
        if (n == 0 || frequency <= top.begin()->first) return;
        top.erase(top.begin());
      }
      top.emplace(frequency, shard[slot].key);
    });
  }
  std::vector<std::pair<typename Core::Key, std::uint64_t>> hottest;
  hottest.reserve(top.size());
  for (auto it = top.rbegin(); it != top.rend(); ++it) {
    hottest.emplace_back(std::move(it->second), it->first);
  }
  return hottest;
}

template <class Core>
CacheStats Stats(Core& core) {
  CacheStats stats;
  for (auto& shard : core.shards()) {
    const std::lock_guard lock(shard.lock());
    shard.SettledOrder().AddFrequencies(stats.freq_distribution);
    stats.size += shard.size();
  }
  stats.capacity = core.budget().capacity();
  if (stats.size > 0) stats.min_freq = stats.freq_distribution.begin()->first;
  return stats;
}

template <class Core>
CacheMetrics Metrics(Core& core) {
  CacheMetrics metrics;
  for (const auto& shard : core.shards()) shard.AddCounters(metrics);
  metrics.weight = core.budget().used();
  metrics.size = core.budget().EntriesWithin(metrics.weight);
  metrics.capacity = core.budget().capacity();
  return metrics;
}

// Whether every invariant holds. For tests, while no other call is under way.
template <class Core>
bool IsConsistent(Core& core) {
  bool ok = true;
  std::size_t entries = 0;
  std::size_t weight = 0;
  for (auto& shard : core.shards()) {
    const std::lock_guard lock(shard.lock());
    ok = ok && shard.IsConsistent() && shard.flights().empty();
    entries += shard.size();
    for (Slot slot = 0; slot < shard.size(); ++slot) weight += shard.WeightOf(slot);
  }
  const auto& budget = core.budget();
  return ok && entries == budget.entries() && weight == budget.used() &&
         weight <= budget.capacity();
}

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_OPS_SWEEPS_H_
