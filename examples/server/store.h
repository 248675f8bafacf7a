// A cache in front of an origin. This is the part to copy into a server of your own.

#ifndef LFU_EXAMPLES_SERVER_STORE_H_
#define LFU_EXAMPLES_SERVER_STORE_H_

#include <chrono>
#include <cstddef>
#include <mutex>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "lfu/cache.h"
#include "origin.h"

namespace example {

struct StoreOptions {
  std::size_t capacity_bytes = std::size_t{64} << 20;
  std::chrono::milliseconds expire{60'000};
  std::chrono::milliseconds refresh{10'000};
  std::chrono::milliseconds origin_delay{20};
  bool no_cache = false;
};

class Store {
 public:
  explicit Store(const StoreOptions& options)
      : no_cache_(options.no_cache),
        origin_(options.origin_delay),
        cache_({.capacity = options.capacity_bytes,
                .policy = lfu::Policy::kLfu,
                .weigher = Weigh,
                .expire_after_write = options.expire,
                .refresh_after_write = options.refresh}) {}

  // However many requests miss one key together, the origin is read once.
  absl::StatusOr<Item> Read(const std::string& key) {
    const auto load = [this](const std::string& missing) { return origin_.Read(missing); };
    return no_cache_ ? load(key) : cache_.GetOrLoad(key, load);
  }

  // Null deletes the item. The origin goes first: a load that read it too early is then either
  // overwritten here or, if still under way, never stored.
  void Write(const std::string& key, Item item) {
    const std::lock_guard lock(write_mutex_);
    origin_.Write(key, item);
    if (item && !no_cache_) {
      cache_.Put(key, std::move(item));
    } else {
      cache_.Remove(key);
    }
  }

  const lfu::Cache<std::string, Item>& cache() const { return cache_; }

 private:
  // Without an allowance for bookkeeping, tiny items would take many times the budget.
  static std::size_t Weigh(const std::string& key, const Item& item) {
    constexpr std::size_t kOverhead = 200;
    return key.size() + item->size() + kOverhead;
  }

  const bool no_cache_;
  Origin origin_;
  lfu::Cache<std::string, Item> cache_;
  std::mutex write_mutex_;  // Makes two writes reach the origin and the cache in the same order.
};

}  // namespace example

#endif  // LFU_EXAMPLES_SERVER_STORE_H_
