// The calls that look keys up.

#ifndef LFU_INTERNAL_OPS_READS_H_
#define LFU_INTERNAL_OPS_READS_H_

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "absl/base/attributes.h"
#include "lfu/internal/ops/core.h"
#include "lfu/internal/ops/reentry.h"
#include "lfu/internal/shard/read_guard.h"
#include "lfu/internal/shard/write_guard.h"

namespace lfu::internal {

template <class Core, class P>
ABSL_ATTRIBUTE_NOINLINE void ReclaimKey(Core& core, typename Core::ShardType& shard, const P& probe,
                                        std::uint32_t hash) {
  core.IfIdle(shard, [&](const auto& guard, auto& departures) {
    guard.FindLive(probe, hash, guard.Now(), departures);
  });
}

// Counts a hit and calls `found(entry)` under the shared lock, or counts a miss.
template <class Core, class P, class F>
LFU_INLINE inline bool Use(Core& core, const typename Core::Place& place, const P& probe,
                           F&& found) {
  core.Tidy(place.stripe);
  ReadGuard guard(place.shard, place.stripe);
  const auto seen = guard.template Look<Purpose::kUse>(probe, place.hash);
  if (seen.live()) [[likely]] {
    found(*seen.entry);
    return true;
  }
  guard.Unlock();
  if (seen.entry) ReclaimKey(core, place.shard, probe, place.hash);
  return false;
}

template <class Core, class P>
LFU_INLINE inline std::optional<typename Core::Value> Get(Core& core,
                                                          const typename Core::Place& place,
                                                          const P& probe) {
  using V = typename Core::Value;
  if constexpr (IsWord<V>()) {
    // GCC would keep a named std::optional in memory, and stall on copying it out.
    V value{};
    if (Use(core, place, probe, [&](auto& entry) { value = entry.Read(); })) return value;
    return std::nullopt;
  } else {
    std::optional<V> value;
    Use(core, place, probe, [&](auto& entry) LFU_INLINE { value.emplace(entry.Read()); });
    return value;
  }
}

template <class Core, class P, class F>
bool Visit(Core& core, const P& probe, F& f) {
  return Use(core, core.PlaceOf(probe), probe, [&](auto& entry) {
    const NoReentry scope(&core);
    const typename Core::Value& value = entry.Read();
    static_cast<void>(std::invoke(f, value));
  });
}

// A lookup in a large cache waits for memory twice: for the index, then for the entry. This
// fetches each for a whole batch at once.
template <class Core>
std::vector<std::optional<typename Core::Value>> GetMany(Core& core,
                                                         std::span<const typename Core::Key> keys) {
  constexpr std::size_t kBatch = 32;
  std::vector<std::optional<typename Core::Value>> values;
  values.reserve(keys.size());
  std::array<KeyHash, kBatch> hashes;
  const auto with_table = [&](KeyHash hash, auto&& f) {
    const auto place = core.PlaceAt(hash);
    f(ReadGuard(place.shard, place.stripe).store().table());
  };
  for (std::size_t count = 0; !keys.empty(); keys = keys.subspan(count)) {
    count = (std::min)(keys.size(), kBatch);
    for (std::size_t i = 0; i < count; ++i) {
      const KeyHash hash = hashes[i] = core.keys().HashOf(Core::Keys::Probe(keys[i]));
      if (const void* const home = core.ShardAt(hash).GuessHome(hash.local)) {
        Prefetch(home);
      } else {
        with_table(hash, [&](const auto& table) { Prefetch(table.index().Home(hash.local)); });
      }
    }
    for (std::size_t i = 0; i < count; ++i) {
      with_table(hashes[i], [&](const auto& table) { table.PrefetchEntry(hashes[i].local); });
    }
    for (std::size_t i = 0; i < count; ++i) {
      values.push_back(internal::Get(core, core.PlaceAt(hashes[i]), Core::Keys::Probe(keys[i])));
    }
  }
  return values;
}

// The rest count nothing.

// Calls `found(entry)` under the shared lock.
template <class Core, class P, class F>
bool Peek(Core& core, const P& probe, F&& found) {
  const auto place = core.PlaceOf(probe);
  const ReadGuard guard(place.shard, place.stripe);
  const auto seen = guard.template Look<Purpose::kPeek>(probe, place.hash);
  if (seen.live()) found(*seen.entry);
  return seen.live();
}

template <class Core, class P>
std::optional<Duration> TimeToLive(Core& core, const P& probe) {
  const auto place = core.PlaceOf(probe);
  const ReadGuard guard(place.shard, place.stripe);
  const auto& store = guard.store();
  const Instant now = guard.Now();
  const Cell* const cell = store.table().Find(probe, place.hash).cell;
  if (!cell || !store.IsLiveAt(cell->slot(), now)) return std::nullopt;
  const Instant deadline = store.expiry().active() ? store.expiry().Deadline(cell->slot()) : kNever;
  if (deadline <= now) return std::nullopt;  // Another reader has found it expired since.
  if (deadline == kNever || deadline - now >= kEpoch) return kForever;
  const Duration left(static_cast<Duration::rep>(deadline - now));
  // Another reader may have moved the deadline since the clock was read.
  const Timing& timing = core.context().timing;
  return timing.expires_after_access() ? (std::min)(left, timing.after_access) : left;
}

template <class Core, class P>
std::uint64_t GetFreq(Core& core, const P& probe) {
  const KeyHash hash = core.keys().HashOf(probe);
  const WriteGuard guard(core.ShardAt(hash));
  const Slot slot = guard.PeekLive(probe, hash.local, guard.Now());
  return slot == kNoSlot ? 0 : guard.store().order().Frequency(slot);
}

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_OPS_READS_H_
