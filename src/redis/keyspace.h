#ifndef LFU_SRC_REDIS_KEYSPACE_H_
#define LFU_SRC_REDIS_KEYSPACE_H_

#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/redis.h"
#include "src/redis/copy.h"
#include "src/redis/directory.h"

namespace lfu::redis::internal {

// What came of asking for a lease.
struct Claim {
  Copy found;  // The key may have been stored meanwhile.
  bool granted = false;
  Duration remaining{};  // Of the lease, whoever has it.
};

// The commands that read and write keys and their leases. Each call ends within the timeout.
//
// A lease is a key of its own that holds its owner's random token. A loaded value is stored only if
// the token is still there, and writes delete it, which is how they win over a load. Only Commit
// names two keys in one command, because a cluster refuses that while their slot is moving.
class Keyspace {
 public:
  Keyspace(const Options& options, Directory& directory)
      : options_(options), directory_(directory) {}

  absl::StatusOr<Copy> Read(std::string_view key, TimePoint deadline) const;
  absl::Status Write(std::string_view key, std::string_view bytes, Duration ttl) const;
  absl::Status Erase(std::string_view key) const;

  absl::StatusOr<Claim> Acquire(std::string_view key, std::string_view token) const;

  // Stores the value and ends the lease. Returns false if the lease was lost or the key is there.
  absl::StatusOr<bool> Commit(std::string_view key, std::string_view token, std::string_view bytes,
                              Duration ttl) const;

  // Ends the lease, if it is still this token's.
  absl::Status Release(std::string_view key, std::string_view token) const;

  // The key that a notice is about, be it for the key or for its lease.
  std::string_view KeyOf(std::string_view name) const;

  TimePoint Deadline() const { return After(Now(), options_.timeout); }

 private:
  absl::StatusOr<std::string> NameOf(std::string_view key) const;

  const Options& options_;
  Directory& directory_;
};

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_KEYSPACE_H_
