// A Sink and a Source over files.
//
// The sink writes a draft beside its target, syncs it, renames it over the target, and syncs the
// directory. The rename is the only step that touches the target, so a crash leaves the old file or
// the new one. Each draft has a name of its own, so two savers cannot mix: the last rename wins.
//
// A saver that is killed leaves its draft, which may be large. A live saver holds a claim on its
// own, so the next one in that directory can tell which drafts are abandoned, and removes them.

#ifndef LFU_SRC_SNAPSHOT_FILES_H_
#define LFU_SRC_SNAPSHOT_FILES_H_

#include <filesystem>
#include <memory>

#include "absl/status/statusor.h"
#include "lfu/internal/snapshot/io.h"
#include "src/snapshot/system.h"

namespace lfu::internal {

absl::StatusOr<std::unique_ptr<Sink>> OpenFileSink(const std::filesystem::path& path,
                                                   std::shared_ptr<System> system);
absl::StatusOr<std::unique_ptr<Source>> OpenFileSource(const std::filesystem::path& path,
                                                       std::shared_ptr<System> system);

}  // namespace lfu::internal

#endif  // LFU_SRC_SNAPSHOT_FILES_H_
