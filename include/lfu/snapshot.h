// Saves a cache and restores it, so that a process starts warm. docs/snapshots.md is the manual.
//
//   lfu::Restore(cache, path).IgnoreError();  // At the start. Without it, the cache is just cold.
//   ...
//   absl::StatusOr<lfu::SnapshotReport> saved = lfu::Save(cache, path);
//
// Keys and values need a Codec. If one throws, the exception propagates, the cache stays whole, and
// a path keeps what it had. Every error names the path and the cause.

#ifndef LFU_SNAPSHOT_H_
#define LFU_SNAPSHOT_H_

#include <chrono>
#include <cstddef>
#include <filesystem>
#include <functional>
#include <iosfwd>
#include <string>

#include "absl/status/statusor.h"
#include "lfu/cache.h"
#include "lfu/codec.h"
#include "lfu/internal/snapshot/save_and_restore.h"

namespace lfu {

struct SnapshotOptions {
  // Your name for the layout of your own types. Restore needs the same one.
  std::string schema{};

  // Tells how long a snapshot has lain. Empty is the system clock.
  std::function<std::chrono::system_clock::time_point()> wall_clock{};
};

struct SnapshotReport {
  std::size_t entries = 0;  // Saved or restored.
  std::size_t expired = 0;  // Too old to be.
  std::size_t skipped = 0;  // Not restored: no room, already there, or refused by Decode.

  bool operator==(const SnapshotReport&) const = default;
};

// Saves every entry that is there from start to end, and no key twice. Other calls go on meanwhile,
// and no use is counted. Codec::Encode runs under a lock, and must not call the cache.
//
// The file is replaced atomically and durably, by one that only its owner can read.
template <Encodable K, Encodable V, class Hash, class Eq>
absl::StatusOr<SnapshotReport> Save(const Cache<K, V, Hash, Eq>& cache,
                                    const std::filesystem::path& path,
                                    SnapshotOptions options = {}) {
  return internal::SaveTo<SnapshotReport>(cache, path, options);
}

// The stream must be binary. It is flushed.
template <Encodable K, Encodable V, class Hash, class Eq>
absl::StatusOr<SnapshotReport> Save(const Cache<K, V, Hash, Eq>& cache, std::ostream& stream,
                                    SnapshotOptions options = {}) {
  return internal::SaveTo<SnapshotReport>(cache, stream, options);
}

// Adds the saved entries with their frequencies and deadlines, most valuable first, while there is
// room. It evicts nothing, calls no callback, and leaves alone a key that is present or being
// loaded. The cache may have other options than the one that was saved.
//
//   NotFound            There is no such file.
//   InvalidArgument     It is no snapshot.
//   FailedPrecondition  It has another schema, other built-in types or a later format.
//   DataLoss            It is cut short or changed. What came before the damage stays restored.
template <Encodable K, Encodable V, class Hash, class Eq>
absl::StatusOr<SnapshotReport> Restore(Cache<K, V, Hash, Eq>& cache,
                                       const std::filesystem::path& path,
                                       SnapshotOptions options = {}) {
  return internal::RestoreFrom<SnapshotReport>(cache, path, options);
}

// Reads no further than the snapshot's end.
template <Encodable K, Encodable V, class Hash, class Eq>
absl::StatusOr<SnapshotReport> Restore(Cache<K, V, Hash, Eq>& cache, std::istream& stream,
                                       SnapshotOptions options = {}) {
  return internal::RestoreFrom<SnapshotReport>(cache, stream, options);
}

}  // namespace lfu

#endif  // LFU_SNAPSHOT_H_
