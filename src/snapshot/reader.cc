#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "lfu/internal/snapshot/bytes.h"
#include "lfu/internal/snapshot/format.h"
#include "src/snapshot/constants.h"
#include "src/snapshot/crc32c.h"

namespace lfu::internal {
namespace {

// Few enough that their bytes are still in the CPU's nearest cache when they are decoded.
constexpr std::size_t kRecordsAtOnce = 64;

constexpr std::size_t kHeaderBytes = kMagic.size() + sizeof(kFormatVersion) + kCrcBytes;

// A file's text, made fit for one line of a log.
std::string Quoted(std::string_view text) {
  constexpr std::size_t kLongest = 200;
  const std::string shown(text.substr(0, kLongest));
  return absl::StrCat("\"", absl::Utf8SafeCHexEscape(shown),
                      text.size() > kLongest ? "...\"" : "\"");
}

absl::Status CheckSame(const char* what, std::string_view found, std::string_view wanted) {
  if (found == wanted) return absl::OkStatus();
  return absl::FailedPreconditionError(
      absl::StrCat("its ", what, " is ", Quoted(found), ", not ", Quoted(wanted)));
}

absl::Status CutShort(std::uint64_t size) {
  if (size == 0) return absl::DataLossError("it is empty");
  return absl::DataLossError(absl::StrCat("it is cut short, after ", size, " bytes"));
}

// Says what a file is, given that it does not start as a snapshot does.
absl::Status Foreign(std::string_view start) {
  if (start.starts_with(kMagic.substr(0, 4)) || start.starts_with("\xEF\xBF\xBDLFU") ||
      start.starts_with("\xC2\x89LFU")) {
    return absl::DataLossError("it has been changed, as if by an editor or a transfer as text");
  }
  constexpr std::array<std::string_view, 5> kCompressed = {"\x1F\x8B", "\x28\xB5\x2F\xFD",
                                                           "\xFD\x37zXZ", "BZh", "PK\x03\x04"};
  if (std::any_of(kCompressed.begin(), kCompressed.end(),
                  [&](std::string_view magic) { return start.starts_with(magic); })) {
    return absl::InvalidArgumentError(
        "it is not a snapshot but a compressed file: unpack it first");
  }
  return absl::InvalidArgumentError("it is not a snapshot");
}

bool TakeRecord(std::string_view& in, Record& record) {
  const auto facts = FactsOf(record.standing, record.times);
  std::uint64_t mask = 0;
  if (!TakeVarint(in, mask)) return false;
  for (std::size_t bit = 0; mask != 0; ++bit, mask >>= 1) {
    std::uint64_t unknown = 0;  // A later version's, which we can do without.
    if (mask % 2 != 0 && !TakeVarint(in, bit < facts.size() ? *facts[bit] : unknown)) return false;
  }
  record.standing.frequency = std::max<std::uint64_t>(record.standing.frequency, 1);
  return TakeSized(in, record.key) && TakeSized(in, record.value);
}

}  // namespace

absl::StatusOr<std::int64_t> SnapshotReader::Begin(const Layout& layout) {
  if (absl::Status status = ReadHeader(); !status.ok()) return status;
  const absl::StatusOr<BlockKind> kind = ReadPayload();
  if (!kind.ok()) return kind.status();

  std::string_view in = payload_;
  std::string_view saved_at;
  std::string_view schema;
  std::string_view key_type;
  std::string_view value_type;
  if (*kind != BlockKind::kDescription || !TakeBytes(in, sizeof(std::int64_t), saved_at) ||
      !TakeSized(in, schema) || !TakeSized(in, key_type) || !TakeSized(in, value_type)) {
    return Damaged("is not a description");
  }
  absl::Status status = CheckSame("schema", schema, layout.schema);
  status.Update(CheckSame("key type", key_type, layout.key_type));
  status.Update(CheckSame("value type", value_type, layout.value_type));
  if (!status.ok()) return status;
  return LoadFixed<std::int64_t>(saved_at.data());
}

absl::StatusOr<std::span<const Record>> SnapshotReader::Next() {
  records_.clear();
  while (unread_.empty()) {
    const absl::StatusOr<BlockKind> kind = ReadPayload();
    if (!kind.ok()) return kind.status();
    if (*kind == BlockKind::kEnd) {
      if (absl::Status status = CheckEnd(); !status.ok()) return status;
      return records_;
    }
    if (*kind != BlockKind::kEntries) return Damaged("is of a kind that cannot come there");
    unread_ = payload_;
  }
  while (!unread_.empty() && records_.size() < kRecordsAtOnce) {
    if (!TakeRecord(unread_, records_.emplace_back())) return Damaged("has a malformed entry");
  }
  entries_ += records_.size();
  return records_;
}

absl::Status SnapshotReader::ReadHeader() {
  std::array<char, kHeaderBytes> header{};
  const absl::StatusOr<std::size_t> size = source_.Read(header);
  if (!size.ok()) return size.status();
  offset_ = *size;
  const std::string_view start(header.data(), *size);
  const bool has_magic = kMagic.starts_with(start.substr(0, kMagic.size()));
  if (*size < kHeaderBytes) return has_magic ? CutShort(offset_) : Foreign(start);

  // With the true magic in place of the file's, the checksum tells a snapshot whose magic is
  // damaged from some other kind of file.
  const std::string_view version_bytes = start.substr(kMagic.size(), sizeof(kFormatVersion));
  crc_ = ExtendCrc32c(ExtendCrc32c(0, kMagic), version_bytes);
  const bool has_crc = crc_ == LoadFixed<std::uint32_t>(&header[kHeaderBytes - kCrcBytes]);
  if (!has_magic && !has_crc) return Foreign(start);
  const auto version = LoadFixed<std::uint32_t>(version_bytes.data());
  if (!has_magic || !has_crc || version == 0) return absl::DataLossError("its header is damaged");
  if (version > kFormatVersion) {
    return absl::FailedPreconditionError(absl::StrCat(
        "its format is version ", version, ", and this library reads up to ", kFormatVersion));
  }
  return absl::OkStatus();
}

// Reads blocks into `payload_` up to one that is not a part, and returns that one's kind.
absl::StatusOr<BlockKind> SnapshotReader::ReadPayload() {
  payload_.clear();
  absl::StatusOr<BlockKind> kind = ReadBlock();
  while (kind.ok() && *kind == BlockKind::kPart) kind = ReadBlock();
  return kind;
}

absl::StatusOr<BlockKind> SnapshotReader::ReadBlock() {
  block_offset_ = offset_;
  std::string head;
  if (absl::Status status = ReadChecked(kBlockHeadBytes, head); !status.ok()) return status;
  if (LoadFixed<std::uint64_t>(head.data()) != blocks_++) return Damaged("is out of sequence");
  const auto size = LoadFixed<std::uint32_t>(&head[12]);
  if (size > kMaxBlockBytes) {
    return Damaged(absl::StrCat("claims ", size, " bytes, and the most is ", kMaxBlockBytes));
  }
  if (absl::Status status = ReadChecked(size, payload_); !status.ok()) return status;
  return LoadFixed<BlockKind>(&head[8]);
}

// Appends `size` bytes to `out`, and checks them against the checksum that follows.
absl::Status SnapshotReader::ReadChecked(std::size_t size, std::string& out) {
  const std::size_t at = out.size();
  out.resize(at + size + kCrcBytes);
  const absl::StatusOr<std::size_t> count = source_.Read(std::span(out).subspan(at));
  if (!count.ok()) return count.status();
  offset_ += *count;
  if (*count < size + kCrcBytes) return CutShort(offset_);
  crc_ = ExtendCrc32c(crc_, std::string_view(&out[at], size));
  if (crc_ != LoadFixed<std::uint32_t>(&out[at + size])) return Damaged("fails its checksum");
  out.resize(at + size);
  return absl::OkStatus();
}

absl::Status SnapshotReader::CheckEnd() {
  if (payload_.size() < sizeof(entries_) || LoadFixed<std::uint64_t>(payload_.data()) != entries_) {
    return Damaged(absl::StrCat("does not count the ", entries_, " entries before it"));
  }
  if (source_.MayHoldMore()) return absl::OkStatus();
  std::array<char, 1> extra{};
  const absl::StatusOr<std::size_t> count = source_.Read(extra);
  if (!count.ok() || *count == 0) return count.status();
  return absl::DataLossError(absl::StrCat("other bytes follow its end, at byte ", offset_));
}

absl::Status SnapshotReader::Damaged(std::string_view how) const {
  return absl::DataLossError(
      absl::StrCat("it is damaged: the block at byte ", block_offset_, " ", std::string(how)));
}

}  // namespace lfu::internal
