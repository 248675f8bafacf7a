// A local cache in front of a Redis, Valkey or Redis Cluster that many servers share. Redis tells
// each of them when a key changes, whoever changed it. Link lfu::redis.
//
//   auto cache = lfu::redis::NearCache<>::Connect({.url = "redis://host", .capacity = 1 << 20});
//   std::thread listener([&] { (*cache)->Run(); });
//   absl::StatusOr<std::string> row = (*cache)->GetOrLoad("user:7", 10min, ReadFromDatabase);
//
// Freshness. A local hit makes no network call. A server sees its own writes at once, and others'
// when their notices arrive. Whatever fails, and even if nobody calls Run, no value is served for
// longer than max_silence after it changed. No local copy outlives its key's expiry in Redis.
//
// Outages. While Redis is away, a call that needs it gives Unavailable within `timeout`, except
// that GetOrLoad runs its loader. Connections are made again as needed, with backoff.
//
// Keys and values are any bytes. docs/redis.md gives the limits, and what is stored in Redis.

#ifndef LFU_REDIS_H_
#define LFU_REDIS_H_

#include <chrono>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/codec.h"
#include "lfu/internal/base/duration.h"
#include "lfu/internal/concepts.h"
#include "lfu/internal/redis/client.h"
#include "lfu/options.h"
#include "lfu/stats.h"

namespace lfu::redis {

// Every duration must be above zero.
struct Options {
  // Required. redis://[user:password@]host[:port][/db], or unix://path. Any node of a cluster.
  std::string url{};

  // Goes before every key in Redis. Every change under it is sent to this server.
  std::string prefix{};

  // Required. Bytes of keys and encoded values to keep locally.
  std::size_t capacity = 0;

  // No local copy is older than this.
  Duration max_ttl = std::chrono::minutes(1);

  // With no word from Redis for this long, local copies are not served.
  Duration max_silence = std::chrono::seconds(3);

  // For connecting, and for each command.
  Duration timeout = std::chrono::seconds(1);

  // How long one server may hold up the others' loads of a key. A slower load is not stored.
  Duration lease = std::chrono::seconds(10);
};

// Values are stored as Codec<V> encodes them, so a std::string is stored as its bytes. Every method
// is safe from any thread. Run, like every other call, must have returned before destruction.
template <Encodable V = std::string>
class NearCache {
 public:
  // Fails, naming the cause, on bad options, or if Redis is away, refuses the password or cannot
  // send notices.
  static absl::StatusOr<std::unique_ptr<NearCache>> Connect(Options options) {
    absl::StatusOr<internal::Client> client = internal::Client::Connect(std::move(options));
    if (!client.ok()) return client.status();
    return std::unique_ptr<NearCache>(new NearCache(*std::move(client)));
  }

  // Returns the value, or std::nullopt if Redis has none, which is remembered too. Never waits for
  // a loader. Gives FailedPrecondition for a key that is not a Redis string, and DataLoss for bytes
  // that do not decode.
  absl::StatusOr<std::optional<V>> Get(std::string_view key) {
    std::optional<V> value;
    absl::Status status = client_.Get(key, DecodeInto(value));
    if (!status.ok()) return status;
    return absl::StatusOr<std::optional<V>>(std::move(value));
  }

  // Returns the value, or stores for `ttl` and returns load(key), a V or an absl::StatusOr<V>.
  //
  // One loader runs for a key across all servers, on its caller's thread, and other callers wait.
  // Those in this process share its error or exception, and elsewhere the next one loads. After a
  // Put or Remove on any server, or once the lease is over, the loaded value is not stored.
  absl::StatusOr<V> GetOrLoad(
      std::string_view key, lfu::internal::AnyDuration ttl,
      lfu::internal::LoadsValueOrStatusOr<std::string_view, V> auto&& load) {
    const auto load_bytes = [&]() -> absl::StatusOr<std::string> {
      const absl::StatusOr<V> loaded = std::invoke(load, std::as_const(key));
      if (!loaded.ok()) return loaded.status();
      return Encode(*loaded);
    };
    std::optional<V> value;
    absl::Status status = client_.GetOrLoad(key, ttl, load_bytes, DecodeInto(value));
    if (!status.ok()) return status;
    return *std::move(value);
  }

  // Stores the value in Redis. A `ttl` of zero or less removes the key, and Duration::max() never
  // expires. After Unavailable, this and Remove may or may not have taken effect.
  absl::Status Put(std::string_view key, const V& value,
                   lfu::internal::AnyDuration ttl = (Duration::max)()) {
    return client_.Put(key, Encode(value), ttl);
  }

  // Succeeds whether or not the key was there.
  absl::Status Remove(std::string_view key) { return client_.Remove(key); }

  // The library starts no thread. Give one to Run, or call Poll from your own loop at least three
  // times in each max_silence. With neither, every read goes to Redis once max_silence has passed.

  // Applies notices and reconnects until Stop, even a Stop that came first.
  void Run() { client_.Run(); }
  void Stop() { client_.Stop(); }

  // Does Run's work until it has applied some notices, or for `wait`. Returns the reason if the
  // notices of some node cannot be heard; later calls try again.
  absl::Status Poll(lfu::internal::AnyDuration wait) { return client_.Poll(wait); }

  // Of the local cache. A miss is a Get or GetOrLoad that needed Redis, and a load is a read of it.
  CacheMetrics Metrics() const { return client_.Metrics(); }

 private:
  explicit NearCache(internal::Client client) : client_(std::move(client)) {}

  static std::string Encode(const V& value) {
    std::string bytes;
    Codec<V>::Encode(value, bytes);
    return bytes;
  }

  static auto DecodeInto(std::optional<V>& value) {
    return [&value](std::string_view bytes) {
      absl::StatusOr<V> decoded = Codec<V>::Decode(bytes);
      if (!decoded.ok()) return std::move(decoded).status();
      value.emplace(*std::move(decoded));
      return absl::OkStatus();
    };
  }

  internal::Client client_;
};

}  // namespace lfu::redis

#endif  // LFU_REDIS_H_
