// Routes calls to shards. A call hashes once, works in one shard under its lock, and delivers its
// notices after the unlock.

#ifndef LFU_INTERNAL_OPS_CORE_H_
#define LFU_INTERNAL_OPS_CORE_H_

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "absl/base/attributes.h"
#include "lfu/internal/ops/broker.h"
#include "lfu/internal/ops/reentry.h"
#include "lfu/internal/ops/writer.h"
#include "lfu/internal/shard/context.h"
#include "lfu/internal/shard/flights.h"
#include "lfu/internal/shard/notices.h"
#include "lfu/internal/shard/shard.h"
#include "lfu/internal/store/key_ops.h"
#include "lfu/options.h"

namespace lfu::internal {

// A `probe` here is what Keys::Probe returns for the caller's key.
template <class K, class V, class Hash, class Eq>
class Core {
 public:
  using Key = K;
  using Value = V;
  using Keys = KeyOps<K, Hash, Eq>;
  using ShardType = Shard<Keys, V>;
  using Item = typename ShardType::Item;
  using Departures = typename ShardType::Departures;

  // Where one key belongs, for the calling thread.
  struct Place {
    ShardType& shard;
    Seat seat;
    std::uint32_t hash;
  };

  // The options must be valid.
  Core(Options<K, V> options, Hash hash, Eq eq, std::size_t max_slots = kMaxSlots)
      : keys_(std::move(hash), std::move(eq),
              options.hash_seed ? *options.hash_seed : RandomSeed()),
        context_(options, max_slots),
        shards_(MakeShards()),
        weigher_(std::move(options.weigher)),
        listeners_{std::move(options.on_evict), std::move(options.on_removal)},
        broker_(shards_, context_.budget) {}

  const Keys& keys() const { return keys_; }
  const Budget& budget() const { return context_.budget; }
  std::span<ShardType> shards() { return shards_; }
  WaitingRoom& waiting_room() { return waiting_room_; }

  template <class P>
  LFU_INLINE Place PlaceOf(const P& probe) {
    return PlaceAt(keys_.HashOf(probe));
  }

  // Calls `work(departures)`, then the listeners.
  template <class F>
  void Reporting(F&& work) {
    Departures::Around(listeners_, work);
  }

  Writer<ShardType> Lock(const Place& place, Departures& departures) {
    return {context_, broker_, place.shard, place.seat, departures};
  }

  std::size_t Weigh(const K& key, const V& value) const {
    return context_.weighted ? std::max<std::size_t>(weigher_(key, value), 1) : 1;
  }

  // Counts a hit and calls `found(slot)` under the shared lock, or counts a miss.
  template <class P, class F>
  LFU_INLINE bool Use(const Place& place, const P& probe, F&& found) {
    const Lookup lookup = place.shard.template Read<true>(place.seat, probe, place.hash, found);
    if (context_.timed.Load()) [[unlikely]] {
      if (lookup == Lookup::kExpired) ReclaimKey(place.shard, probe, place.hash);
      ReclaimNowAndThen(place.shard, *place.seat.stripe);
    }
    return lookup == Lookup::kHit;
  }

  template <class P>
  LFU_INLINE std::optional<V> Get(const Place& place, const P& probe) {
    if constexpr (IsWord<V>()) {
      // GCC would keep a named std::optional in memory, and stall on copying it out.
      V value{};
      if (Use(place, probe, [&](Slot slot) { value = place.shard[slot].Read(); })) return value;
      return std::nullopt;
    } else {
      std::optional<V> value;
      Use(place, probe, [&](Slot slot) { value.emplace(place.shard[slot].Read()); });
      return value;
    }
  }

  template <class P, class F>
  bool Visit(const P& probe, F& f) {
    const Place place = PlaceOf(probe);
    return Use(place, probe, [&](Slot slot) {
      const NoReentry scope(this);
      const V& value = place.shard[slot].Read();
      static_cast<void>(std::invoke(f, value));
    });
  }

