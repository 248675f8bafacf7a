// A table is worked out in three steps: its separator, its header, and its first row of data.
// Any line that is skipped on a guess, or kept for lack of evidence, gets a note.

#include "tools/trace/layout.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "tools/trace/formats/catalog.h"
#include "tools/trace/header.h"
#include "tools/trace/message.h"
#include "tools/trace/table.h"

namespace lfu::trace {
namespace {

constexpr Dialect kOneColumn = {Format::kLines, kNoSeparator};
constexpr Dialect kSpaces = {Format::kSpace, ' '};
constexpr std::array<Dialect, 4> kPunctuated = {
    {{Format::kTsv, '\t'}, {Format::kCsv, ','}, {Format::kSemicolon, ';'}, {Format::kPipe, '|'}}};

bool IsName(const std::string& column) {
  return column.find_first_not_of("0123456789") != std::string::npos;
}

// The column name that the header must have, if the user gave one.
const std::string* NamedColumn(const ReadOptions& options) {
  if (IsName(options.key_column)) return &options.key_column;
  return IsName(options.size_column) ? &options.size_column : nullptr;
}

// The tables in which the most rows are split, if most rows are.
std::vector<Table> BestPunctuated(const std::vector<Line>& sample) {
  std::vector<Table> best;
  for (const Dialect& dialect : kPunctuated) {
    Table table(sample, dialect);
    if (2 * table.split_rows() <= table.rows().size()) continue;
    if (!best.empty() && table.split_rows() > best[0].split_rows()) best.clear();
    if (best.empty() || table.split_rows() == best[0].split_rows()) {
      best.push_back(std::move(table));
    }
  }
  return best;
}

// Lets the header decide, since cells may hold more punctuation than separates them.
std::optional<Table> ChooseTableByName(const std::vector<Line>& sample, const std::string& name) {
  for (const Dialect& dialect : kPunctuated) {
    Table table(sample, dialect);
    const Row* header = FindNamedHeader(table, name);
    if (header != nullptr && header->cells.size() > 1 &&
        (2 * table.split_rows() > table.rows().size() || table.rows().back().cells.size() > 1)) {
      return table;
    }
  }
  if (Table table(sample, kOneColumn); FindNamedHeader(table, name) != nullptr) return table;
  return std::nullopt;
}

// For when few rows are split. If a header still has the name, those rows are the fault to report.
Table TableOfShortRows(const std::vector<Line>& sample, const std::string& name) {
  for (const Dialect& dialect : kPunctuated) {
    if (Table table(sample, dialect); FindNamedHeader(table, name) != nullptr) return table;
  }
  return {sample, kOneColumn};
}

absl::StatusOr<Table> ChooseTable(const std::vector<Line>& sample, const ReadOptions& options) {
  if (options.format == Format::kSpace) return Table(sample, kSpaces);
  for (const Dialect& dialect : kPunctuated) {
    if (options.format == dialect.format) return Table(sample, dialect);
  }
  const std::string* name = NamedColumn(options);
  if (name != nullptr) {
    if (std::optional<Table> table = ChooseTableByName(sample, *name)) return *std::move(table);
  }
  Table spaced(sample, kSpaces);
  if (name != nullptr && spaced.IsRegular() && FindNamedHeader(spaced, *name) != nullptr) {
    return spaced;
  }
  std::vector<Table> best = BestPunctuated(sample);
  if (best.size() > 1 && best[0].dialect().format != Format::kTsv) {
    return LineError(sample[0].number, "cannot tell what separates the columns; pass --format ",
                     FormatName(best[0].dialect().format), ", ",
                     FormatName(best[1].dialect().format), " or lines");
  }
  if (!best.empty()) return std::move(best[0]);
  const bool wants_columns = !options.key_column.empty() || !options.size_column.empty();
  if (wants_columns ? 2 * spaced.split_rows() > spaced.rows().size() : spaced.IsRegular()) {
    return spaced;
  }
  return name == nullptr ? Table(sample, kOneColumn) : TableOfShortRows(sample, *name);
}

// Turns a column option into an index from 0.
absl::StatusOr<std::size_t> FindColumn(const char* flag, const std::string& column,
                                       const Row& row) {
  const std::size_t line = row.line->number;
  if (!IsName(column)) {
    std::size_t number = 0;
    if (absl::SimpleAtoi(column, &number) && number >= 1 && number <= row.cells.size()) {
      return number - 1;
    }
    return LineError(line, "no column ", column, "; give ", flag, " a number from 1 to ",
                     row.cells.size(), ", or name the separator with --format");
  }
  if (const std::size_t count = CountNamed(row.cells, column); count != 1) {
    return LineError(line, count == 0 ? "no column is" : "several columns are", " named ",
                     Quote(column), " in ", Quote(row.line->text), "; give ", flag,
                     " another name or a number");
  }
  std::size_t index = 0;
  while (!IsNamed(row.cells[index], column)) ++index;
  return index;
}

// The first row that is as wide as most. Requires a table with rows.
const Row& FirstFullRow(const Table& table) {
  return *std::find_if(table.rows().begin(), table.rows().end(),
                       [&](const Row& row) { return row.cells.size() == table.width(); });
}

absl::Status ChooseColumns(const Table& table, const Row& row, const ReadOptions& options,
                           Layout& layout) {
  if (!options.key_column.empty()) {
    const absl::StatusOr<std::size_t> key = FindColumn("--key-column", options.key_column, row);
    if (!key.ok()) return key.status();
    layout.key_column = *key;
  } else if (table.width() > 1 &&
             std::any_of(table.rows().begin(), table.rows().end(),
                         [](const Row& other) { return FilledWidth(other.cells) > 1; })) {
    return LineError(row.line->number, Quote(row.line->text), " has ", row.cells.size(),
                     " columns; choose one with --key-column NAME or NUMBER, or pass --format "
                     "lines if each whole line is a key");
  }
  if (!options.Sized()) return absl::OkStatus();
  if (options.size_column.empty()) {
    return Error("a capacity in bytes needs sizes; name their column with --size-column");
  }
  const absl::StatusOr<std::size_t> size = FindColumn("--size-column", options.size_column, row);
  if (!size.ok()) return size.status();
  if (*size == layout.key_column) return Error("--size-column names the key's own column");
  layout.size_column = *size;
  return absl::OkStatus();
}

std::string SkippedNote(const Line& first, const Line& last) {
  if (&first == &last) {
    return absl::StrCat("skipped line ", first.number,
                        " as a title or header: ", Quote(first.text));
  }
  return absl::StrCat("skipped lines ", first.number, " to ", last.number,
                      " as titles or headers: ", Quote(first.text), " to ", Quote(last.text));
}

// Says what was assumed about the rows above `data`, or about that row.
void ExplainStart(const Table& table, std::size_t data, bool named, Layout& layout) {
  const std::vector<Row>& rows = table.rows();
  if (data > (named ? 1U : 0U)) {
    std::string note = SkippedNote(*rows[0].line, *rows[data - 1].line);
    if (table.width() == 1) note += "; --format lines skips nothing";
    layout.notes.push_back(std::move(note));
  }
  if (layout.header.empty() && data < rows.size() && table.width() > 1 && !table.HasNumbers() &&
      !table.Recurs(rows[data], layout.key_column)) {
    layout.notes.push_back(absl::StrCat("read line ", rows[data].line->number,
                                        " as a request; if it is a header, give --key-column a "
                                        "name from it"));
  }
}

absl::StatusOr<Layout> DetectTable(const Table& table, const ReadOptions& options) {
  Layout layout{.format = table.dialect().format, .separator = table.dialect().separator};
  if (table.rows().empty()) return Error("no requests: every row is empty");
  const std::string* name = NamedColumn(options);
  const Row* header = name == nullptr ? nullptr : FindNamedHeader(table, *name);
  const absl::Status chosen =
      ChooseColumns(table, header == nullptr ? FirstFullRow(table) : *header, options, layout);
  if (!chosen.ok()) return chosen;
  if (header == nullptr) header = GuessHeader(table, layout.key_column);

  layout.min_width = layout.max_width = table.width();
  layout.numeric_keys = table.HasNumbersIn(layout.key_column);
  if (options.key_column.empty()) {
    layout.min_width = layout.max_width = 1;
  } else if (name != nullptr && header != nullptr) {
    layout.max_width = header->cells.size();
    layout.min_width = std::max(
        {FilledWidth(header->cells), layout.key_column + 1, layout.size_column.value_or(0) + 1});
  }
  if (header != nullptr) layout.header = header->cells;
  const std::size_t data = FindData(table, header, layout.key_column);
  if (data > 0) layout.first_line = table.rows()[data - 1].last_number + 1;
  ExplainStart(table, data, name != nullptr, layout);
  return layout;
}

}  // namespace

absl::Status CheckFixedFields(Format format, bool has_sizes, const ReadOptions& options) {
  const std::string name = absl::StrCat("the ", FormatName(format), " format");
  if (!options.key_column.empty()) {
    return Error(name, " has no columns to choose from; drop --key-column",
                 format == kAccessLog ? " or pass --format space" : "");
  }
  if (!options.Sized()) return absl::OkStatus();
  if (!has_sizes) {
    return Error(name, " has no sizes; drop --size-column and give --capacity in entries");
  }
  if (options.size_column.empty() || absl::EqualsIgnoreCase(options.size_column, "size")) {
    return absl::OkStatus();
  }
  return Error(name, " has one size field; pass --size-column size");
}

absl::StatusOr<Layout> DetectLayout(const std::vector<Line>& sample, const ReadOptions& options) {
  if (options.format == Format::kLines) {
    const absl::Status status = CheckFixedFields(options.format, /*has_sizes=*/false, options);
    if (!status.ok()) return status;
    return Layout{};
  }
  const absl::StatusOr<Table> table = ChooseTable(sample, options);
  return table.ok() ? DetectTable(*table, options) : table.status();
}

}  // namespace lfu::trace
