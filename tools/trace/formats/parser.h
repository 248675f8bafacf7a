// What each format of log provides: a way to turn one line into accesses.

#ifndef LFU_TOOLS_TRACE_FORMATS_PARSER_H_
#define LFU_TOOLS_TRACE_FORMATS_PARSER_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "tools/trace/trace.h"
#include "tools/trace/trace_builder.h"

namespace lfu::trace {

// So that one damaged line cannot fill the memory.
inline constexpr std::uint64_t kMaxAccessCount = std::uint64_t{1} << 24;

struct Access {
  std::string key;
  Size size = kUnknownSize;
  Op op = Op::kRead;
  std::uint64_t count = 1;                     // How many times it happens.
  std::optional<std::uint64_t> first_block{};  // If set, the keys count up from this instead.
};

// What one line says.
struct Entry {
  std::vector<Access> accesses;
  std::optional<Omission> omission;  // If set, the accesses count only with --all-requests.
  std::string omitted_name;
  bool is_header = false;
  bool open_ended = false;  // The line ends in a key or a size, or before a field that it may have.
  bool doubtful = false;    // It parses, but is no evidence that the file is in this format.

  void Omit(Omission why, std::string_view name) {
    omission = why;
    omitted_name = name;
  }

  void Reset() {
    accesses.clear();
    omission.reset();
    is_header = open_ended = doubtful = false;
  }
};

// Sees the lines of one file in order, so it may remember a header.
class Parser {
 public:
  Parser() = default;
  Parser(const Parser&) = delete;
  Parser& operator=(const Parser&) = delete;
  virtual ~Parser() = default;

  // Fills an empty `entry`, or returns false if `line` is not in this format. Fails for a line that
  // is in the format but cannot be read as the options ask.
  virtual absl::StatusOr<bool> Parse(std::string_view line, Entry& entry) = 0;

  // A note on what was assumed about the file, if anything was.
  virtual std::string Guess() const { return ""; }

  // What a line that does not parse lacks, and the remedy, if there is more to say than that.
  virtual std::string Lack() const { return ""; }
};

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_FORMATS_PARSER_H_
