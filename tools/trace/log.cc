#include "tools/trace/log.h"

#include <memory>
#include <string>

#include "tools/trace/formats/prefix.h"
#include "tools/trace/layout.h"
#include "tools/trace/message.h"
#include "tools/trace/table.h"

namespace lfu::trace {
namespace {

// Tries the line as it is, and then without what a log collector put around it.
absl::StatusOr<bool> ParseLine(Parser& parser, const std::string& line, Entry& entry) {
  entry.Reset();
  absl::StatusOr<bool> parsed = parser.Parse(line, entry);
  if (!parsed.ok() || *parsed) return parsed;
  const std::string inner = Unwrap(line);
  if (inner.size() == line.size()) return false;
  entry.Reset();
  return parser.Parse(inner, entry);
}

// Lines that are skipped for one reason.
class Skipped {
 public:
  void Add(const Line& line) {
    if (count_++ == 0) first_ = line;
  }

  std::size_t count() const { return count_; }
  const Line& first() const { return first_; }

  void Tell(const std::string& reason, TraceBuilder& builder) const {
    if (count_ == 0) return;
    builder.Note(absl::StrCat("skipped ", Count(count_, "line"), " ", reason, ", starting at line ",
                              first_.number, ": ", Quote(first_.text)));
  }

 private:
  std::size_t count_ = 0;
  Line first_;
};

class LogReader {
 public:
  LogReader(LineReader& lines, const LogFormat& format, const ReadOptions& options,
            TraceBuilder& builder)
      : lines_(lines),
        format_(format),
        options_(options),
        builder_(builder),
        parser_(format.make_parser(options, lines.sample())) {}

  absl::Status Run() {
    while (lines_.Next(line_)) {
      const absl::Status status = AddLine();
      if (!status.ok()) return LineError(line_.number, status.message());
    }
    if (!lines_.status().ok()) return lines_.status();
    // A rotated log may well hold nothing but a server's start-up.
    if (understood_ == 0 && foreign_.count() > 0 && !builder_.has_several_files()) {
      return LineError(foreign_.first().number, NotInFormat(foreign_.first()));
    }
    foreign_.Tell(absl::StrCat("with no ", FormatName(format_.format), " entry"), builder_);
    targetless_.Tell("with no request target", builder_);
    if (const std::string guess = parser_->Guess(); !guess.empty()) builder_.Note(guess);
    return absl::OkStatus();
  }

 private:
  absl::Status AddLine() {
    const absl::StatusOr<bool> parsed = ParseLine(*parser_, line_.text, entry_);
    if (!parsed.ok()) return parsed.status();
    // A line may be cut inside its key or size and still parse. Its fellows then go on further.
    const bool ends_early = entry_.open_ended && !any_open_ended_;
    if (!line_.terminated && understood_ > 0 && (!*parsed || ends_early)) {
      builder_.Note(CutShortNote(line_));
      return absl::OkStatus();
    }
    if (!*parsed) return SkipForeign();
    ++understood_;
    any_open_ended_ = any_open_ended_ || entry_.open_ended;
    return AddEntry();
  }

  absl::Status SkipForeign() {
    const bool is_title = understood_ == 0 && foreign_.count() < kMaxPreambleRows;
    if (format_.source == Source::kPublished && !is_title) return Error(NotInFormat(line_));
    foreign_.Add(line_);
    return absl::OkStatus();
  }

  absl::Status AddEntry() {
    if (entry_.is_header) return absl::OkStatus();
    if (entry_.omission && (entry_.accesses.empty() || !options_.all_requests)) {
      builder_.Omit(*entry_.omission, entry_.omitted_name);
      return absl::OkStatus();
    }
    if (entry_.accesses.empty()) targetless_.Add(line_);
    for (const Access& access : entry_.accesses) {
      if (absl::Status added = AddAccess(access); !added.ok()) return added;
    }
    return absl::OkStatus();
  }

  absl::Status AddAccess(const Access& access) {
    if (access.count > kMaxAccessCount) {
      return Error("one line stands for ", access.count, " calls, and the most is ",
                   kMaxAccessCount, "; check --format");
    }
    absl::Status status;
    for (std::uint64_t i = 0; i < access.count && status.ok(); ++i) {
      status = access.first_block
                   ? builder_.Add(std::to_string(*access.first_block + i), access.size, access.op)
                   : builder_.Add(access.key, access.size, access.op);
    }
    return status;
  }

  std::string NotInFormat(const Line& line) const {
    const std::string lack = parser_->Lack();
    if (!lack.empty()) return absl::StrCat(Quote(line.text), " ", lack);
    return absl::StrCat(Quote(line.text), " is not in the ", FormatName(format_.format),
                        " format; fix the line, or see --format");
  }

  LineReader& lines_;
  const LogFormat& format_;
  const ReadOptions& options_;
  TraceBuilder& builder_;
  const std::unique_ptr<Parser> parser_;
  Line line_;
  Entry entry_;
  std::size_t understood_ = 0;
  bool any_open_ended_ = false;
  Skipped foreign_;
  Skipped targetless_;
};

}  // namespace

LogMatch DetectLog(const std::vector<Line>& sample, const ReadOptions& options) {
  LogMatch best;
  Entry entry;
  for (const LogFormat& format : LogFormats()) {
    const std::unique_ptr<Parser> parser = format.make_parser(options, sample);
    std::size_t lines = 0;
    bool has_header = false;
    for (const Line& line : sample) {
      const absl::StatusOr<bool> parsed = ParseLine(*parser, line.text, entry);
      if (parsed.ok() && (!*parsed || entry.doubtful)) continue;
      ++lines;
      has_header = has_header || entry.is_header;
    }
    const bool enough =
        format.source == Source::kServer || has_header || 2 * lines >= sample.size();
    if (enough && lines > best.lines) best = {&format, lines};
  }
  return best;
}

absl::Status ReadLog(LineReader& lines, const LogFormat& format, const ReadOptions& options,
                     TraceBuilder& builder) {
  if (!format.has_columns) {
    absl::Status status = CheckFixedFields(format.format, /*has_sizes=*/true, options);
    if (!status.ok()) return status;
  }
  return LogReader(lines, format, options, builder).Run();
}

}  // namespace lfu::trace
