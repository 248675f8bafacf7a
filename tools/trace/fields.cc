#include "tools/trace/fields.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "absl/strings/numbers.h"

namespace lfu::trace {
namespace {

constexpr std::size_t kNotFound = std::string_view::npos;

bool IsBlank(char letter) { return letter == ' ' || letter == '\t'; }

bool IsDigits(std::string_view text) {
  return !text.empty() &&
         std::all_of(text.begin(), text.end(), [](char c) { return c >= '0' && c <= '9'; });
}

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

// Servers write a quote inside the request as \".
std::size_t FindUnescapedQuote(std::string_view text) {
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '"') return i;
    if (text[i] == '\\') ++i;
  }
  return kNotFound;
}

// The middle of "GET /path HTTP/1.1". HTTP/0.9 has no third part.
std::string_view TargetOf(std::string_view request) {
  const std::string_view method = TakeUntil(request, ' ');
  if (method.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ-_") != kNotFound) return {};
  return Trim(request.substr(0, request.rfind(" HTTP/")));
}

}  // namespace

std::string_view Trim(std::string_view text) {
  while (!text.empty() && IsBlank(text.front())) text.remove_prefix(1);
  while (!text.empty() && IsBlank(text.back())) text.remove_suffix(1);
  return text;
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

std::optional<LogEntry> ParseLogLine(std::string_view line) {
  constexpr std::string_view kBeforeRequest = "] \"";
  const std::size_t start = line.find(kBeforeRequest, line.find(" ["));
  if (start == kNotFound) return std::nullopt;
  line.remove_prefix(start + kBeforeRequest.size());
  const std::size_t end = FindUnescapedQuote(line);
  if (end == kNotFound) return std::nullopt;

  std::string_view rest = Trim(line.substr(end + 1));
  const std::string_view status = TakeUntil(rest, ' ');
  SkipPadding(rest, ' ');
  const std::string_view size = TakeUntil(rest, ' ');
  if (!(IsDigits(status) || status == "-") || !(IsDigits(size) || size == "-")) return std::nullopt;
  return LogEntry{TargetOf(line.substr(0, end)), size == "-" ? "0" : size};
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