  // Calls `found(entry)` under the shared lock, and counts nothing.
  template <class P, class F>
  bool Peek(const P& probe, F&& found) {
    const Place place = PlaceOf(probe);
    const auto visit = [&](Slot slot) { found(place.shard[slot]); };
    return place.shard.template Read<false>(place.seat, probe, place.hash, visit) == Lookup::kHit;
  }

  // A lookup in a large cache waits for memory twice: for the index, then for the entry. This
  // fetches each for a whole batch at once.
  std::vector<std::optional<V>> GetMany(std::span<const K> keys) {
    constexpr std::size_t kBatch = 32;
    std::vector<std::optional<V>> values;
    values.reserve(keys.size());
    std::array<KeyHash, kBatch> hashes;
    for (std::size_t count = 0; !keys.empty(); keys = keys.subspan(count)) {
      count = std::min(keys.size(), kBatch);
      for (std::size_t i = 0; i < count; ++i) {
        hashes[i] = keys_.HashOf(Keys::Probe(keys[i]));
        Prefetch(shards_[Route(hashes[i])].Home(hashes[i].local));
      }
      for (std::size_t i = 0; i < count; ++i) {
        const Place place = PlaceAt(hashes[i]);
        place.shard.PrefetchEntry(place.seat, place.hash);
      }
      for (std::size_t i = 0; i < count; ++i) {
        values.push_back(Get(PlaceAt(hashes[i]), Keys::Probe(keys[i])));
      }
    }
    return values;
  }

  template <class P>
  std::uint64_t GetFreq(const P& probe) {
    const KeyHash hash = keys_.HashOf(probe);
    ShardType& shard = shards_[Route(hash)];
    const std::lock_guard lock(shard.lock());
    const Slot slot = shard.PeekLive(probe, hash.local);
    return slot == kNoSlot ? 0 : shard.SettledOrder().Frequency(slot);
  }

  struct PutResult {
    bool stored = false;
    bool evicted = false;
  };

  PutResult Put(K& key, V& value, std::optional<Duration> ttl, bool replace) {
    const Place place = PlaceOf(Keys::Probe(key));
    [[maybe_unused]] const bool is_new = place.shard.ExpectInsertion(place.seat, place.hash);
    if constexpr (IsWord<V>()) {
      if (!is_new && replace && !ttl && !context_.weighted && !context_.timed.Load()) {
        if (const std::optional<V> old =
                place.shard.TrySwap(place.seat, Keys::Probe(key), place.hash, value)) {
          if (listeners_.on_removal) listeners_.Tell(key, *old, RemovalCause::kReplaced);
          return {.stored = true};
        }
      }
    }
    const std::size_t weight = Weigh(key, value);
    Write<Item> write{{std::move(key), std::move(value), place.hash}, place.hash, weight, ttl};
    return PutExclusively(place, write, replace);
  }

  template <class P, class F>
  std::optional<V> Compute(const P& probe, F& f) {
    const Place place = PlaceOf(probe);
    std::optional<V> result;
    std::optional<Write<Item>> write;
    Reporting([&](Departures& departures) {
      Writer writer = Lock(place, departures);
      const Item* const old = writer.Locate(probe, place.hash);
      {
        const NoReentry scope(this);
        std::optional<V> computed = std::invoke(f, old ? std::addressof(old->value) : nullptr);
        if (computed) {
          result.emplace(std::move(*computed));
          write.emplace(Write<Item>{{probe, *result, place.hash}, place.hash});
          write->weight = Weigh(write->entry.key, write->entry.value);
        }
      }
      if (write) {
        writer.ReadClock();
        writer.Store(*write);
      } else {
        place.shard.flights().Discard(probe, place.hash);
        writer.Erase(RemovalCause::kRemoved);
        place.shard.Trim();
      }
    });
    AfterWrite(place);
    return result;
  }

