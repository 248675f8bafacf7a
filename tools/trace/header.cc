#include "tools/trace/header.h"

#include <algorithm>
#include <array>
#include <string_view>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "tools/trace/fields.h"

namespace lfu::trace {
namespace {

bool IsUsualKeyName(const std::string& cell) {
  constexpr std::array<std::string_view, 10> kNames = {"key", "keys", "id",  "ids", "url",
                                                       "uri", "path", "lbn", "lba", "objectid"};
  const std::string name = absl::AsciiStrToLower(cell);
  if (name.find_first_not_of("abcdefghijklmnopqrstuvwxyz_ ") != kNotFound) return false;
  const std::string last_word = name.substr(name.find_last_of("_ ") + 1);
  return std::find(kNames.begin(), kNames.end(), last_word) != kNames.end();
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
  if (FilledWidth(row.cells) > 1 || &row == &table.rows().back() || table.Recurs(row, 0)) {
    return false;
  }
  // A lone cell could as well be a short row, or in a list a key, which takes more to rule out.
  const Row& next = *(&row + 1);
  const bool phrase = row.cells[0].find(' ') != kNotFound;
  const bool set_apart = next.line->number > row.last_number + 1;
  if (table.width() > 1) return phrase || set_apart;
  const bool first = &row == table.rows().data();
  if (!IsUsualKeyName(next.cells[0])) return phrase && set_apart && first;
  return phrase || set_apart || (first && !table.Recurs(next, 0));
}

// True for a full row with numbers wherever the data has them.
bool IsSurelyData(const Table& table, const Row& row) {
  const Table::Evidence evidence = table.Weigh(row);
  return evidence.numbers > 0 && evidence.words == 0 && FilledWidth(row.cells) == table.width();
}

// True for a second header row, such as "seconds,,bytes".
bool LooksLikeUnits(const Table& table, const Row& row, std::size_t key_column) {
  const Table::Evidence evidence = table.Weigh(row);
  const bool keyless = key_column < row.cells.size() && row.cells[key_column].empty();
  return evidence.numbers == 0 && evidence.words > (keyless ? 0 : 1);
}

}  // namespace

bool IsNamed(const std::string& cell, const std::string& name) {
  if (absl::EqualsIgnoreCase(cell, name)) return true;
  const std::string spaced = absl::StrReplaceAll(cell, {{"\xc2\xa0", " "}});  // No-break spaces.
  return absl::EqualsIgnoreCase(absl::StripAsciiWhitespace(absl::StripPrefix(spaced, "#")), name);
}

std::size_t CountNamed(const Cells& cells, const std::string& name) {
  return static_cast<std::size_t>(
      std::count_if(cells.begin(), cells.end(), [&](auto& cell) { return IsNamed(cell, name); }));
}

// A title may have that word too, so a later row wins if it is wider, or if it also has words where
// the data has numbers.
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

}  // namespace lfu::trace
