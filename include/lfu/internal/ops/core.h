// All that a cache is made of, and the routing of keys to shards. The calls are in the files beside
// this one. Each hashes once, works in one shard under its lock, and delivers its notices after the
// unlock.

#ifndef LFU_INTERNAL_OPS_CORE_H_
#define LFU_INTERNAL_OPS_CORE_H_

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "absl/base/attributes.h"
#include "absl/status/status.h"
#include "lfu/internal/ops/broker.h"
#include "lfu/internal/shard/context.h"
#include "lfu/internal/shard/nesting.h"
#include "lfu/internal/shard/notices.h"
#include "lfu/internal/shard/shard.h"
#include "lfu/internal/shard/waiting_room.h"
#include "lfu/internal/shard/write_guard.h"
#include "lfu/internal/store/key_ops.h"
#include "lfu/options.h"

namespace lfu::internal {

// What a caller has said about a value's lifetime.
struct TtlRequest {
  std::optional<Duration> ttl{};
  bool keeps = false;  // If so, `ttl` is only for an absent key.
};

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

  // How many expired entries a call reclaims in passing. More than one, so that they cannot pile
  // up, and few enough that their notices need no allocation.
  static constexpr std::size_t kReclaimBatch = 4;

  // Where one key belongs, for the calling thread.
  struct Place {
    ShardType& shard;
    Stripe& stripe;
    std::uint32_t hash;
  };

  // What load/ keeps for the whole cache.
  struct Loading {
    const std::function<StaleValue(const K&, const absl::Status&)> on_refresh_failure;
    WaitingRoom room{};
    // How many Completions have gone to work in the cache, and how many have left it.
    std::atomic<std::size_t> entered{0};
    std::atomic<std::size_t> left{0};
    std::atomic<void (*)(Core&)> close{nullptr};  // Set once a load may outlive its call.
  };

  // The options must be valid.
  Core(Options<K, V> options, Hash hash, Eq eq, std::size_t max_slots = kMaxSlots)
      : context_(options, max_slots),
        keys_(std::move(hash), std::move(eq), context_.seed),
        shards_(MakeShards()),
        weigher_(std::move(options.weigher)),
        expire_after_(std::move(options.expire_after)),
        listeners_{std::move(options.on_evict), std::move(options.on_removal)},
        broker_(shards_, context_.budget, context_.order),
        loading_{std::move(options.on_refresh_failure)} {}

  const Keys& keys() const { return keys_; }
  Context& context() { return context_; }
  const Budget& budget() const { return context_.budget; }
  std::span<ShardType> shards() { return shards_; }
  const Listeners<K, V>& listeners() const { return listeners_; }
  Broker<ShardType>& broker() { return broker_; }
  Loading& loading() { return loading_; }

  LFU_INLINE ShardType& ShardAt(KeyHash hash) { return shards_[Route(hash)]; }

  LFU_INLINE Place PlaceAt(KeyHash hash) {
    const std::size_t index = Route(hash);
    return {shards_[index], context_.lanes.Mine()[index], hash.local};
  }

  template <class P>
  LFU_INLINE Place PlaceOf(const P& probe) {
    return PlaceAt(keys_.HashOf(probe));
  }

  // Calls `work(departures)`, then the listeners.
  template <class F>
  LFU_INLINE void Reporting(F&& work) {
    Departures::Around(listeners_, work);
  }

  // Whether writing a value changes no weight and no deadline.
  bool stores_values_alone() const {
    return !context_.weighted && !context_.timed.Load() && !expire_after_;
  }

  // These three call the user's functions.

  LFU_INLINE std::size_t Weigh(const K& key, const V& value) const {
    return context_.weighted ? (std::max)(weigher_(key, value), std::size_t{1}) : 1;
  }

  LFU_INLINE Lifetime LifetimeOf(const K& key, const V& value, const TtlRequest& request) const {
    Lifetime lifetime = UsualLifetime(request);
    if (expire_after_ && !request.ttl) lifetime.ttl = expire_after_(key, value);
    return lifetime;
  }

  // Sets the weight of a write, and its lifetime unless it is known to keep the old one.
  void Describe(Write<Item>& write, typename Item::Scratch& scratch,
                const TtlRequest& request) const {
    if (!context_.weighted && !expire_after_) {
      if (!write.lifetime.keeps) write.lifetime = UsualLifetime(request);
      return;
    }
    const K& key = write.entry.key(scratch);
    write.weight = Weigh(key, write.entry.value());
    if (!write.lifetime.keeps) write.lifetime = LifetimeOf(key, write.entry.value(), request);
  }

  // Writes keep their own shard clean. Now and then this reaches one that nobody writes to.
  // Requires that no lock is held.
  LFU_INLINE void Tidy(Stripe& stripe) {
    if (!context_.timed.Load()) return;
    const std::uint16_t left = stripe.calls_until_tidy.Load();
    stripe.calls_until_tidy.Store(static_cast<std::uint16_t>(left - 1));
    if (left == 0) [[unlikely]] {
      TidyNextShard(stripe);
    }
  }

  // Calls `work(guard, departures)` as a favour: not if the shard is busy, nor from a callback.
  template <class F>
  void IfIdle(ShardType& shard, F&& work) {
    if (Nesting::InCallback()) return;
    Reporting([&](Departures& departures) {
      if (shard.lock().try_lock()) work(WriteGuard(shard, std::adopt_lock), departures);
    });
  }

 private:
  std::vector<ShardType> MakeShards() {
    std::vector<typename ShardType::Setup> setups;
    for (std::size_t i = 0; i < context_.shards; ++i) setups.push_back({&context_, &keys_, i});
    return {setups.begin(), setups.end()};
  }

  LFU_INLINE std::size_t Route(KeyHash hash) const { return Scale(hash.route, context_.shards); }

  LFU_INLINE Lifetime UsualLifetime(const TtlRequest& request) const {
    if (request.ttl) return {*request.ttl, false, request.keeps};
    return {context_.timing.after_write, context_.timing.jitter != 0, request.keeps};
  }

  ABSL_ATTRIBUTE_NOINLINE void TidyNextShard(Stripe& stripe) {
    // A user's clock may jump, so only under the steady one is a clean shard a reason to slow down.
    constexpr std::uint16_t kBusyPeriod = 8;
    constexpr std::uint16_t kIdlePeriod = 64;
    stripe.calls_until_tidy.Store(kBusyPeriod - 1);
    const std::size_t index = stripe.next_to_tidy.Load();
    ShardType& shard = shards_[index];
    const Timing& timing = context_.timing;
    const Instant due = shard.due();
    if (const Instant overdue = timing.Overdue(timing.NowUnlessBefore(due)); overdue >= due) {
      IfIdle(shard, [overdue](const WriteGuard<ShardType>& guard, Departures& departures) {
        guard.Reclaim(overdue, kReclaimBatch, departures);
      });
    } else if (!timing.clock) {
      stripe.calls_until_tidy.Store(kIdlePeriod - 1);
    }
    stripe.next_to_tidy.Store(
        static_cast<std::uint16_t>(index + 1 == shards_.size() ? 0 : index + 1));
  }

  Context context_;
  const Keys keys_;
  std::vector<ShardType> shards_;
  const std::function<std::size_t(const K&, const V&)> weigher_;
  const std::function<Duration(const K&, const V&)> expire_after_;
  const Listeners<K, V> listeners_;
  Broker<ShardType> broker_;
  Loading loading_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_OPS_CORE_H_
