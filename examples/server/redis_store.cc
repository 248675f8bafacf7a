#include "redis_store.h"

#include <cstddef>
#include <future>
#include <memory>
#include <string>
#include <string_view>
#include <thread>
#include <utility>

#include "asio/awaitable.hpp"
#include "asio/co_spawn.hpp"
#include "asio/strand.hpp"
#include "asio/use_future.hpp"
#include "lfu/redis.h"
#include "workers.h"

namespace example {
namespace {

using NearCache = lfu::redis::NearCache<std::string>;

// A near cache blocks on all but a local hit, so every call of it is made by a worker.
class RedisStore final : public Store {
 public:
  RedisStore(asio::io_context& loop, Origin& origin, const Flags& flags,
             std::unique_ptr<NearCache> cache)
      : loop_(loop),
        origin_(origin),
        origin_is_shared_(flags.origin_port != 0),
        ttl_(flags.expire.count() == 0 ? lfu::Duration::max() : flags.expire),
        cache_(std::move(cache)),
        workers_(flags.redis_threads),
        listener_([this] { cache_->Run(); }) {}

  ~RedisStore() override {
    cache_->Stop();
    listener_.join();
  }

  // However many servers miss one key together, the origin is read once.
  asio::awaitable<absl::StatusOr<Item>> Read(std::string key) override {
    return workers_.Run([this, key = std::move(key)]() -> absl::StatusOr<Item> {
      absl::StatusOr<std::string> bytes =
          cache_->GetOrLoad(key, ttl_, [this](std::string_view missing) { return Load(missing); });
      if (!bytes.ok()) return bytes.status();
      return MakeItem(*std::move(bytes));
    });
  }

  // Two servers' writes can reach the origin in one order and Redis in the other, so the item is
  // removed, and the next read asks the origin. But an origin in memory is this server's alone, and
  // the others can learn of the item only through Redis.
  asio::awaitable<absl::Status> Write(std::string key, Item item) override {
    absl::Status status = co_await origin_.Write(key, item);
    const bool publish = status.ok() && item && !origin_is_shared_;
    // After a failure too, as the origin may have taken the write all the same.
    const auto tell_redis = [&] {
      return publish ? cache_->Put(key, *item, ttl_) : cache_->Remove(key);
    };
    const absl::Status told = co_await workers_.Run(tell_redis);
    status.Update(told);
    co_return status;
  }

  lfu::CacheMetrics Metrics() const override { return cache_->Metrics(); }

  absl::StatusOr<Ranking> Hottest(std::size_t /*n*/) const override {
    return absl::UnimplementedError("with --redis, keys are not ranked");
  }

 private:
  // The origin's coroutine runs on the loop, while the worker waits for it.
  absl::StatusOr<std::string> Load(std::string_view key) {
    const absl::StatusOr<Item> item =
        asio::co_spawn(asio::make_strand(loop_), origin_.Read(std::string(key)), asio::use_future)
            .get();
    if (!item.ok()) return item.status();
    return **item;
  }

  asio::io_context& loop_;
  Origin& origin_;
  const bool origin_is_shared_;
  const lfu::Duration ttl_;
  const std::unique_ptr<NearCache> cache_;
  Workers workers_;
  std::thread listener_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> ConnectRedisStore(asio::io_context& loop, Origin& origin,
                                                         const Flags& flags) {
  absl::StatusOr<std::unique_ptr<NearCache>> cache =
      NearCache::Connect({.url = flags.redis,
                          .prefix = flags.redis_prefix,
                          .capacity = flags.capacity_bytes,
                          .timeout = flags.redis_timeout});
  if (!cache.ok()) return cache.status();
  return std::make_unique<RedisStore>(loop, origin, flags, *std::move(cache));
}

}  // namespace example
