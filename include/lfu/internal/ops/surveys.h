// The calls that read the whole cache. They go shard by shard, so what they see is not one instant.

#ifndef LFU_INTERNAL_OPS_SURVEYS_H_
#define LFU_INTERNAL_OPS_SURVEYS_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <utility>
#include <vector>

#include "lfu/internal/base/clock.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/ops/batches.h"
#include "lfu/internal/ops/reentry.h"
#include "lfu/internal/shard/write_guard.h"
#include "lfu/stats.h"

namespace lfu::internal {

template <class Core, class F>
void ForEach(Core& core, F& f) {
  typename Core::Item::Scratch scratch;
  ReadAll(core, [&](const auto& entry) {
    const NoReentry scope(&core);
    const typename Core::Value& value = entry.Read();
    static_cast<void>(std::invoke(f, entry.key(scratch), value));
  });
}

template <class Core>
std::vector<std::pair<typename Core::Key, std::uint64_t>> Hottest(Core& core, std::size_t n) {
  // Ranked in nodes, since a key need not be assignable.
  std::multimap<std::uint64_t, typename Core::Key> top;
  for (auto& shard : core.shards()) {
    Walk walk(shard);
    for (bool more = n != 0; more; shard.lock().LetOthersIn()) {
      const WriteGuard guard(shard);
      auto& store = guard.store();
      const Instant now = guard.Now();
      more = walk.Advance([&](Slot slot) {
        if (!store.IsLiveAt(slot, now)) return;
        const std::uint64_t frequency = store.order().Frequency(slot);
        if (top.size() == n) {
          if (frequency <= top.begin()->first) return;
          top.erase(top.begin());
        }
        top.emplace(frequency, store[slot].probe());
      });
    }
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
    const WriteGuard guard(shard);
    guard.store().order().AddFrequencies(stats.freq_distribution);
    stats.size += guard.view().size();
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
    const WriteGuard guard(shard);
    ok = ok && guard.store().IsConsistent();
    guard.flights().ForEach([&](const auto& flight) { ok = ok && flight.awaits_completion(); });
    entries += guard.view().size();
    weight += guard.view().weight();
  }
  const auto& budget = core.budget();
  return ok && entries == budget.entries() && weight == budget.used() &&
         weight <= budget.capacity();
}

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_OPS_SURVEYS_H_
