#include "tools/trace/text.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/match.h"
#include "tools/trace/fields.h"
#include "tools/trace/layout.h"
#include "tools/trace/line_reader.h"
#include "tools/trace/message.h"
#include "tools/trace/trace_builder.h"

namespace lfu::trace {
namespace {

// Turns the lines of a text trace into requests, once its layout is known.
class TextParser {
 public:
  TextParser(LineReader& lines, const Layout& layout, const ReadOptions& options,
             TraceBuilder& builder)
      : lines_(lines),
        layout_(layout),
        builder_(builder),
        literal_(options.format == Format::kLines),
        free_text_(layout.format == Format::kLines && options.key_column.empty()) {}

  absl::Status Run() {
    while (lines_.Next(line_)) {
      if (line_.number < layout_.first_line) continue;
      const absl::Status status = AddLine();
      if (status.ok()) continue;
      return lines_.status().ok() ? LineError(line_.number, status.message()) : lines_.status();
    }
    if (skipped_ > 0) {
      builder_.Note(absl::StrCat(
          "skipped ", skipped_, skipped_ == 1 ? " line " : " lines ",
          layout_.format == Format::kAccessLog ? "with no request target" : "repeating the header",
          ", starting at line ", first_skipped_));
    }
    return lines_.status();
  }

 private:
  absl::Status AddLine() {
    if (literal_) return Add(Trim(line_.text), "");
    return layout_.format == Format::kAccessLog ? AddLogEntry() : AddRow();
  }

  absl::Status AddLogEntry() {
    const std::optional<LogEntry> entry = ParseLogLine(line_.text);
    if (!entry) {
      return Error(Quote(line_.text),
                   " is not in the common or combined log format; remove it, or see --format");
    }
    return entry->target.empty() ? Skip() : Add(entry->target, entry->size);
  }

  absl::Status AddRow() {
    if (absl::Status split = Split(); !split.ok()) return split;
    const std::size_t filled = FilledWidth(cells_);
    if (filled == 0) return absl::OkStatus();
    if (cells_.size() < layout_.min_width || filled > layout_.max_width) {
      const bool is_short = cells_.size() < layout_.min_width;
      return Error(is_short ? "short row: " : "long row: ", Quote(line_.text), " has ",
                   cells_.size(), cells_.size() == 1 ? " column, not " : " columns, not ",
                   is_short ? layout_.min_width : layout_.max_width,
                   "; fix the row, or name the right --format");
    }
    if (RepeatsHeader()) return Skip();
    const std::string& key = cells_[layout_.key_column];
    if (key.empty()) {
      return Error("the key, in column ", layout_.key_column + 1, ", is empty; check --key-column");
    }
    if (layout_.numeric_keys && !IsNumeric(key)) NoteOddKey(key);
    return Add(key, cells_[layout_.size_column.value_or(0)]);
  }

  // Fills cells_, taking more lines while a quoted cell stays open.
  absl::Status Split() {
    Quoting quoting = SplitRow(line_.text, layout_.separator, cells_);
    if (quoting != Quoting::kValid && free_text_) {
      cells_.assign(1, std::string(Trim(line_.text)));
      return absl::OkStatus();
    }
    if (quoting == Quoting::kUnclosed && JoinQuotedLines()) {
      quoting = SplitRow(line_.text, layout_.separator, cells_);
    }
    if (quoting == Quoting::kValid) return absl::OkStatus();
    return Error(quoting == Quoting::kUnclosed ? "a quote is never closed" : "text follows a quote",
                 " in column ", cells_.size(), "; fix the row, or name the right --format");
  }

  // Appends lines until their quotes pair up with the open one. Counting them, rather than
  // splitting again after each line, keeps a stray quote from costing quadratic time.
  bool JoinQuotedLines() {
    std::ptrdiff_t quotes = 1;
    for (Line next; line_.text.size() <= kMaxLineBytes && lines_.Next(next);) {
      absl::StrAppend(&line_.text, "\n", next.text);
      quotes += std::count(next.text.begin(), next.text.end(), '"');
      if (quotes % 2 == 0) return true;
    }
    return false;
  }

  // Joined files repeat their header. With one column, that cannot be told from a key.
  bool RepeatsHeader() const {
    return layout_.header.size() > 1 &&
           std::equal(cells_.begin(), cells_.end(), layout_.header.begin(), layout_.header.end(),
                      [](auto& a, auto& b) { return absl::EqualsIgnoreCase(a, b); });
  }

  absl::Status Add(std::string_view key, std::string_view size_text) {
    CheckEncoding(key);
    if (!builder_.sized()) return builder_.Add(key, 0);
    if (const std::optional<std::uint64_t> size = ParseSize(size_text)) {
      return builder_.Add(key, *size);
    }
    return Error("the size ", Quote(size_text),
                 " is not a whole number of bytes in plain digits; check --size-column");
  }

  // Files saved in two encodings and then joined spell one key in two ways.
  void CheckEncoding(std::string_view key) {
    while (!key.empty() && static_cast<unsigned char>(key.front()) < 0x80) key.remove_prefix(1);
    if (key.empty()) return;
    std::size_t& first = PrintablePrefix(key) > 0 ? first_utf8_ : first_code_page_;
    if (first != 0) return;
    first = line_.number;
    if (first_utf8_ == 0 || first_code_page_ == 0) return;
    builder_.Note(absl::StrCat("the key on line ", first_utf8_, " is UTF-8 and that on line ",
                               first_code_page_, " is not; keys are compared byte for byte"));
  }

  // A word among numbers may be a footer, a joined file's header or a missing value.
  void NoteOddKey(std::string_view key) {
    if (std::exchange(noted_odd_key_, true)) return;
    builder_.Note(absl::StrCat("read ", Quote(key), " on line ", line_.number,
                               " as a key, though the keys around it are numbers"));
  }

  absl::Status Skip() {
    if (skipped_++ == 0) first_skipped_ = line_.number;
    return absl::OkStatus();
  }

  LineReader& lines_;
  const Layout& layout_;
  TraceBuilder& builder_;
  const bool literal_;    // Quotes are part of the key.
  const bool free_text_;  // Nothing says that this is CSV, so a stray quote is no error.
  Line line_;
  Cells cells_;
  std::size_t skipped_ = 0;
  std::size_t first_skipped_ = 0;
  std::size_t first_utf8_ = 0;  // These two are lines with a key beyond ASCII, or 0.
  std::size_t first_code_page_ = 0;
  bool noted_odd_key_ = false;
};

}  // namespace

absl::Status ReadText(std::unique_ptr<Stream> stream, const ReadOptions& options, Trace& trace) {
  if (stream->Peek().empty()) return stream->status();
  LineReader lines(std::move(stream));
  if (!lines.status().ok() || lines.sample().empty()) return lines.status();
  const absl::StatusOr<Layout> layout = DetectLayout(lines.sample(), options);
  if (!layout.ok()) return layout.status();
  trace.format = layout->format;
  trace.notes = layout->notes;
  TraceBuilder builder(options, trace);
  return TextParser(lines, *layout, options, builder).Run();
}

}  // namespace lfu::trace
