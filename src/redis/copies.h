#ifndef LFU_SRC_REDIS_COPIES_H_
#define LFU_SRC_REDIS_COPIES_H_

#include <atomic>
#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/cache.h"
#include "lfu/redis.h"
#include "src/redis/copy.h"
#include "src/redis/keyspace.h"

namespace lfu::redis::internal {

using CopyCache = Cache<std::string, Copy>;

// The local cache.
class Copies {
 public:
  enum class Found { kNothing, kAbsence, kValue };

  Copies(const Options& options, const Keyspace& keyspace);

  // Looks for a copy that may be served, and calls use(std::string_view) on its value.
  template <class Use>
  Found Find(std::string_view key, Use use) {
    const TimePoint now = Now();
    Found found = Found::kNothing;
    cache_.Visit(key, [&](const Copy& copy) {
      if (!copy.Servable(now)) return;
      found = copy.bytes ? Found::kValue : Found::kAbsence;
      if (copy.bytes) use(*copy.bytes);
    });
    return found;
  }

  // Reads the key from Redis, once for concurrent callers, and keeps it if it may.
  absl::StatusOr<Copy> Fetch(std::string_view key);

  // These also discard reads under way, whose replies a notice may have overtaken.
  void Drop(std::string_view key) { cache_.Remove(key); }
  void DropAll() { cache_.Clear(); }

  // The cache's own count would have a call's Find and its Fetch as two misses.
  void CountMiss() { ++misses_; }
  CacheMetrics Metrics() const;

 private:
  const Keyspace& keyspace_;
  CopyCache cache_;
  std::atomic<std::uint64_t> misses_ = 0;
};

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_COPIES_H_
