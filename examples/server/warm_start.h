// Carries a cache over a restart.

#ifndef LFU_EXAMPLES_SERVER_WARM_START_H_
#define LFU_EXAMPLES_SERVER_WARM_START_H_

#include <iostream>
#include <string>

#include "absl/status/statusor.h"
#include "cached_store.h"
#include "lfu/snapshot.h"

namespace example {

// Change this when an item's bytes come to mean something else.
inline constexpr const char* kSnapshotSchema = "lfu-server items 1";

// No file is worth refusing to start for. The entries before any damage are sound, and stay.
inline void RestoreOrStartCold(CachedStore::Cache& cache, const std::string& path) {
  const absl::StatusOr<lfu::SnapshotReport> report =
      lfu::Restore(cache, path, {.schema = kSnapshotSchema});
  if (report.ok()) {
    std::cerr << "lfu-server: restored " << path << " (items: " << report->entries
              << ", expired: " << report->expired << ", skipped: " << report->skipped << ")\n";
  } else {
    std::cerr << "lfu-server: starting anyway: " << report.status().message() << "\n";
  }
}

// Call it after the last write, or the next start would serve what that write replaced.
inline bool SaveForNextStart(const CachedStore::Cache& cache, const std::string& path) {
  const absl::StatusOr<lfu::SnapshotReport> report =
      lfu::Save(cache, path, {.schema = kSnapshotSchema});
  if (report.ok()) {
    std::cerr << "lfu-server: saved " << path << " (items: " << report->entries << ")\n";
  } else {
    std::cerr << "lfu-server: not saved: " << report.status().message() << "\n";
  }
  return report.ok();
}

}  // namespace example

#endif  // LFU_EXAMPLES_SERVER_WARM_START_H_
