// A table is worked out in three steps: its separator, its header, and its first row of data.
//
// A header is certain only when the user names a column in it. Otherwise the evidence is words
// where the rows below have numbers, or a usual name such as "key" that never recurs as a key.
// Any line that is skipped on such evidence, or kept for lack of it, gets a note.

#include "tools/trace/layout.h"

#include <algorithm>
#include <array>
#include <string_view>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "tools/trace/message.h"
#include "tools/trace/table.h"

namespace lfu::trace {
namespace {

constexpr std::size_t kNotFound = std::string_view::npos;

constexpr Dialect kOneColumn = {Format::kLines, kNoSeparator};
constexpr Dialect kSpaces = {Format::kSpace, ' '};
constexpr std::array<Dialect, 4> kPunctuated = {
    {{Format::kTsv, '\t'}, {Format::kCsv, ','}, {Format::kSemicolon, ';'}, {Format::kPipe, '|'}}};

bool IsUsualKeyName(const std::string& cell) {
  constexpr std::array<std::string_view, 10> kNames = {"key", "keys", "id",  "ids", "url",
                                                       "uri", "path", "lbn", "lba", "objectid"};
  const std::string name = absl::AsciiStrToLower(cell);
  if (name.find_first_not_of("abcdefghijklmnopqrstuvwxyz_ ") != kNotFound) return false;
  const std::string last_word = name.substr(name.find_last_of("_ ") + 1);
  return std::find(kNames.begin(), kNames.end(), last_word) != kNames.end();
}

bool IsName(const std::string& column) {
  return column.find_first_not_of("0123456789") != kNotFound;
}

std::size_t CountNamed(const Cells& cells, const std::string& name) {
  return static_cast<std::size_t>(std::count_if(
      cells.begin(), cells.end(), [&](auto& cell) { return absl::EqualsIgnoreCase(cell, name); }));
}

// The row that has the column `name`. A title may have that word too, so a later row wins if it is
// wider, or if it also has words where the data has numbers.
const Row* FindNamedHeader(const Table& table, const std::string& name) {
  const Row* found = nullptr;
  for (std::size_t i = 0; i < table.PreambleLimit(); ++i) {
    const Row& row = table.rows()[i];
    const Table::Evidence evidence = table.Weigh(row);
    const bool wordy = evidence.words > evidence.numbers;
    if (found != nullptr && FilledWidth(found->cells) >= table.width() && !wordy) break;
    if (CountNamed(row.cells, name) == 0 || evidence.numbers > evidence.words) continue;
    if (found == nullptr || FilledWidth(row.cells) > FilledWidth(found->cells) ||
        (wordy && row.cells.size() == table.width())) {
      found = &row;
    }
  }
  return found;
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
    if (best.empty() || table.split_rows() == best[0].split_rows())
      best.push_back(std::move(table));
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
                     std::string(FormatName(best[0].dialect().format)), ", ",
                     std::string(FormatName(best[1].dialect().format)), " or lines");
  }
  if (!best.empty()) return std::move(best[0]);
  const bool wants_columns = !options.key_column.empty() || !options.size_column.empty();
  if (wants_columns ? 2 * spaced.split_rows() > spaced.rows().size() : spaced.IsRegular()) {
    return spaced;
  }
  return Table(sample, kOneColumn);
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
  while (!absl::EqualsIgnoreCase(row.cells[index], column)) ++index;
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

bool LooksLikeHeader(const Table& table, const Row& row, std::size_t key_column) {
  if (FilledWidth(row.cells) <= key_column || row.cells.size() < table.width() ||
      table.Recurs(row, key_column)) {
    return false;
  }
  const Table::Evidence evidence = table.Weigh(row);
  if (evidence.words > evidence.numbers) return true;
  return evidence.numbers == 0 && IsUsualKeyName(row.cells[key_column]);
}

// True for a row that may stand above the data though it is no header.
bool LooksLikeTitle(const Table& table, const Row& row) {
  if (row.line->text.starts_with("# ") || row.line->text.starts_with("sep=")) return true;
  const Table::Evidence evidence = table.Weigh(row);
  if (evidence.numbers != evidence.words) {
    return evidence.words > evidence.numbers && FilledWidth(row.cells) < table.width();
  }
  if (FilledWidth(row.cells) > 1 || &row == &table.rows().back() || table.Recurs(row, 0))
    return false;
  // A lone cell could as well be a short row, or in a list a key, which takes more to rule out.
  const Row& next = *(&row + 1);
  const bool phrase = row.cells[0].find(' ') != kNotFound;
  const bool set_apart = next.line->number > row.line->number + 1;
  if (table.width() > 1) return phrase || set_apart;
  return IsUsualKeyName(next.cells[0]) ? phrase || set_apart
                                       : phrase && set_apart && &row == table.rows().data();
}

// True for a full row with numbers wherever the data has them.
bool IsSurelyData(const Table& table, const Row& row) {
  const Table::Evidence evidence = table.Weigh(row);
  return evidence.numbers > 0 && evidence.words == 0 && FilledWidth(row.cells) == table.width();
}

// The last row that looks like a header before the data starts.
const Row* GuessHeader(const Table& table, std::size_t key_column) {
  const Row* header = nullptr;
  for (std::size_t i = 0; i < table.PreambleLimit(); ++i) {
    const Row& row = table.rows()[i];
    if (LooksLikeHeader(table, row, key_column)) {
      header = &row;
    } else if (!LooksLikeTitle(table, row)) {
      // A row such as "Requests,1200" may still be above a header. A plausible key may not.
      const bool narrow = FilledWidth(row.cells) < table.width();
      if (header != nullptr || !narrow || IsSurelyData(table, row)) break;
    }
  }
  return header;
}

// True for a second header row, such as "seconds,,bytes".
bool LooksLikeUnits(const Table& table, const Row& row, std::size_t key_column) {
  const Table::Evidence evidence = table.Weigh(row);
  const bool keyless = key_column < row.cells.size() && row.cells[key_column].empty();
  return evidence.numbers == 0 && evidence.words > (keyless ? 0 : 1);
}

// The index of the first row of data, which is the number of rows if there is none.
std::size_t FindData(const Table& table, const Row* header, std::size_t key_column) {
  const std::vector<Row>& rows = table.rows();
  std::size_t index = 0;
  if (header == nullptr) {
    while (index < table.PreambleLimit() && LooksLikeTitle(table, rows[index])) ++index;
    return index;
  }
  index = static_cast<std::size_t>(header - rows.data()) + 1;
  if (index == rows.size()) return index;
  return LooksLikeUnits(table, rows[index], key_column) ? index + 1 : index;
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
  if (data > 0) layout.first_line = table.rows()[data - 1].line->number + 1;
  ExplainStart(table, data, name != nullptr, layout);
  return layout;
}

bool IsLogLine(const Line& line) { return ParseLogLine(line.text).has_value(); }

Layout DetectLog(const std::vector<Line>& sample) {
  Layout layout{.format = Format::kAccessLog};
  const auto first = std::find_if(sample.begin(), sample.end(), IsLogLine);
  if (first != sample.begin() && first != sample.end() &&
      first - sample.begin() <= std::ptrdiff_t{kMaxPreambleRows}) {
    layout.first_line = first->number;
    layout.notes.push_back(SkippedNote(sample.front(), *(first - 1)));
  }
  return layout;
}

}  // namespace

