// Where a snapshot's bytes go to and come from: a file or a stream. An error here gives only the
// cause, and Save and Restore add the place.

#ifndef LFU_INTERNAL_SNAPSHOT_IO_H_
#define LFU_INTERNAL_SNAPSHOT_IO_H_

#include <cstddef>
#include <filesystem>
#include <iosfwd>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/internal/base/port.h"

namespace lfu::internal {

class Sink {
 public:
  virtual ~Sink() = default;

  virtual absl::Status Write(std::string_view bytes) = 0;

  // Says that all is written. Until then, a file's path holds what it held before.
  virtual absl::Status Commit() = 0;
};

class Source {
 public:
  virtual ~Source() = default;

  // Fills `buffer`, unless the bytes end first. Returns how many it read.
  virtual absl::StatusOr<std::size_t> Read(std::span<char> buffer) = 0;

  // Whether other data may follow the snapshot, and so must be left unread.
  virtual bool MayHoldMore() const = 0;
};

// A path as text. Unlike path.string(), on Windows this is UTF-8 and throws for no name.
LFU_EXPORT std::string PathText(const std::filesystem::path& path);

LFU_EXPORT absl::StatusOr<std::unique_ptr<Sink>> OpenSink(const std::filesystem::path& path);
LFU_EXPORT absl::StatusOr<std::unique_ptr<Sink>> OpenSink(std::ostream& stream);
LFU_EXPORT absl::StatusOr<std::unique_ptr<Source>> OpenSource(const std::filesystem::path& path);
LFU_EXPORT absl::StatusOr<std::unique_ptr<Source>> OpenSource(std::istream& stream);

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SNAPSHOT_IO_H_