  template <class P>
  std::optional<V> Remove(const P& probe) {
    const KeyHash hash = keys_.HashOf(probe);
    ShardType& shard = shards_[Route(hash)];
    // Kept out of the notices, since its value is returned after the listeners have seen it.
    std::optional<Item> removed;
    Reporting([&](Departures& departures) {
      const std::lock_guard lock(shard.lock());
      shard.Trim();
      shard.flights().Discard(probe, hash.local);
      const Cell* const cell = shard.FindLive(probe, hash.local, shard.Now(), departures);
      if (!cell) return;
      shard.SettledOrder();
      const std::size_t weight = shard.WeightOf(cell->slot());
      removed.emplace(shard.Extract(cell->slot(), RemovalCause::kRemoved));
      context_.budget.Give(weight);
    });
    if (!removed) return std::nullopt;
    listeners_.Tell(removed->key, removed->value, RemovalCause::kRemoved);
    return std::optional<V>(std::in_place, std::move(removed->value));
  }

  void Resize(std::size_t capacity) {
    Reporting([&](Departures& departures) { broker_.Resize(capacity, departures); });
  }

 private:
  std::vector<ShardType> MakeShards() {
    std::vector<typename ShardType::Setup> setups;
    for (std::size_t i = 0; i < context_.shards; ++i) setups.push_back({&context_, &keys_, i});
    return {setups.begin(), setups.end()};
  }

  std::size_t Route(KeyHash hash) const { return Scale(hash.route, context_.shards); }

  LFU_INLINE Place PlaceAt(KeyHash hash) {
    const std::size_t index = Route(hash);
    return {shards_[index], context_.lanes.SeatIn(index), hash.local};
  }

  PutResult PutExclusively(const Place& place, Write<Item>& write, bool replace) {
    PutResult result;
    Reporting([&](Departures& departures) {
      Writer writer = Lock(place, departures);
      const bool present = writer.Locate(Keys::Probe(write.entry.key), place.hash, write.ttl);
      if (present && !replace) return;
      result.stored = writer.Store(write);
      result.evicted = departures.evictions() > 0;
    });
    AfterWrite(place);
    return result;
  }

  void AfterWrite(const Place& place) {
    if (context_.timed.Load()) ReclaimNowAndThen(place.shard, *place.seat.stripe);
  }

  // Reclaiming is a favour, so a call that finds the shard busy skips it.
  template <class F>
  void IfIdle(ShardType& shard, F&& work) {
    Reporting([&](Departures& departures) {
      if (const std::unique_lock lock(shard.lock(), std::try_to_lock); lock) work(departures);
    });
  }

  template <class P>
  ABSL_ATTRIBUTE_NOINLINE void ReclaimKey(ShardType& shard, const P& probe, std::uint32_t hash) {
    IfIdle(shard,
           [&](Departures& departures) { shard.FindLive(probe, hash, shard.Now(), departures); });
  }

  // Writes keep their own shard clean. This reaches the shards that nobody writes to.
  ABSL_ATTRIBUTE_NOINLINE void ReclaimNowAndThen(ShardType& home, Stripe& stripe) {
    constexpr std::uint32_t kPeriod = 8;
    Relaxed<std::uint32_t>& calls = stripe.timed_calls;
    calls.Increment();
    const std::uint32_t call = calls.Load();
    if (call % kPeriod != 0) return;
    const auto own = static_cast<std::size_t>(&home - shards_.data());
    ShardType& shard = shards_[(own + call / kPeriod) % shards_.size()];
    if (context_.timing.Now() < shard.due()) return;
    IfIdle(shard, [&](Departures& departures) {
      shard.Reclaim(shard.Now(), Writer<ShardType>::kReclaimBatch, departures);
    });
  }

  const Keys keys_;
  Context context_;
  std::vector<ShardType> shards_;
  const std::function<std::size_t(const K&, const V&)> weigher_;
  const Listeners<K, V> listeners_;
  Broker<ShardType> broker_;
  WaitingRoom waiting_room_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_OPS_CORE_H_