absl::Status CheckFixedFields(Format format, const ReadOptions& options) {
  const std::string name = absl::StrCat("the ", std::string(FormatName(format)), " format");
  if (!options.key_column.empty()) {
    return Error(name, " has no columns to choose from; drop --key-column",
                 format == Format::kAccessLog ? " or pass --format space" : "");
  }
  if (!options.Sized()) return absl::OkStatus();
  if (format != Format::kAccessLog && format != Format::kOracleGeneral) {
    return Error(name, " has no sizes; drop --size-column and give --capacity in entries");
  }
  if (options.size_column.empty() || absl::EqualsIgnoreCase(options.size_column, "size")) {
    return absl::OkStatus();
  }
  return Error(name, " has one size field; pass --size-column size");
}

absl::StatusOr<Layout> DetectLayout(const std::vector<Line>& sample, const ReadOptions& options) {
  Format format = options.format;
  if (format == Format::kAuto &&
      2 * std::count_if(sample.begin(), sample.end(), IsLogLine) >= std::ssize(sample)) {
    format = Format::kAccessLog;
  }
  if (format == Format::kLines || format == Format::kAccessLog) {
    if (absl::Status status = CheckFixedFields(format, options); !status.ok()) return status;
    return format == Format::kLines ? Layout{} : DetectLog(sample);
  }
  ReadOptions trimmed = options;
  trimmed.key_column = Trim(options.key_column);
  trimmed.size_column = Trim(options.size_column);
  const absl::StatusOr<Table> table = ChooseTable(sample, trimmed);
  return table.ok() ? DetectTable(*table, trimmed) : table.status();
}

}  // namespace lfu::trace
