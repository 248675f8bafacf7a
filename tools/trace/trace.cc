#include "tools/trace/trace.h"

#include <algorithm>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "tools/trace/decompress.h"
#include "tools/trace/layout.h"
#include "tools/trace/message.h"
#include "tools/trace/stream.h"
#include "tools/trace/text.h"
#include "tools/trace/trace_builder.h"

namespace lfu::trace {
namespace {

// Where the fields of a binary record are. Only a key's identity matters, not its byte order.
struct Record {
  std::size_t bytes;
  std::size_t key_at;
  std::size_t key_bytes;
  std::size_t size_at = 0;  // Of 32 bits, little-endian.
  std::size_t size_bytes = 0;
};

std::optional<Record> RecordOf(Format format) {
  if (format == Format::kU32Be || format == Format::kU32Le) return Record{4, 0, 4};
  if (format == Format::kU64Be || format == Format::kU64Le) return Record{8, 0, 8};
  if (format == Format::kOracleGeneral) return Record{24, 4, 8, 12, 4};
  return std::nullopt;
}

std::uint64_t LittleEndian(std::string_view bytes) {
  std::uint64_t value = 0;
  for (; !bytes.empty(); bytes.remove_suffix(1)) {
    value = value << 8 | static_cast<unsigned char>(bytes.back());
  }
  return value;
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

absl::Status ReadRecords(Stream& stream, Format format, Record record, TraceBuilder& builder) {
  const std::string name(FormatName(format));
  if (IsPlainText(stream.Peek(4096).substr(0, 4096))) {
    return Error("this is text, not ", name, " records; pass --format lines, csv, tsv or space");
  }
  for (std::size_t number = 1;; ++number) {
    const std::string_view bytes = stream.Peek(record.bytes);
    if (bytes.size() < record.bytes) {
      if (bytes.empty() || !stream.status().ok()) return stream.status();
      return Error("record ", number, " has ", bytes.size(), " of ", record.bytes,
                   " bytes; the file is truncated, or is not ", name, " (see --format)");
    }
    absl::Status added = builder.Add(bytes.substr(record.key_at, record.key_bytes),
                                     LittleEndian(bytes.substr(record.size_at, record.size_bytes)));
    if (!added.ok()) return added;
    stream.Consume(record.bytes);
  }
}

absl::Status Read(const std::string& path, const ReadOptions& options, Trace& trace) {
  const std::string file_name = absl::AsciiStrToLower(path.substr(path.rfind('/') + 1));
  trace.format = options.format == Format::kAuto && absl::StrContains(file_name, "oraclegeneral")
                     ? Format::kOracleGeneral
                     : options.format;
  const std::optional<Record> record = RecordOf(trace.format);
  if (!record) return ReadText(Decompress(OpenFile(path)), options, trace);
  if (absl::Status status = CheckFixedFields(trace.format, options); !status.ok()) return status;
  TraceBuilder builder(options, trace);
  return ReadRecords(*Decompress(OpenFile(path)), trace.format, *record, builder);
}

}  // namespace

absl::StatusOr<Trace> ReadTrace(const std::string& path, const ReadOptions& options) {
  Trace trace;
  absl::Status status = Read(path, options, trace);
  if (status.ok() && trace.keys.empty()) {
    status = Error("no requests: the input is empty, or has only a header");
  }
  if (!status.ok()) return Error(DisplayName(path), ": ", status.message());
  return trace;
}

std::string DisplayName(const std::string& path) {
  return path == "-" ? "standard input" : Printable(path);
}

}  // namespace lfu::trace
