// Puts untrusted text into one-line messages.

#ifndef LFU_TOOLS_TRACE_MESSAGE_H_
#define LFU_TOOLS_TRACE_MESSAGE_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"

namespace lfu::trace {

// The length of the UTF-8 character that starts `text`, or 0 if it is malformed, a control
// character or otherwise barred from XML.
inline std::size_t PrintablePrefix(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  if (lead < 0x80) return lead >= 0x20 && lead != 0x7f ? 1 : 0;
  if (lead < 0xc2 || lead > 0xf4) return 0;
  std::size_t length = 2;
  char32_t least = 0xa0;
  if (lead >= 0xe0) {
    length = lead >= 0xf0 ? 4 : 3;
    least = lead >= 0xf0 ? 0x10000 : 0x800;
  }
  if (text.size() < length) return 0;
  char32_t code = lead & (0x7fU >> length);
  for (const char next : text.substr(1, length - 1)) {
    if ((next & 0xc0) != 0x80) return 0;
    code = code << 6 | static_cast<char32_t>(next & 0x3f);
  }
  const bool reserved = (code >= 0xd800 && code <= 0xdfff) || code == 0xfffe || code == 0xffff;
  return code >= least && code <= 0x10ffff && !reserved ? length : 0;
}

// Returns `text` as valid UTF-8 on one line, with \xNN for the bytes that would spoil that.
// Beyond about `limit` bytes it ends in "...".
inline std::string Printable(std::string_view text, std::size_t limit = std::string::npos) {
  std::string result;
  while (!text.empty() && result.size() < limit) {
    const std::size_t length = PrintablePrefix(text);
    if (length == 0) {
      absl::StrAppend(&result, "\\x", absl::Hex(text.front(), absl::kZeroPad2));
    } else {
      result += text.substr(0, length);
    }
    text.remove_prefix(length == 0 ? 1 : length);
  }
  return text.empty() ? result : result + "...";
}

inline std::string Quote(std::string_view text) { return '"' + Printable(text, 60) + '"'; }

// "1 line", "2 lines".
inline std::string Count(std::uint64_t count, const char* noun) {
  return absl::StrCat(count, " ", noun, count == 1 ? "" : "s");
}

template <class... Parts>
absl::Status Error(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

template <class... Parts>
absl::Status LineError(std::size_t line, const Parts&... parts) {
  return Error("line ", line, ": ", parts...);
}

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_MESSAGE_H_
