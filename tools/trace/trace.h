// Reads a user's trace of cache requests. docs/simulator.md describes the formats.
//
// The reader works upward from stream.h (bytes), through decompress.h, decode.h, line_reader.h and
// fields.h (cells), to layout.h (which cell is the key) and text.h (requests). Input that could be
// read in two ways is either refused or explained in Trace::notes.

#ifndef LFU_TOOLS_TRACE_TRACE_H_
#define LFU_TOOLS_TRACE_TRACE_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace lfu::trace {

enum class Format {
  kAuto,
  kLines,  // Every line is a key, whatever it holds.
  kCsv,
  kTsv,
  kSemicolon,
  kPipe,
  kSpace,
  kAccessLog,
  kOracleGeneral,
  kU32Be,
  kU32Le,
  kU64Be,
  kU64Le,
};

// The names on a command line, in the order of Format.
inline constexpr std::array<std::string_view, 13> kFormatNames = {
    "auto", "lines",         "csv",   "tsv",   "semicolon", "pipe", "space",
    "log",  "oracleGeneral", "u32be", "u32le", "u64be",     "u64le"};

constexpr std::string_view FormatName(Format format) {
  return kFormatNames.at(static_cast<std::size_t>(format));
}

struct ReadOptions {
  Format format = Format::kAuto;
  std::string key_column{};   // A name from the header, or a number from 1.
  std::string size_column{};  // Likewise. "size" also names a format's own size field.
  bool need_sizes = false;    // Take sizes from the format's own field if no column is named.
  std::function<void(std::size_t requests)> progress{};  // Called now and then.

  bool Sized() const { return need_sizes || !size_column.empty(); }
};

// A position in a trace plus a key's number fits in 32 bits.
inline constexpr std::size_t kMaxRequests = (std::size_t{1} << 31) - 1;

struct Trace {
  std::vector<std::uint32_t> keys;   // Numbered from 0 in order of first appearance. Never empty.
  std::vector<std::uint64_t> sizes;  // Bytes of each request. Empty unless sizes were asked for.
  std::size_t distinct_keys = 0;
  std::uint64_t total_bytes = 0;     // Of all requests.
  std::uint64_t distinct_bytes = 0;  // Of each key's first request.
  Format format = Format::kAuto;     // As given or detected.
  std::vector<std::string> notes;    // What was skipped or assumed. Show these to the user.
};

// Reads the file at `path`, or standard input for "-", compressed or not. An error's message is
// one line that names the file, the cause and, where they exist, the line and a flag that helps.
absl::StatusOr<Trace> ReadTrace(const std::string& path, const ReadOptions& options = {});

// What to call `path` in a message.
std::string DisplayName(const std::string& path);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_TRACE_H_
