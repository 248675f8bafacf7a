#include "tools/trace/formats/prefix.h"

#include <cstddef>

#include "tools/trace/fields.h"
#include "tools/trace/formats/json_fields.h"

namespace lfu::trace {
namespace {

std::string WithoutColours(std::string_view line) {
  std::string plain;
  for (std::size_t at = 0; (at = line.find("\x1b[")) != kNotFound;) {
    plain += line.substr(0, at);
    const std::size_t last = line.find_first_not_of("0123456789;", at + 2);
    line.remove_prefix(last == kNotFound ? line.size() : last + 1);
  }
  return plain.append(line);
}

std::string_view TakeWord(std::string_view& text) {
  const std::string_view word = text.substr(0, text.find_first_of(" \t"));
  text = Trim(text.substr(word.size()));
  return word;
}

// Like 2026-01-05T10:00:00.123Z.
bool IsTimestamp(std::string_view word) {
  return word.size() >= 19 && IsDigits(word.substr(0, 4)) && word[4] == '-' && word[10] == 'T';
}

// "web-1  | " from docker compose, or "[pod/web/nginx] " from kubectl.
std::string_view WithoutSource(std::string_view line) {
  std::string_view rest = line;
  const std::string_view first = TakeWord(rest);
  return first.starts_with("[pod/") || TakeWord(rest) == "|" ? rest : line;
}

// A time, perhaps followed by a container runtime's "stdout F".
std::string_view WithoutTime(std::string_view line) {
  std::string_view rest = line;
  if (!IsTimestamp(TakeWord(rest))) return line;
  if (rest.starts_with("stdout F ") || rest.starts_with("stderr F ")) rest.remove_prefix(9);
  return rest;
}

// "Jan  5 10:00:00 host nginx[7]: ", or the same with a time of one word.
std::string_view WithoutSyslogHeader(std::string_view line) {
  std::string_view rest = line;
  if (!IsTimestamp(TakeWord(rest))) {
    const bool has_day = IsDigits(TakeWord(rest));
    if (!has_day || TakeWord(rest).find(':') != 2) return line;
  }
  TakeWord(rest);
  return TakeWord(rest).ends_with(':') ? rest : line;
}

// Caddy's console encoder puts a time, a level and a message before the JSON, between tabs.
std::string_view WithoutConsoleHeader(std::string_view line) {
  const std::size_t tab = line.find("\t{\"");
  return tab != kNotFound && IsNumeric(line.substr(0, line.find('\t'))) ? line.substr(tab + 1)
                                                                        : line;
}

}  // namespace

std::string Unwrap(std::string_view line) {
  std::string inner(line);
  if (line.starts_with("{\"log\":")) {
    const bool valid = VisitJsonFields(line, [&](const std::string& path, std::string_view value) {
      if (path == "log") inner = value.substr(0, value.find_last_not_of("\r\n") + 1);
    });
    if (!valid) inner = line;
  }
  inner = WithoutColours(inner);
  line = WithoutConsoleHeader(WithoutSource(Trim(inner)));
  return std::string(WithoutTime(WithoutSyslogHeader(line)));
}

}  // namespace lfu::trace
