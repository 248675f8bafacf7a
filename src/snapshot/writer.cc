#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "lfu/internal/snapshot/bytes.h"
#include "lfu/internal/snapshot/format.h"
#include "lfu/internal/store/standing.h"
#include "src/snapshot/constants.h"
#include "src/snapshot/crc32c.h"

namespace lfu::internal {

absl::Status SnapshotWriter::Begin(const Layout& layout, std::int64_t saved_at) {
  std::string header(kMagic);
  AppendFixed(kFormatVersion, header);
  AppendChecked(header);

  AppendFixed(saved_at, held_);
  for (const std::string* text : {&layout.schema, &layout.key_type, &layout.value_type}) {
    AppendSized(held_, [&] { held_.append(*text); });
  }
  return WriteHeld(BlockKind::kDescription);
}

absl::Status SnapshotWriter::Flush() {
  return held_.empty() ? absl::OkStatus() : WriteHeld(BlockKind::kEntries);
}

absl::Status SnapshotWriter::Finish() {
  if (absl::Status status = Flush(); !status.ok()) return status;
  AppendFixed(entries_, held_);
  if (absl::Status status = WriteHeld(BlockKind::kEnd); !status.ok()) return status;
  return sink_.Commit();
}

void SnapshotWriter::AddFacts(const Standing& standing, const Times& times) {
  const auto facts = FactsOf(standing, times);
  std::uint64_t mask = 0;
  for (unsigned bit = 0; bit < facts.size(); ++bit) {
    if (*facts[bit] != kUnstated) mask |= std::uint64_t{1} << bit;
  }
  AppendVarint(mask, held_);
  for (const std::uint64_t* fact : facts) {
    if (*fact != kUnstated) AppendVarint(*fact, held_);
  }
  ++entries_;
}

absl::Status SnapshotWriter::WriteHeld(BlockKind kind) {
  std::string_view rest = held_;
  for (; rest.size() > kMaxBlockBytes; rest.remove_prefix(kMaxBlockBytes)) {
    absl::Status status = WriteBlock(BlockKind::kPart, rest.substr(0, kMaxBlockBytes));
    if (!status.ok()) return status;
  }
  absl::Status status = WriteBlock(kind, rest);
  held_.clear();
  return status;
}

absl::Status SnapshotWriter::WriteBlock(BlockKind kind, std::string_view payload) {
  std::string head;
  AppendFixed(blocks_++, head);
  AppendFixed(kind, head);
  AppendFixed(static_cast<std::uint32_t>(payload.size()), head);
  out_.reserve(out_.size() + head.size() + payload.size() + 2 * kCrcBytes);
  AppendChecked(head);
  AppendChecked(payload);
  absl::Status status = sink_.Write(out_);
  out_.clear();
  return status;
}

// Each checksum goes on from the last, so that no block fits in another place or another file.
void SnapshotWriter::AppendChecked(std::string_view bytes) {
  crc_ = ExtendCrc32c(crc_, bytes);
  out_.append(bytes);
  AppendFixed(crc_, out_);
}

}  // namespace lfu::internal
