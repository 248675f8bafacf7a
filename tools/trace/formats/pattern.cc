#include "tools/trace/formats/pattern.h"

#include <algorithm>
#include <array>
#include <cstddef>
#include <string>
#include <vector>

#include "tools/trace/fields.h"
#include "tools/trace/formats/http.h"

namespace lfu::trace {
namespace {

bool IsAnything(std::string_view) { return true; }
bool IsUnquoted(std::string_view text) { return text.find('"') == kNotFound; }
bool IsFilled(std::string_view text) { return !text.empty(); }
bool IsWord(std::string_view text) {
  return IsFilled(text) && text.find_first_of(" \t\"") == kNotFound;
}
bool IsNumber(std::string_view text) {
  return IsFilled(text) && text.find_first_not_of("0123456789.-") == kNotFound;
}
bool IsStatus(std::string_view text) { return IsDigits(text) || text == "-" || text == "-1"; }
// HAProxy puts a plus before a count that it logged early.
bool IsSize(std::string_view text) {
  return text == "-" || IsDigits(text.substr(text.starts_with('+') ? 1 : 0));
}

// The values of the variables in one line.
struct Values {
  std::string_view ignored, status, size, request, method, target, origin, operation, key, host;
};

struct Variable {
  std::string_view name;
  std::string_view Values::*value;
  bool (*accepts)(std::string_view);
};

constexpr auto kVariables = std::to_array<Variable>({
    {"word", &Values::ignored, IsWord},
    {"number", &Values::ignored, IsNumber},
    {"text", &Values::ignored, IsUnquoted},
    {"status", &Values::status, IsStatus},
    {"size", &Values::size, IsSize},
    {"request", &Values::request, IsAnything},
    {"method", &Values::method, IsMethod},
    {"target", &Values::target, IsFilled},
    {"origin", &Values::origin, IsAnything},
    {"operation", &Values::operation, IsWord},
    {"key", &Values::key, IsFilled},
    {"host", &Values::host, IsWord},
});

// A variable, and the literal text after it.
struct Step {
  Variable variable;
  std::string_view literal;
  bool optional;
};

std::vector<Step> Compile(std::string_view layout) {
  std::vector<Step> steps;
  while (!layout.empty()) {
    const std::string_view part = layout.substr(1, layout.find('$', 1) - 1);
    layout.remove_prefix(part.size() + 1);
    const std::string_view name = part.substr(0, part.find_first_of(" ,/\"]?"));
    const std::string_view literal = part.substr(name.size());
    std::size_t index = 0;
    while (kVariables.at(index).name != name) ++index;
    steps.push_back({kVariables.at(index), literal == "?" ? "" : literal, literal == "?"});
  }
  return steps;
}

// The length of `literal` as it starts `text`, or kNotFound.
std::size_t MatchLiteral(std::string_view text, std::string_view literal) {
  std::size_t at = 0;
  for (const char letter : literal) {
    if (at == text.size() || (letter == ' ' ? !IsBlank(text[at]) : text[at] != letter)) {
      return kNotFound;
    }
    ++at;
    while (letter == ' ' && at < text.size() && IsBlank(text[at])) ++at;
  }
  return at;
}

// Where the value that starts `text` ends, or kNotFound.
std::size_t FindEnd(std::string_view text, const Step& step) {
  if (step.literal.empty()) return std::min(text.find_first_of(" \t"), text.size());
  const char first = step.literal[0];
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '\\' && first == '"') {
      ++at;  // Servers write a quote inside quotes as \".
    } else if (first == ' ' ? IsBlank(text[at]) : text[at] == first) {
      if (MatchLiteral(text.substr(at), step.literal) != kNotFound) return at;
      while (first == ' ' && at + 1 < text.size() && IsBlank(text[at + 1])) ++at;
    }
  }
  return kNotFound;
}

