#ifndef LFU_TOOLS_TRACE_TRACE_BUILDER_H_
#define LFU_TOOLS_TRACE_TRACE_BUILDER_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "tools/trace/trace.h"

namespace lfu::trace {

// An object's size, as far as one line tells it.
struct Size {
  std::uint64_t bytes = 0;
  bool known = true;  // If not, `bytes` is the least that it can be.
};

inline constexpr Size kUnknownSize = {0, false};

// Why a line that was understood is not replayed.
enum class Omission { kMethod, kStatus, kCommand };

// Appends steps to a Trace, so that each key's bytes are held once, and only while reading.
class TraceBuilder {
 public:
  TraceBuilder(const ReadOptions& options, Trace& trace) : options_(options), trace_(trace) {}

  bool sized() const { return sized_; }

  // Ignores `size` unless the options ask for sizes.
  absl::Status Add(std::string_view key, Size size, Op op = Op::kRead);

  // Counts a line, whose method, status or command is `name`, for one note on all the files.
  void Omit(Omission why, std::string_view name);

  // Later notes are about the file of this name.
  void StartFile(const std::string& name) { note_prefix_ = name + ": "; }
  bool has_several_files() const { return !note_prefix_.empty(); }
  void Note(const std::string& note) { trace_.notes.push_back(note_prefix_ + note); }

  // Fills in the unknown sizes and the totals. Fails if there is no request.
  absl::Status Finish();

 private:
  struct Tally {
    std::size_t lines = 0;
    std::vector<std::string> names;  // The first few.
  };

  std::vector<std::string> DescribeOmissions() const;
  absl::Status FillSizes();
  absl::Status Total();

  const ReadOptions& options_;
  const bool sized_ = options_.Sized();
  Trace& trace_;
  absl::flat_hash_map<std::string, std::uint32_t> numbers_;
  std::uint64_t added_bytes_ = 0;
  bool any_unknown_ = false;
  Tally methods_;
  Tally statuses_;
  Tally commands_;
  std::string note_prefix_;
};

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_TRACE_BUILDER_H_
