#include "tools/trace/rows.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/match.h"
#include "tools/trace/fields.h"
#include "tools/trace/message.h"

namespace lfu::trace {
namespace {

// True for a line with "GET /path HTTP/1.1" in quotes, which is a log's line and not a key.
bool QuotesARequest(std::string_view line) {
  const std::size_t start = line.find("\"GET ");
  return start != std::string_view::npos && start > 0 &&
         line.find(" HTTP/", start) != std::string_view::npos;
}

class RowReader {
 public:
  RowReader(LineReader& lines, const Layout& layout, const ReadOptions& options,
            TraceBuilder& builder)
      : lines_(lines),
        layout_(layout),
        builder_(builder),
        literal_(options.format == Format::kLines),
        free_text_(layout.format == Format::kLines && options.key_column.empty()) {}

  absl::Status Run() {
    while (lines_.Next(line_)) {
      if (line_.number < layout_.first_line) continue;
      const absl::Status status = literal_ ? Add(Trim(line_.text), "") : AddRow();
      if (status.ok()) continue;
      return lines_.status().ok() ? LineError(line_.number, status.message()) : lines_.status();
    }
    if (skipped_ > 0) {
      builder_.Note(absl::StrCat("skipped ", Count(skipped_, "line"),
                                 " repeating the header, starting at line ", first_skipped_));
    }
    return lines_.status();
  }

 private:
  absl::Status AddRow() {
    if (free_text_ && QuotesARequest(line_.text)) {
      return Error(Quote(line_.text), " is from a log that was not recognised; name its --format, ",
                   "or pass --format space and --key-column");
    }
    const Quoting quoting = Split();
    if (IsCutShort(quoting)) {
      builder_.Note(CutShortNote(line_));
      return absl::OkStatus();
    }
    if (quoting != Quoting::kValid) {
      return Error(
          quoting == Quoting::kUnclosed ? "a quote is never closed" : "text follows a quote",
          " in column ", cells_.size(), "; fix the row, or name the right --format");
    }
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
  Quoting Split() {
    const Quoting quoting = SplitRow(line_.text, layout_.separator, cells_);
    if (quoting != Quoting::kValid && free_text_) {
      cells_.assign(1, std::string(Trim(line_.text)));
      return Quoting::kValid;
    }
    if (quoting != Quoting::kUnclosed || !JoinQuotedLines()) return quoting;
    return SplitRow(line_.text, layout_.separator, cells_);
  }

  // Appends lines until their quotes pair up with the open one. Counting them, rather than
  // splitting again after each line, keeps a stray quote from costing quadratic time.
  bool JoinQuotedLines() {
    std::size_t last_number = line_.number;
    for (Line next; line_.text.size() <= kMaxLineBytes && lines_.Next(next);) {
      ContinueRow(next, line_.text, last_number);
      if (!HasOddQuotes(next.text)) continue;
      line_.terminated = next.terminated;
      return true;
    }
    return false;
  }

  // True for a last row with no line end that stops before its last column, key or size.
  bool IsCutShort(Quoting quoting) const {
    if (line_.terminated || FilledWidth(cells_) == 0) return false;
    const std::size_t needed = std::max(layout_.key_column, layout_.size_column.value_or(0)) + 1;
    return quoting == Quoting::kUnclosed || cells_.size() < layout_.min_width ||
           (cells_.size() == needed && cells_.back().empty());
  }

  // Joined files repeat their header. With one column, that cannot be told from a key.
  bool RepeatsHeader() const {
    return layout_.header.size() > 1 &&
           std::equal(cells_.begin(), cells_.end(), layout_.header.begin(), layout_.header.end(),
                      [](auto& a, auto& b) { return absl::EqualsIgnoreCase(a, b); });
  }

  absl::Status Add(std::string_view key, std::string_view size_text) {
    CheckEncoding(key);
    if (!builder_.sized()) return builder_.Add(key, {});
    if (const std::optional<std::uint64_t> size = ParseSize(size_text)) {
      return builder_.Add(key, {*size});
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

absl::Status ReadRows(LineReader& lines, const Layout& layout, const ReadOptions& options,
                      TraceBuilder& builder) {
  return RowReader(lines, layout, options, builder).Run();
}

}  // namespace lfu::trace
