#ifndef LFU_SRC_REDIS_LOADS_H_
#define LFU_SRC_REDIS_LOADS_H_

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "lfu/redis.h"
#include "src/redis/copies.h"
#include "src/redis/keyspace.h"
#include "src/redis/listener.h"
#include "src/redis/waiters.h"

namespace lfu::redis::internal {

// One load of a key for the whole fleet. In each process one caller leads and the others share its
// result. Of the leaders, the one that gets the lease loads, and the others wait for a notice.
class Loads {
 public:
  struct Request {
    std::string_view key;
    Duration ttl;
    Loader load;
    bool known_absent;  // So the first read can be skipped.
  };

  Loads(const Options& options, const Keyspace& keyspace, Copies& copies, Waiters& waiters,
        Listener& listener);

  // The copy has a value.
  absl::StatusOr<Copy> GetOrLoad(const Request& request);

  // Later callers will not join the load that is under way.
  void Discard(std::string_view key) { flights_.Remove(key); }

 private:
  class Lease;

  // In the result of these, `expires` is when a caller must have come by to share it.
  absl::StatusOr<Copy> Lead(const Request& request);
  absl::StatusOr<Copy> LoadAndStore(const Request& request, Lease& lease);
  Copy Share(Copy copy) const;

  void Await(Waiters::Watch& watch, Duration lease);

  const Options& options_;
  const Keyspace& keyspace_;
  Copies& copies_;
  Waiters& waiters_;
  Listener& listener_;

  // Keeps nothing. It is apart from the copies so that a Get never waits for a loader.
  CopyCache flights_;
};

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_LOADS_H_
