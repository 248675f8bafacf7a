// The one door through which tests and tools look inside a cache.

#ifndef LFU_TOOLS_COMMON_TEST_ACCESS_H_
#define LFU_TOOLS_COMMON_TEST_ACCESS_H_

#include <algorithm>
#include <cstddef>
#include <memory>
#include <mutex>
#include <thread>

#include "lfu/cache.h"

namespace lfu::internal {

struct TestAccess {
  // A cache whose shards each run out of slot numbers at `limit`.
  template <class Cache, class K, class V>
  static Cache WithSlotLimit(const Options<K, V>& options, std::size_t limit) {
    Cache cache(options);
    const auto& keys = cache.core().keys();
    cache.core_ = std::make_unique<typename Cache::Core>(options, keys.hash(), keys.eq(), limit);
    return cache;
  }

  // Whether all of the cache's invariants hold. No other call may be under way.
  template <class Cache>
  static bool IsConsistent(const Cache& cache) {
    return internal::IsConsistent(cache.core());
  }

  template <class Cache, class K>
  static std::size_t ShardOf(const Cache& cache, const K& key) {
    auto& core = *cache.core_;
    return static_cast<std::size_t>(&core.PlaceOf(key).shard - core.shards().data());
  }

  // Whether no shard is locked, not even shared. The caller may be inside a call of the cache's.
  template <class Cache>
  static bool IsUnlocked(const Cache& cache) {
    bool unlocked = true;
    std::thread([&] {
      for (auto& shard : cache.core().shards()) {
        unlocked = unlocked && std::unique_lock(shard.lock(), std::try_to_lock).owns_lock();
      }
    }).join();
    return unlocked;
  }

  // Whether a thread waits for some shard's lock. The caller may be the one that holds it.
  template <class Cache>
  static bool IsAwaited(const Cache& cache) {
    return std::ranges::any_of(cache.core_->shards(), [](auto& shard) {
      const bool waits_for_me = shard.lock().has_writer() && shard.MyStripe().occupied.load();
      return waits_for_me || shard.lock().is_awaited();
    });
  }

  // A function that tells whether this thread, the cache's only user, holds the first shard's lock.
  template <class Cache>
  static auto WatchLock(const Cache& cache) {
    auto& shard = cache.core().shards()[0];
    return [&lock = shard.lock(), &stripe = shard.MyStripe()] {
      return lock.has_writer() || stripe.occupied.load();
    };
  }

  // How many callers have joined the key's load, apart from the one that runs it. A miss is counted
  // before its caller joins, so Metrics cannot tell.
  template <class Cache, class K>
  static int WaitersFor(const Cache& cache, const K& key) {
    return WithFlight(cache, key, [](const auto* flight) {
      return flight ? static_cast<int>(flight->waiters.size()) : 0;
    });
  }

  // Whether the key's loader is blocked on a load that this thread leads.
  template <class Cache, class K>
  static bool WaitsForThisThread(const Cache& cache, const K& key) {
    return WithFlight(cache, key, [&](const auto* flight) {
      return flight && cache.core().loading().room.WaitsForThisThread(flight->thread);
    });
  }

 private:
  // Returns `f(flight)`, of the key's current flight or null, under the shard's lock.
  template <class Cache, class K, class F>
  static auto WithFlight(const Cache& cache, const K& key, F f) {
    const auto place = cache.core().PlaceOf(key);
    const WriteGuard guard(place.shard);
    return f(guard.flights().Find(cache.core().keys(), key, place.hash).current);
  }
};

}  // namespace lfu::internal

#endif  // LFU_TOOLS_COMMON_TEST_ACCESS_H_
