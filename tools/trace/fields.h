// Takes one line of text apart.

#ifndef LFU_TOOLS_TRACE_FIELDS_H_
#define LFU_TOOLS_TRACE_FIELDS_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace lfu::trace {

inline constexpr std::size_t kNotFound = std::string_view::npos;

inline bool IsBlank(char letter) { return letter == ' ' || letter == '\t'; }

// Drops spaces and tabs from both ends.
std::string_view Trim(std::string_view text);

// True for one or more digits, and nothing else.
bool IsDigits(std::string_view text);

using Cells = std::vector<std::string>;

// The separator of a table with one column. No cell outside quotes can hold it.
inline constexpr char kNoSeparator = '\n';

enum class Quoting { kValid, kUnclosed, kTextAfterQuote };

// Replaces `cells` with those of `row`, trimmed and unquoted as in RFC 4180. A space as the
// `separator` stands for any run of spaces and tabs. Bad quoting ends the row at that cell.
Quoting SplitRow(std::string_view row, char separator, Cells& cells);

// True for a line that closes a quoted cell which the lines above it left open.
bool HasOddQuotes(std::string_view line);

// The number of cells up to the last that is not empty.
std::size_t FilledWidth(const Cells& cells);

// True for digits and punctuation: a number, a time or an address, and so not a column's name.
bool IsNumeric(std::string_view cell);

// Parses a whole number of bytes, also as spreadsheets write it: "512.0" or "1.2E+3".
std::optional<std::uint64_t> ParseSize(std::string_view text);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_FIELDS_H_
