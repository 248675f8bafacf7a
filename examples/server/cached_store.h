// A cache in front of an origin. This is the part to copy into a server of your own.

#ifndef LFU_EXAMPLES_SERVER_CACHED_STORE_H_
#define LFU_EXAMPLES_SERVER_CACHED_STORE_H_

#include <cstddef>
#include <exception>
#include <mutex>
#include <string>
#include <unordered_map>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "asio/awaitable.hpp"
#include "asio/co_spawn.hpp"
#include "asio/io_context.hpp"
#include "asio/strand.hpp"
#include "asio/use_awaitable.hpp"
#include "flags.h"
#include "lfu/asio.h"
#include "lfu/cache.h"
#include "origin.h"
#include "store.h"

namespace example {

class CachedStore final : public Store {
 public:
  using Cache = lfu::Cache<std::string, Item>;

  CachedStore(asio::io_context& loop, Origin& origin, const Flags& flags)
      : loop_(loop),
        origin_(origin),
        no_cache_(flags.no_cache),
        cache_({.capacity = flags.capacity_bytes,
                .policy = lfu::Policy::kAdaptive,
                .weigher = Weigh,
                .expire_after_write = flags.expire,
                .refresh_after_write = flags.refresh,
                .on_refresh_failure = DropIfDeleted}) {}

  // However many requests miss one key together, the origin is read once, and no thread waits.
  asio::awaitable<absl::StatusOr<Item>> Read(std::string key) override {
    if (no_cache_) return origin_.Read(std::move(key));
    // A coroutine of its own, as a load serves many requests and a refresh outlasts its one.
    const auto start = [this](const std::string& missing, const lfu::Completion<Item>& completion) {
      asio::co_spawn(asio::make_strand(loop_), origin_.Read(missing),
                     [completion](const std::exception_ptr& thrown, absl::StatusOr<Item> item) {
                       // A completion that is dropped fails its load.
                       if (!thrown) completion.Finish(std::move(item));
                     });
    };
    return lfu::AsyncGetOrLoad(cache_, std::move(key), start, asio::use_awaitable);
  }

  // The origin goes first: a load that read it too early is then either overwritten here or, if
  // still under way, never stored.
  asio::awaitable<absl::Status> Write(std::string key, Item item) override {
    BeginWrite(key);
    absl::Status status;
    try {
      status = co_await origin_.Write(key, item);
    } catch (const std::exception& error) {
      status = absl::UnknownError(error.what());
    }
    EndWrite(key, status.ok() && !no_cache_ ? std::move(item) : nullptr);
    co_return status;
  }

  lfu::CacheMetrics Metrics() const override { return cache_.Metrics(); }
  absl::StatusOr<Ranking> Hottest(std::size_t n) const override { return cache_.Hottest(n); }

  Cache& cache() { return cache_; }

 private:
  // The writes of one key that are under way.
  struct Writers {
    std::size_t count = 0;
    bool overlapped = false;
  };

  void BeginWrite(const std::string& key) {
    const std::lock_guard lock(mutex_);
    Writers& writers = writers_[key];
    if (++writers.count > 1) writers.overlapped = true;
  }

  // Only the origin knows which of two overlapping writes came last, so neither is cached.
  void EndWrite(const std::string& key, Item written) {
    const std::lock_guard lock(mutex_);
    Writers& writers = writers_.at(key);
    const bool alone = !writers.overlapped;
    if (--writers.count == 0) writers_.erase(key);
    if (written && alone) {
      cache_.Put(key, std::move(written));
    } else {
      cache_.Remove(key);
    }
  }

  // Without an allowance for bookkeeping, tiny items would take many times the budget.
  static std::size_t Weigh(const std::string& key, const Item& item) {
    constexpr std::size_t kOverhead = 200;
    return key.size() + item->size() + kOverhead;
  }

  // While the origin is merely down, the old item is better than none.
  static lfu::StaleValue DropIfDeleted(const std::string& /*key*/, const absl::Status& failure) {
    return absl::IsNotFound(failure) ? lfu::StaleValue::kRemove : lfu::StaleValue::kKeep;
  }

  asio::io_context& loop_;
  Origin& origin_;
  const bool no_cache_;
  Cache cache_;
  std::mutex mutex_;  // Guards writers_.
  std::unordered_map<std::string, Writers> writers_;
};

}  // namespace example

#endif  // LFU_EXAMPLES_SERVER_CACHED_STORE_H_
