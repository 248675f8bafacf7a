#include "tools/trace/trace_builder.h"

#include <algorithm>
#include <iterator>

#include "absl/strings/str_join.h"
#include "tools/trace/message.h"

namespace lfu::trace {
namespace {

constexpr std::size_t kProgressInterval = std::size_t{1} << 19;
constexpr std::uint64_t kMaxTotalBytes = std::uint64_t{1} << 62;
constexpr std::size_t kNamesShown = 4;

// Marks an element of Trace::sizes as a mere lower bound, until Finish.
constexpr std::uint64_t kUnknown = std::uint64_t{1} << 63;

bool IsKnown(std::uint64_t size) { return size < kUnknown; }

absl::Status AddBytes(std::uint64_t bytes, std::uint64_t& total) {
  if (bytes > kMaxTotalBytes - total) {
    return Error("the sizes add up to over 2^62 bytes; check --size-column");
  }
  total += bytes;
  return absl::OkStatus();
}

// For each key, its first known size, or else its greatest lower bound, still marked.
std::vector<std::uint64_t> FirstSizes(const Trace& trace) {
  std::vector<std::uint64_t> first(trace.key_count, kUnknown);
  for (std::size_t step = 0; step < trace.keys.size(); ++step) {
    std::uint64_t& best = first[trace.keys[step]];
    const std::uint64_t size = trace.sizes[step];
    if (!IsKnown(best)) best = IsKnown(size) ? size : std::max(best, size);
  }
  return first;
}

}  // namespace

absl::Status TraceBuilder::Add(std::string_view key, Size size, Op op) {
  if (trace_.keys.size() == kMaxSteps) return Error("over ", kMaxSteps, " requests");
  if (op != Op::kRead || !trace_.ops.empty()) {
    trace_.ops.resize(trace_.keys.size(), Op::kRead);
    trace_.ops.push_back(op);
  }
  const auto number = static_cast<std::uint32_t>(numbers_.size());
  trace_.keys.push_back(
      numbers_.try_emplace(absl::string_view(key.data(), key.size()), number).first->second);
  if (trace_.keys.size() % kProgressInterval == 0 && options_.progress) {
    options_.progress(trace_.keys.size());
  }
  if (!sized_) return absl::OkStatus();
  if (op == Op::kDelete) size = kUnknownSize;
  any_unknown_ = any_unknown_ || !size.known;
  trace_.sizes.push_back(size.known ? size.bytes : size.bytes | kUnknown);
  return AddBytes(size.bytes, added_bytes_);
}

void TraceBuilder::Omit(Omission why, std::string_view name) {
  Tally* tally = &commands_;
  if (why != Omission::kCommand) tally = why == Omission::kMethod ? &methods_ : &statuses_;
  ++tally->lines;
  std::vector<std::string>& names = tally->names;
  if (names.size() > kNamesShown) return;
  const std::string shown = Printable(name, 30);
  if (std::find(names.begin(), names.end(), shown) != names.end()) return;
  names.push_back(names.size() == kNamesShown ? "..." : shown);
}

std::vector<std::string> TraceBuilder::DescribeOmissions() const {
  const auto names = [](const Tally& tally) {
    return absl::StrCat(" (", absl::StrJoin(tally.names, ", "), ")");
  };
  std::vector<std::string> notes;
  if (commands_.lines > 0) {
    notes.push_back(absl::StrCat("left out ", Count(commands_.lines, "line"),
                                 " with other commands than reads, writes and deletes",
                                 names(commands_)));
  }
  std::vector<std::string> causes;
  if (methods_.lines > 0) {
    causes.push_back(absl::StrCat(methods_.lines, " for the method", names(methods_)));
  }
  if (statuses_.lines > 0) {
    causes.push_back(absl::StrCat(statuses_.lines, " for the status", names(statuses_)));
  }
  if (!causes.empty()) {
    notes.push_back(absl::StrCat("left out ", Count(methods_.lines + statuses_.lines, "line"),
                                 " that a cache would not serve: ", absl::StrJoin(causes, " and "),
                                 "; --all-requests keeps them"));
  }
  return notes;
}

// A step of unknown size takes the last size known for its key, or else the next.
absl::Status TraceBuilder::FillSizes() {
  std::vector<std::uint64_t> current = FirstSizes(trace_);
  std::vector<std::uint64_t> known;
  for (std::uint64_t& size : current) {
    if (size > kUnknown) size -= kUnknown;
    if (IsKnown(size)) known.push_back(size);
  }
  if (known.empty()) {
    return Error("no line gives a size; check --size-column, or give --capacity in entries");
  }
  const auto median = known.begin() + std::ssize(known) / 2;
  std::nth_element(known.begin(), median, known.end());

  std::size_t guessed = 0;
  for (std::size_t step = 0; step < trace_.keys.size(); ++step) {
    std::uint64_t& size = trace_.sizes[step];
    std::uint64_t& last = current[trace_.keys[step]];
    if (IsKnown(size)) {
      last = size;
    } else if (!IsKnown(last) && trace_.OpAt(step) != Op::kDelete) {
      last = *median;
      ++guessed;
    }
    size = IsKnown(last) ? last : 0;
  }
  if (guessed > 0) {
    Note(absl::StrCat("no line gives the size of ", Count(guessed, "key"),
                      "; took the median of the others, ", Count(*median, "byte")));
  }
  return absl::OkStatus();
}

absl::Status TraceBuilder::Total() {
  std::vector<bool> read(trace_.key_count);
  for (std::size_t step = 0; step < trace_.keys.size(); ++step) {
    if (trace_.OpAt(step) != Op::kRead) continue;
    const std::uint64_t size = sized_ ? trace_.sizes[step] : 0;
    if (absl::Status added = AddBytes(size, trace_.total_bytes); !added.ok()) return added;
    ++trace_.requests;
    if (read[trace_.keys[step]]) continue;
    read[trace_.keys[step]] = true;
    ++trace_.distinct_keys;
    trace_.distinct_bytes += size;
  }
  return absl::OkStatus();
}

absl::Status TraceBuilder::Finish() {
  note_prefix_.clear();
  trace_.key_count = numbers_.size();
  const std::vector<std::string> omissions = DescribeOmissions();
  for (const std::string& note : omissions) Note(note);
  absl::Status status = any_unknown_ ? FillSizes() : absl::OkStatus();
  if (status.ok()) status = Total();
  if (!status.ok() || trace_.requests > 0) return status;
  if (!omissions.empty()) return Error("no requests: ", omissions.back());
  return Error("no requests: ", trace_.keys.empty() ? "the input is empty, or has only a header"
                                                    : "the input only writes and deletes");
}

}  // namespace lfu::trace