std::string_view TakeLastWord(std::string_view& text) {
  text = Trim(text);
  const std::size_t start = text.find_last_of(" \t") + 1;
  const std::string_view word = text.substr(start);
  text = text.substr(0, start);
  return word;
}

// The first word of "shop.example:443 192.0.2.1 - user". In its place a log collector may have put
// a time or a tag, and a proxy more addresses.
std::string_view VirtualHost(std::string_view origin) {
  TakeLastWord(origin);
  TakeLastWord(origin);
  const std::string_view client = TakeLastWord(origin);
  const std::string_view host = TakeLastWord(origin);
  const std::size_t colon = host.find(':');
  const std::string_view name = host.substr(0, colon);
  if (IsAbsent(client) || name.empty() || name.find_first_of(",|[]/") != kNotFound) return {};
  if (colon != kNotFound) return IsDigits(host.substr(colon + 1)) ? host : std::string_view();
  return name == "localhost" || (name.find('.') != kNotFound && !IsNumber(name))
             ? host
             : std::string_view();
}

// Object stores have many more operations than a cache cares for, all named like REST.GET.ACL.
bool IsStoreOperation(std::string_view name) {
  return name.find('.') != kNotFound && name[0] >= 'A' && name[0] <= 'Z' &&
         name.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ3._") == kNotFound;
}

class PatternParser final : public Parser {
 public:
  explicit PatternParser(const Pattern& pattern)
      : operations_(pattern.operations), steps_(Compile(pattern.layout)) {}

  absl::StatusOr<bool> Parse(std::string_view line, Entry& entry) override {
    values_ = {};
    line = Trim(line);
    if (!Match(line)) return false;
    const auto ends_line = [&](std::string_view value) {
      return !value.empty() && value.data() + value.size() == line.data() + line.size();
    };
    entry.open_ended = ends_line(values_.key) || ends_line(values_.size);
    const absl::StatusOr<std::uint64_t> bytes =
        ParseBytesSent(values_.size.substr(values_.size.starts_with('+') ? 1 : 0));
    if (!bytes.ok()) return false;
    if (!values_.operation.empty()) return AddOperation(*bytes, entry);

    HttpRequest request{.method = values_.method,
                        .host = VirtualHost(values_.origin),
                        .target = values_.target,
                        .status = values_.status,
                        .bytes = *bytes};
    SplitRequestLine(values_.request, request);
    AddHttpRequest(request, entry);
    return true;
  }

 private:
  bool Match(std::string_view text) {
    for (std::size_t i = 0; i < steps_.size(); ++i) {
      const Step& step = steps_[i];
      const std::size_t end = FindEnd(text, step);
      const std::string_view value = text.substr(0, end);
      if (!step.variable.accepts(value)) return false;
      values_.*step.variable.value = value;
      if (end == kNotFound) return i + 1 < steps_.size() && steps_[i + 1].optional;
      text.remove_prefix(end + MatchLiteral(text.substr(end), step.literal));
    }
    return true;
  }

  bool AddOperation(std::uint64_t bytes, Entry& entry) const {
    const std::optional<Op> op = operations_.Find(values_.operation);
    if (!op) {
      entry.Omit(Omission::kCommand, values_.operation);
      return IsStoreOperation(values_.operation);
    }
    // A store answers a delete with 204.
    const bool succeeded = *op == Op::kRead || IsAbsent(values_.status)
                               ? IsServed(values_.status)
                               : values_.status.starts_with('2');
    if (!succeeded) entry.Omit(Omission::kStatus, values_.status);
    const Size size = {bytes, /*known=*/!IsAbsent(values_.size)};
    std::string key(values_.host);
    entry.accesses.push_back({key.append(key.empty() ? "" : "/").append(values_.key), size, *op});
    return true;
  }

  const Operations& operations_;
  const std::vector<Step> steps_;
  Values values_;
};

}  // namespace

std::unique_ptr<Parser> MakePatternParser(const Pattern& pattern) {
  return std::make_unique<PatternParser>(pattern);
}

}  // namespace lfu::trace
