#include "src/redis/copies.h"

namespace lfu::redis::internal {
namespace {

lfu::Options<std::string, Copy> CacheOptions(std::size_t capacity) {
  return {
      .capacity = capacity,
      // It remembers how popular a key was after a notice has removed it.
      .policy = Policy::kAdaptive,
      .weigher =
          [capacity](const std::string& key, const Copy& copy) {
            if (!copy.trust) return capacity + 1;  // Too heavy, so it is served and not kept.
            return key.size() + (copy.bytes ? copy.bytes->size() : 0);
          },
      // To free its room. This can run a moment late, so Servable checks as well.
      .expire_after = [](const std::string& /*key*/,
                         const Copy& copy) { return copy.expires - Now(); },
  };
}

}  // namespace

Copies::Copies(const Options& options, const Keyspace& keyspace)
    : keyspace_(keyspace), cache_(CacheOptions(options.capacity)) {}

absl::StatusOr<Copy> Copies::Fetch(std::string_view key) {
  const TimePoint started = Now();
  const TimePoint deadline = keyspace_.Deadline();
  const auto read = [&](const std::string& /*key*/) { return keyspace_.Read(key, deadline); };
  while (true) {
    absl::StatusOr<Copy> copy = cache_.GetOrLoad(key, read);
    if (!copy.ok() || copy->asked >= started || copy->Servable(Now())) return copy;
    // It is older than this call, and nothing vouches for it. The next read starts after the Drop.
    Drop(key);
  }
}

CacheMetrics Copies::Metrics() const {
  CacheMetrics metrics = cache_.Metrics();
  metrics.misses = misses_;
  return metrics;
}

}  // namespace lfu::redis::internal
