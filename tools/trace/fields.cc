#include "tools/trace/fields.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "absl/strings/numbers.h"

namespace lfu::trace {
namespace {

// Removes and returns what precedes the first `separator`, or all of `rest`.
std::string_view TakeUntil(std::string_view& rest, char separator) {
  std::size_t length = 0;
  while (length < rest.size() && rest[length] != separator &&
         !(separator == ' ' && rest[length] == '\t')) {
    ++length;
  }
  const std::string_view taken = rest.substr(0, length);
  rest.remove_prefix(length);
  return taken;
}

void SkipPadding(std::string_view& rest, char separator) {
  while (!rest.empty() && (rest[0] == ' ' || (rest[0] == '\t' && separator != '\t'))) {
    rest.remove_prefix(1);
  }
}

// Requires that `rest` starts with a quote.
Quoting TakeQuoted(std::string_view& rest, char separator, std::string& cell) {
  while (true) {
    rest.remove_prefix(1);
    cell += TakeUntil(rest, '"');
    if (rest.empty()) return Quoting::kUnclosed;
    rest.remove_prefix(1);
    if (!rest.starts_with('"')) break;
    cell += '"';
  }
  if (const std::string_view trimmed = Trim(cell); trimmed.size() != cell.size()) {
    cell = std::string(trimmed);
  }
  return Trim(TakeUntil(rest, separator)).empty() ? Quoting::kValid : Quoting::kTextAfterQuote;
}

}  // namespace

std::string_view Trim(std::string_view text) {
  while (!text.empty() && IsBlank(text.front())) text.remove_prefix(1);
  while (!text.empty() && IsBlank(text.back())) text.remove_suffix(1);
  return text;
}

bool IsDigits(std::string_view text) {
  return !text.empty() &&
         std::all_of(text.begin(), text.end(), [](char c) { return c >= '0' && c <= '9'; });
}

Quoting SplitRow(std::string_view row, char separator, Cells& cells) {
  cells.clear();
  if (separator == ' ') row = Trim(row);
  while (true) {
    SkipPadding(row, separator);
    if (row.starts_with('"')) {
      const Quoting quoting = TakeQuoted(row, separator, cells.emplace_back());
      if (quoting != Quoting::kValid) return quoting;
    } else {
      cells.emplace_back(Trim(TakeUntil(row, separator)));
    }
    if (row.empty()) return Quoting::kValid;
    row.remove_prefix(1);
  }
}

bool HasOddQuotes(std::string_view line) {
  return std::count(line.begin(), line.end(), '"') % 2 == 1;
}

std::size_t FilledWidth(const Cells& cells) {
  std::size_t width = cells.size();
  while (width > 0 && cells[width - 1].empty()) --width;
  return width;
}

bool IsNumeric(std::string_view cell) {
  if (IsDigits(cell) || cell.starts_with("0x") || cell.starts_with("0X")) return true;
  const std::size_t start = cell.find_first_not_of("+-.");
  return start != kNotFound && IsDigits(cell.substr(start, 1)) &&
         cell.find_first_not_of("0123456789+-.,:/ eETZ") == kNotFound;
}

std::optional<std::uint64_t> ParseSize(std::string_view text) {
  std::uint64_t whole = 0;
  if (IsDigits(text)) {
    const auto parsed = std::from_chars(text.data(), text.data() + text.size(), whole);
    return parsed.ec == std::errc() ? std::optional(whole) : std::nullopt;
  }
  // "1.000" is one in some countries and a thousand in others.
  if (text.ends_with(".000")) return std::nullopt;
  double real = 0;
  if (!absl::SimpleAtod({text.data(), text.size()}, &real)) return std::nullopt;
  if (real < 0 || real > 0x1p53 || real != std::floor(real)) return std::nullopt;
  return static_cast<std::uint64_t>(real);
}

}  // namespace lfu::trace
