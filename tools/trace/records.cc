#include "tools/trace/records.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "tools/trace/decompress.h"
#include "tools/trace/layout.h"
#include "tools/trace/message.h"

namespace lfu::trace {
namespace {

// A little-endian number in a record. One of no bytes is absent, and reads as 0.
struct Field {
  std::size_t at = 0;
  std::size_t bytes = 0;

  std::uint64_t In(std::string_view record) const {
    std::uint64_t value = 0;
    for (std::size_t i = bytes; i-- > 0;) {
      value = value << 8 | static_cast<unsigned char>(record[at + i]);
    }
    return value;
  }
};

struct Record {
  Format format;
  std::size_t bytes;
  Field key;  // Only its identity matters, not its byte order.
  Field size{};
  Field next_use{};
  Field op{};
};

// The first two are laid out as in libCacheSim's oracleGeneralBin.h.
constexpr std::array<Record, 6> kRecords = {{
    {Format::kOracleGeneral, 24, {4, 8}, {12, 4}, {16, 8}},
    {Format::kOracleGeneralOpNs, 27, {4, 8}, {12, 4}, {19, 8}, {16, 1}},
    {Format::kU32Be, 4, {0, 4}},
    {Format::kU32Le, 4, {0, 4}},
    {Format::kU64Be, 8, {0, 8}},
    {Format::kU64Le, 8, {0, 8}},
}};

const Record* FindRecord(Format format) {
  for (const Record& record : kRecords) {
    if (record.format == format) return &record;
  }
  return nullptr;
}

// By libCacheSim's req_op_e: none, get, gets and read are 0, 1, 2 and 12, and delete is 9.
Op OpOf(std::uint64_t code) {
  if (code == 9) return Op::kDelete;
  return code >= 3 && code <= 14 && code != 12 ? Op::kWrite : Op::kRead;
}

// True if `head` is whole records, and each gives a next use that could be one: a position, or
// "never".
bool Fits(const Record& record, std::string_view head) {
  constexpr std::int64_t kLongestTrace = std::int64_t{1} << 40;
  if (record.next_use.bytes == 0 || head.size() < record.bytes) return false;
  if (head.size() < kSniffBytes && head.size() % record.bytes != 0) return false;
  head = head.substr(0, kSniffBytes);
  for (; head.size() >= record.bytes; head.remove_prefix(record.bytes)) {
    const auto next = static_cast<std::int64_t>(record.next_use.In(head));
    const bool never = next == -1 || next == std::numeric_limits<std::int64_t>::max();
    if (!never && (next < 1 || next > kLongestTrace)) return false;
  }
  return true;
}

// A first timestamp or key can spell an archive's magic number.
bool IsUncompressed(std::string_view head) {
  return IsFalseGzip(head) || std::any_of(kRecords.begin(), kRecords.end(),
                                          [&](const Record& record) { return Fits(record, head); });
}

// The layout that `head` has, if it is plainly not that of `expected`.
const Record* FindBetterFit(const Record& expected, std::string_view head) {
  if (expected.next_use.bytes == 0 || Fits(expected, head)) return nullptr;
  for (const Record& record : kRecords) {
    if (Fits(record, head)) return &record;
  }
  return nullptr;
}

// Real records of this many bytes all but surely hold a zero or another control byte.
constexpr std::size_t kTextProbeBytes = 24;

bool IsPlainText(std::string_view bytes) {
  return bytes.size() >= kTextProbeBytes && bytes.find('\n') != std::string_view::npos &&
         std::all_of(bytes.begin(), bytes.end(), [](char byte) {
           const auto letter = static_cast<unsigned char>(byte);
           return absl::ascii_isprint(letter) || absl::ascii_isspace(letter);
         });
}

absl::Status AddRecords(Stream& stream, const Record& record, TraceBuilder& builder) {
  std::size_t records = 0;
  std::size_t empty = 0;
  std::string_view bytes;
  while ((bytes = stream.Peek(record.bytes)).size() >= record.bytes) {
    const std::uint64_t size = record.size.In(bytes);
    const Op op = OpOf(record.op.In(bytes));
    absl::Status added = builder.Add(bytes.substr(record.key.at, record.key.bytes), {size}, op);
    if (!added.ok()) return added;
    ++records;
    if (size == 0 && op != Op::kDelete) ++empty;
    stream.Consume(record.bytes);
  }
  if (!bytes.empty() && stream.status().ok()) {
    return Error("record ", records + 1, " has ", bytes.size(), " of ", record.bytes,
                 " bytes; the file is truncated, or is not ", FormatName(record.format),
                 " (see --format)");
  }
  if (record.size.bytes > 0 && empty > 0) {
    builder.Note(absl::StrCat("kept ", Count(empty, "record"),
                              " of size 0, which libCacheSim skips, so its figures will differ"));
  }
  return stream.status();
}

}  // namespace

bool IsBinary(Format format) { return FindRecord(format) != nullptr; }

Format BinaryFormatOf(const std::string& path) {
  const std::string name = absl::AsciiStrToLower(path.substr(path.rfind('/') + 1));
  if (absl::StrContains(name, "oraclegeneralopns")) return Format::kOracleGeneralOpNs;
  return absl::StrContains(name, "oraclegeneral") ? Format::kOracleGeneral : Format::kAuto;
}

absl::StatusOr<Format> ReadRecords(std::unique_ptr<Stream> file, Format format,
                                   const ReadOptions& options, TraceBuilder& builder) {
  const Record* record = FindRecord(format);
  absl::Status status = CheckFixedFields(format, record->size.bytes > 0, options);
  if (!status.ok()) return status;
  const std::unique_ptr<Stream> stream = Decompress(std::move(file), IsUncompressed);
  const std::string_view head = stream->Peek(4096).substr(0, 4096);
  if (IsPlainText(head)) {
    return Error("this is text, not ", FormatName(format),
                 " records; pass --format lines, csv, tsv or space");
  }
  if (const Record* better = FindBetterFit(*record, head); better && stream->status().ok()) {
    const std::string cause =
        absl::StrCat("the records have ", better->bytes, " bytes, not ", record->bytes);
    if (options.format != Format::kAuto) {
      return Error(cause, "; pass --format ", FormatName(better->format));
    }
    builder.Note(absl::StrCat(cause, ", so read them as ", FormatName(better->format)));
    record = better;
  }
  status = AddRecords(*stream, *record, builder);
  if (!status.ok()) return status;
  return record->format;
}

}  // namespace lfu::trace
