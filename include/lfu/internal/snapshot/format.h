// The stored format, which docs/snapshots.md sets down. Every later version must read what any
// released one wrote. Nothing here knows a cache or the types of its keys and values.

#ifndef LFU_INTERNAL_SNAPSHOT_FORMAT_H_
#define LFU_INTERNAL_SNAPSHOT_FORMAT_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/snapshot/bytes.h"
#include "lfu/internal/snapshot/io.h"
#include "lfu/internal/store/standing.h"

namespace lfu::internal {

// What a snapshot's keys and values are. Only a cache with the same can restore it.
struct Layout {
  std::string schema;
  std::string key_type;
  std::string value_type;
};

// One entry, as it was read.
struct Record {
  Standing standing;
  Times times;  // From the time of the save.
  std::string_view key;
  std::string_view value;
};

enum class BlockKind : std::uint32_t { kDescription = 1, kEntries = 2, kPart = 3, kEnd = 4 };

// After an error from either class, or an exception, it can only be destroyed.
class LFU_EXPORT SnapshotWriter {
 public:
  explicit SnapshotWriter(Sink& sink) : sink_(sink) {}

  // `saved_at` is in nanoseconds since 1970.
  absl::Status Begin(const Layout& layout, std::int64_t saved_at);

  // Holds an entry in memory. Each of the two functions appends to the string that it is given.
  template <class EncodeKey, class EncodeValue>
  void Add(const Standing& standing, const Times& times, EncodeKey&& key, EncodeValue&& value) {
    AddFacts(standing, times);
    AppendSized(held_, [&] { key(held_); });
    AppendSized(held_, [&] { value(held_); });
  }

  // Whether it holds enough for a Flush.
  bool full() const { return held_.size() >= kFlushBytes; }

  absl::Status Flush();

  // Flushes, writes the end marker and commits.
  absl::Status Finish();

 private:
  static constexpr std::size_t kFlushBytes = std::size_t{1} << 16;

  void AddFacts(const Standing& standing, const Times& times);
  absl::Status WriteHeld(BlockKind kind);
  absl::Status WriteBlock(BlockKind kind, std::string_view payload);
  void AppendChecked(std::string_view bytes);

  Sink& sink_;
  std::string held_;
  std::string out_;
  std::uint32_t crc_ = 0;
  std::uint64_t blocks_ = 0;
  std::uint64_t entries_ = 0;
};

class LFU_EXPORT SnapshotReader {
 public:
  explicit SnapshotReader(Source& source) : source_(source) {}

  // Checks that the snapshot has this layout, and returns when it was saved.
  absl::StatusOr<std::int64_t> Begin(const Layout& layout);

  // Returns the next few entries, which have passed their checksum and last until the next call.
  // Returns none once the whole snapshot has proved sound.
  absl::StatusOr<std::span<const Record>> Next();

 private:
  absl::Status ReadHeader();
  absl::StatusOr<BlockKind> ReadPayload();
  absl::StatusOr<BlockKind> ReadBlock();
  absl::Status ReadChecked(std::size_t size, std::string& out);
  absl::Status CheckEnd();
  absl::Status Damaged(std::string_view how) const;

  Source& source_;
  std::string payload_;
  std::string_view unread_;  // Of `payload_`.
  std::vector<Record> records_;
  std::uint32_t crc_ = 0;
  std::uint64_t offset_ = 0;
  std::uint64_t block_offset_ = 0;
  std::uint64_t blocks_ = 0;
  std::uint64_t entries_ = 0;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SNAPSHOT_FORMAT_H_
