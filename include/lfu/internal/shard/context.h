#ifndef LFU_INTERNAL_SHARD_CONTEXT_H_
#define LFU_INTERNAL_SHARD_CONTEXT_H_

#include <cstddef>
#include <cstdint>
#include <optional>

#include "lfu/internal/base/port.h"
#include "lfu/internal/base/relaxed.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/shard/budget.h"
#include "lfu/internal/shard/lanes.h"
#include "lfu/internal/store/order.h"
#include "lfu/internal/store/timing.h"
#include "lfu/options.h"

namespace lfu::internal {

LFU_EXPORT std::size_t DefaultShardCount(std::size_t capacity, bool weighted, Policy policy);
LFU_EXPORT std::uint64_t RandomSeed();

// What a cache's shards have in common, apart from anything with a key or value type.
struct Context {
  template <class K, class V>
  Context(const Options<K, V>& options, std::size_t slot_limit)
      : weighted(options.weigher != nullptr),
        shards(options.shards != 0 ? options.shards
                                   : DefaultShardCount(options.capacity, weighted, options.policy)),
        seed(options.hash_seed ? *options.hash_seed : RandomSeed()),
        lanes(shards, options.capacity),
        order{options.policy, options.max_frequency, weighted, options.miss_cost},
        max_slots(slot_limit),
        timing{OrNever(options.expire_after_write), OrNever(options.expire_after_access),
               OrNever(options.refresh_after_write), options.expiry_jitter, options.clock},
        budget(options.capacity, weighted) {}

  static Duration OrNever(Duration span) { return span == Duration::zero() ? kForever : span; }

  const bool weighted;
  // Whether any shard has ever kept deadlines. Relaxed: it only turns on the search for expired
  // entries, which takes the locks it needs.
  Relaxed<bool> timed;
  const std::size_t shards;
  const std::uint64_t seed;
  Lanes lanes;
  const OrderOptions order;
  const std::size_t max_slots;  // kMaxSlots, except in the test of that limit.
  const Timing timing;
  Budget budget;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_CONTEXT_H_
