#ifndef LFU_TOOLS_TRACE_TABLE_H_
#define LFU_TOOLS_TRACE_TABLE_H_

#include <algorithm>
#include <cstddef>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tools/trace/fields.h"
#include "tools/trace/line_reader.h"
#include "tools/trace/trace.h"

namespace lfu::trace {

// How far down titles and headers are looked for.
inline constexpr std::size_t kMaxPreambleRows = 20;

struct Dialect {
  Format format;
  char separator;
};

struct Row {
  const Line* line;  // The first, if a quoted cell holds line breaks.
  std::size_t last_number;
  Cells cells;
};

// The first lines of a trace, as one dialect would split them. They must outlive it.
class Table {
 public:
  Table(const std::vector<Line>& sample, Dialect dialect) : dialect_(dialect) {
    std::map<std::size_t, std::size_t> rows_by_width;
    for (std::size_t next = 0; next < sample.size();) {
      Row row = TakeRow(sample, next);
      if (FilledWidth(row.cells) == 0) continue;
      if (row.cells.size() > 1) ++split_rows_;
      if (++rows_by_width[row.cells.size()] >= rows_by_width[width_]) width_ = row.cells.size();
      rows_.push_back(std::move(row));
    }
    FindNumericColumns();
  }

  Dialect dialect() const { return dialect_; }
  const std::vector<Row>& rows() const { return rows_; }
  std::size_t width() const { return width_; }  // The most common.
  std::size_t split_rows() const { return split_rows_; }
  std::size_t PreambleLimit() const { return std::min(rows_.size(), kMaxPreambleRows); }
  bool HasNumbers() const { return !numeric_columns_.empty(); }

  bool HasNumbersIn(std::size_t column) const {
    return std::count(numeric_columns_.begin(), numeric_columns_.end(), column) > 0;
  }

  // True if, below any titles, nearly all rows have the same several cells. Free text does not.
  bool IsRegular() const {
    const auto full = [this](const Row& row) { return row.cells.size() == width_; };
    const auto first = std::find_if(rows_.begin(), rows_.end(), full);
    const auto count = std::count_if(first, rows_.end(), full);
    return width_ > 1 && 4 * count >= 3 * (rows_.end() - first) && 2 * count > std::ssize(rows_);
  }

  // Of the row's cells in the numeric columns, how many are numbers and how many are words.
  struct Evidence {
    int numbers = 0;
    int words = 0;
  };
  Evidence Weigh(const Row& row) const {
    Evidence evidence;
    for (const std::size_t column : numeric_columns_) {
      if (column >= row.cells.size() || row.cells[column].empty()) continue;
      ++(IsNumeric(row.cells[column]) ? evidence.numbers : evidence.words);
    }
    return evidence;
  }

  // True if another row has the same cell in `column`, other than a copy of a header.
  bool Recurs(const Row& row, std::size_t column) const {
    if (column >= row.cells.size()) return false;
    return std::any_of(rows_.begin(), rows_.end(), [&](const Row& other) {
      return &other != &row && column < other.cells.size() &&
             other.cells[column] == row.cells[column] && (width_ == 1 || other.cells != row.cells);
    });
  }

 private:
  // Some tools write the header as a comment: "# time key size".
  static std::string_view WithoutCommentMark(std::string_view text) {
    return text.starts_with("# ") ? text.substr(2) : text;
  }

  // Splits the row that starts at `sample[next]`, and moves `next` past it. A quote that the lines
  // below do not close properly is a stray one, and its row is one line.
  Row TakeRow(const std::vector<Line>& sample, std::size_t& next) const {
    const Line& line = sample[next++];
    const std::string_view text = WithoutCommentMark(line.text);
    Row row{&line, line.number, {}};
    if (SplitRow(text, dialect_.separator, row.cells) != Quoting::kUnclosed) return row;
    Row joined{&line, line.number, {}};
    std::string all(text);
    for (std::size_t i = next; i < sample.size() && all.size() <= kMaxLineBytes; ++i) {
      ContinueRow(sample[i], all, joined.last_number);
      if (!HasOddQuotes(sample[i].text)) continue;
      if (SplitRow(all, dialect_.separator, joined.cells) != Quoting::kValid) break;
      next = i + 1;
      return joined;
    }
    return row;
  }

  // Judges by the second half of the sample, which is clear of titles, and forgives a stray cell.
  void FindNumericColumns() {
    for (std::size_t column = 0; column < width_; ++column) {
      std::size_t cells = 0;
      std::size_t numbers = 0;
      for (std::size_t i = rows_.size() / 2; i < rows_.size(); ++i) {
        if (rows_[i].cells.size() != width_) continue;
        ++cells;
        if (IsNumeric(rows_[i].cells[column])) ++numbers;
      }
      const std::size_t strays = cells < 8 ? 0 : std::max<std::size_t>(cells / 20, 1);
      if (numbers > 0 && numbers + strays >= cells) numeric_columns_.push_back(column);
    }
  }

  Dialect dialect_;
  std::vector<Row> rows_;
  std::size_t width_ = 0;
  std::size_t split_rows_ = 0;
  std::vector<std::size_t> numeric_columns_;
};

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_TABLE_H_
