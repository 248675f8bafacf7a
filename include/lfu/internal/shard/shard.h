// One shard: a store, and what guards it. Only a ReadGuard or a WriteGuard reaches inside.

#ifndef LFU_INTERNAL_SHARD_SHARD_H_
#define LFU_INTERNAL_SHARD_SHARD_H_

#include <cstddef>
#include <cstdint>
#include <memory>

#include "absl/base/attributes.h"
#include "lfu/internal/base/clock.h"
#include "lfu/internal/base/hash.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/relaxed.h"
#include "lfu/internal/shard/context.h"
#include "lfu/internal/shard/flights.h"
#include "lfu/internal/shard/hit_log.h"
#include "lfu/internal/shard/lanes.h"
#include "lfu/internal/shard/notices.h"
#include "lfu/internal/shard/shard_lock.h"
#include "lfu/internal/store/store.h"
#include "lfu/stats.h"

namespace lfu::internal {

template <class Shard>
class ReadGuard;
template <class Shard>
class WriteGuard;

// The public methods need no lock.
template <class KeysType, class V>
class alignas(kCacheLine) Shard {
 public:
  using Keys = KeysType;
  using Value = V;
  using StoreType = Store<Keys, V>;
  using Item = typename StoreType::Item;
  using Departures = Notices<Item>;

  struct Setup {
    Context* context;
    const Keys* keys;
    std::size_t index;
  };

  explicit Shard(const Setup& setup)
      : lock_({&setup.context->lanes, setup.index}),
        store_(*setup.keys, setup.context->timing, setup.context->order,
               Mix(setup.context->seed) + Mix(setup.index)),
        context_(*setup.context),
        keys_(*setup.keys),
        stripes_{&context_.lanes, setup.index} {}

  ShardLock& lock() { return lock_; }
  Stripe& MyStripe() { return context_.lanes.Mine()[stripes_.shard]; }

  // See Store.
  std::size_t evictable() const { return store_.evictable(); }
  Instant due() const { return store_.due(); }
  const void* GuessHome(std::uint32_t hash) const { return store_.GuessHome(hash); }

  // An empty store, for WriteGuard::HandOver.
  std::unique_ptr<StoreType> NewStore() const {
    return std::make_unique<StoreType>(keys_, context_.timing, context_.order, 0);
  }

  // Starts to fetch the lines that an insertion needs and other cores are likely to hold.
  LFU_INLINE void PrefetchForInsertion(std::uint32_t hash) {
    lock_.PrefetchForWriter();
    PrefetchToWrite(&counters_);
    PrefetchToWrite(GuessHome(hash));
  }

  void AddCounters(CacheMetrics& metrics) const {
    stripes_.ForEach(context_.lanes.all(), [&](const Stripe& stripe) {
      metrics.hits += stripe.hits.Load();
      metrics.misses += stripe.misses.Load();
    });
    metrics.hits += counters_.hits.Load();
    metrics.misses += counters_.misses.Load();
    metrics.evictions += counters_.evictions.Load();
    metrics.expirations += counters_.expirations.Load();
    metrics.loads += counters_.loads.Load();
    metrics.load_failures += counters_.load_failures.Load();
  }

 private:
  friend ReadGuard<Shard>;
  friend WriteGuard<Shard>;

  // Relaxed: Metrics infers nothing else from these. Readers that are not their stripe's occupant
  // add to the last two, and the exclusive lock's holder to the rest.
  struct Counters {
    Relaxed<std::uint64_t> evictions, loads, load_failures, expirations, hits, misses;
  };

  // Logs a hit. The caller is the stripe's occupant, or else a writer and `shared` is false.
  LFU_INLINE void Log(Stripe& stripe, Cell& cell, bool shared) {
    const Slot slot = cell.Mark();
    if (!HitLog::TryAppend(stripe, slot)) LogWhenFull(stripe, slot, shared);
  }

  ABSL_ATTRIBUTE_NOINLINE void LogWhenFull(Stripe& stripe, Slot slot, bool shared) {
    const std::size_t share = context_.budget.capacity() / context_.shards;
    const std::size_t limit = HitLog::Limit(store_.size(), share, context_.lanes.used());
    // A whole log takes a hundred times as long as the write that would be waiting for it.
    hit_log_.MakeRoom(stripe, store_, limit, [&] { return shared && lock_.has_writer(); });
    HitLog::TryAppend(stripe, slot);
  }

  // Writers write these, and the lines that a miss needs come first.
  ShardLock lock_;
  alignas(kCacheLine) Flights<Keys> flights_;
  Slot next_victim_ = kNoSlot;  // A guess.
  Counters counters_;
  HitLog hit_log_;

  alignas(kCacheLine) StoreType store_;
  Context& context_;
  const Keys& keys_;
  const ShardStripes stripes_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_SHARD_H_
