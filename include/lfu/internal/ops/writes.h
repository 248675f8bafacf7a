// The calls that change one key.

#ifndef LFU_INTERNAL_OPS_WRITES_H_
#define LFU_INTERNAL_OPS_WRITES_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>

#include "absl/base/attributes.h"
#include "lfu/internal/ops/core.h"
#include "lfu/internal/ops/reentry.h"
#include "lfu/internal/ops/writer.h"
#include "lfu/internal/shard/read_guard.h"
#include "lfu/internal/shard/write_guard.h"

namespace lfu::internal {

struct PutResult {
  bool stored = false;
  bool evicted = false;
};

// Whether a Put may replace a value under the shared lock.
template <class Core>
inline constexpr bool kSwaps = IsWord<typename Core::Value>() && Core::Keys::kExact;

template <class Core>
ABSL_ATTRIBUTE_NOINLINE PutResult PutExclusively(Core& core, const typename Core::Place place,
                                                 typename Core::Key& key,
                                                 typename Core::Value& value,
                                                 const TtlRequest& request, bool replace) {
  const std::size_t weight = core.Weigh(key, value);
  const Lifetime lifetime = core.LifetimeOf(key, value, request);
  Write<typename Core::Item> write(std::move(key), std::move(value), place.hash);
  write.weight = weight;
  write.lifetime = lifetime;
  PutResult result;
  core.Reporting([&](auto& departures) LFU_INLINE {
    Writer writer(core, place, departures);
    if (writer.Locate(write.entry.probe())) {
      if constexpr (kSwaps<Core>) place.stripe.new_keys.Store(0);
      if (!replace) return;
    }
    result.stored = writer.Store(write);
    result.evicted = departures.evictions() > 0;
  });
  core.Tidy(place.stripe);
  return result;
}

// Takes what it stores from `key` and `value`.
template <class Core>
LFU_INLINE inline PutResult Put(Core& core, typename Core::Key& key, typename Core::Value& value,
                                const TtlRequest& request, bool replace) {
  const auto& probe = Core::Keys::Probe(key);
  const auto place = core.PlaceOf(probe);
  constexpr std::uint8_t kStreak = 4;
  const std::uint8_t new_keys = kSwaps<Core> ? place.stripe.new_keys.Load() : 0;
  if (place.stripe.last_miss.Load() == place.hash || new_keys == kStreak) {
    // After this thread's miss on its key, or a streak of new keys, it will almost surely insert.
    place.stripe.last_miss.Store(~place.hash);
    place.shard.PrefetchForInsertion(place.hash);
  } else if constexpr (kSwaps<Core>) {
    if (replace && !request.ttl && core.stores_values_alone() &&
        !(core.listeners().any && Nesting::IsDeep())) {
      const auto old = ReadGuard(place.shard, place.stripe).TrySwap(probe, place.hash, value);
      place.stripe.new_keys.Store(old ? 0 : static_cast<std::uint8_t>(new_keys + 1));
      if (old) {
        if (core.listeners().on_removal) core.listeners().Tell(key, *old, RemovalCause::kReplaced);
        return {.stored = true};
      }
    }
  }
  return PutExclusively(core, place, key, value, request, replace);
}

template <class Core, class P, class F>
std::optional<typename Core::Value> Compute(Core& core, const P& probe, F& f,
                                            const TtlRequest& request) {
  using V = typename Core::Value;
  const auto place = core.PlaceOf(probe);
  std::optional<V> result;
  std::optional<Write<typename Core::Item>> write;
  typename Core::Item::Scratch scratch;
  core.Reporting([&](auto& departures) {
    Writer writer(core, place, departures);
    const auto* const old = writer.Locate(probe);
    {
      const NoReentry scope(&core);
      std::optional<V> computed = std::invoke(f, old ? std::addressof(old->value()) : nullptr);
      if (computed) {
        result.emplace(std::move(*computed));
        write.emplace(probe, std::as_const(*result), place.hash);
        write->lifetime.keeps = old && request.keeps;
        core.Describe(*write, scratch, request);
      }
    }
    if (write) {
      writer.ReadClock();
      writer.Store(*write);
    } else {
      writer.guard().OverruleLoads(probe, place.hash);
      writer.Erase(RemovalCause::kRemoved);
      writer.guard().Trim();
    }
  });
  core.Tidy(place.stripe);
  return result;
}

template <class Core, class P>
bool SetTimeToLive(Core& core, const P& probe, Duration ttl) {
  const auto place = core.PlaceOf(probe);
  bool found = false;
  core.Reporting([&](auto& departures) {
    Writer writer(core, place, departures);
    found = writer.Locate(probe) != nullptr;
    if (found) writer.SetTimeToLive(ttl);
  });
  return found;
}

// Reports a removal in the way that keeps the stack shallow, if the value can be copied. Only these
// types say truly whether it can: a std::vector of move-only values claims to.
template <class Core>
bool ReportCopy(Core& core, typename Core::Item& removed, std::uint32_t hash) {
  using V = typename Core::Value;
  bool queued = false;
  if constexpr (std::is_nothrow_copy_constructible_v<V> || std::is_same_v<V, std::string>) {
    core.Reporting([&](auto& departures) {
      queued = !Capture([&] {
        departures.Reserve(1);
        Write<typename Core::Item> copy(removed.probe(), std::as_const(removed.value()), hash);
        departures.Add(std::move(copy.entry), RemovalCause::kRemoved);
      });
    });
  }
  return queued;
}

template <class Core, class P>
std::optional<typename Core::Value> Remove(Core& core, const P& probe) {
  using Item = typename Core::Item;
  const KeyHash hash = core.keys().HashOf(probe);
  // Kept out of the notices, since its value is returned after the listeners have seen it.
  std::optional<Item> removed;
  typename Item::Scratch scratch;
  core.Reporting([&](auto& departures) {
    const WriteGuard guard(core.ShardAt(hash));
    guard.Trim();
    guard.OverruleLoads(probe, hash.local);
    const Cell* const cell = guard.FindLive(probe, hash.local, guard.Now(), departures);
    if (!cell) return;
    if (core.listeners().any) Item::Prepare(scratch);
    const std::size_t weight = guard.view().WeightOf(cell->slot());
    removed.emplace(guard.Extract(cell->slot(), RemovalCause::kRemoved));
    core.context().budget.Give(weight);
  });
  if (!removed) return std::nullopt;
  if (core.listeners().any && !(Nesting::IsDeep() && ReportCopy(core, *removed, hash.local))) {
    core.listeners().Tell(removed->key(scratch), removed->value(), RemovalCause::kRemoved);
  }
  return std::optional<typename Core::Value>(std::in_place, std::move(removed->value()));
}

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_OPS_WRITES_H_
