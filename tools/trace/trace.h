// Reads a user's trace of cache requests. docs/simulator.md describes the formats.
//
// The reader works upward from stream.h (bytes) through decompress.h. Binary traces end in
// records.h. Text passes decode.h and line_reader.h, and then text.h hands it to log.h, for the
// layouts in formats/, or to layout.h and rows.h, for any other list or table. All of them feed
// trace_builder.h. Input that could be read in two ways is refused or explained in Trace::notes.

#ifndef LFU_TOOLS_TRACE_TRACE_H_
#define LFU_TOOLS_TRACE_TRACE_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace lfu::trace {

// A format, by its name on a command line. Those of logs are declared in formats/catalog.cc.
struct Format {
  std::string_view name;

  bool operator==(const Format&) const = default;

  static const Format kAuto, kLines, kCsv, kTsv, kSemicolon, kPipe, kSpace;
  static const Format kOracleGeneral, kOracleGeneralOpNs, kU32Be, kU32Le, kU64Be, kU64Le;
};

inline constexpr Format Format::kAuto{"auto"};
inline constexpr Format Format::kLines{"lines"};  // Every line is a key, whatever it holds.
inline constexpr Format Format::kCsv{"csv"};
inline constexpr Format Format::kTsv{"tsv"};
inline constexpr Format Format::kSemicolon{"semicolon"};
inline constexpr Format Format::kPipe{"pipe"};
inline constexpr Format Format::kSpace{"space"};
inline constexpr Format Format::kOracleGeneral{"oracleGeneral"};
inline constexpr Format Format::kOracleGeneralOpNs{"oracleGeneralOpNS"};
inline constexpr Format Format::kU32Be{"u32be"};
inline constexpr Format Format::kU32Le{"u32le"};
inline constexpr Format Format::kU64Be{"u64be"};
inline constexpr Format Format::kU64Le{"u64le"};

std::vector<Format> AllFormats();

inline std::string FormatName(Format format) { return std::string(format.name); }

struct ReadOptions {
  Format format = Format::kAuto;
  std::string key_column{};   // A name from the header, a number from 1, or a path into JSON.
  std::string size_column{};  // Likewise. "size" also names a format's own size field.
  bool need_sizes = false;    // Take sizes from the format's own field if no column is named.
  bool all_requests = false;  // Keep HTTP requests whatever their method and status.
  std::function<void(std::size_t requests)> progress{};  // Called now and then.

  bool Sized() const { return need_sizes || !size_column.empty(); }
};

// Only a read is a request. A write stores its key, and a delete removes it.
enum class Op : std::uint8_t { kRead, kWrite, kDelete };

// A position in a trace plus a key's number fits in 32 bits.
inline constexpr std::size_t kMaxSteps = (std::size_t{1} << 31) - 1;

struct Trace {
  // One of each for every step.
  std::vector<std::uint32_t> keys;   // Numbered from 0 in order of first appearance.
  std::vector<Op> ops;               // Empty if all are reads.
  std::vector<std::uint64_t> sizes;  // In bytes. Empty unless sizes were asked for.

  std::size_t key_count = 0;         // With the keys that are never read.
  std::size_t requests = 0;          // Never 0.
  std::size_t distinct_keys = 0;     // Of the requests.
  std::uint64_t total_bytes = 0;     // Of all requests.
  std::uint64_t distinct_bytes = 0;  // Of each key's first request.
  Format format = Format::kAuto;     // As given or detected.
  std::vector<std::string> notes;    // What was skipped or assumed. Show these to the user.

  Op OpAt(std::size_t step) const { return ops.empty() ? Op::kRead : ops[step]; }
};

// Reads the files at `paths` as one trace, in that order, compressed or not. "-" is standard input.
// An error's message is one line that names the file, the cause and, where they exist, the line and
// a flag that helps. Requires at least one path.
absl::StatusOr<Trace> ReadTraces(const std::vector<std::string>& paths, const ReadOptions& options);

inline absl::StatusOr<Trace> ReadTrace(const std::string& path, const ReadOptions& options = {}) {
  return ReadTraces({path}, options);
}

// What to call one path, or several, in a message.
std::string DisplayName(const std::string& path);
std::string DisplayName(const std::vector<std::string>& paths);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_TRACE_H_
