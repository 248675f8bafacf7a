#include "src/redis/url.h"

#include <algorithm>
#include <charconv>
#include <optional>

#include "absl/status/status.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "src/redis/system.h"

namespace lfu::redis::internal {
namespace {

constexpr int kDefaultPort = 6379;
constexpr std::size_t kNone = std::string_view::npos;

absl::Status Bad(const char* problem) {
  return absl::InvalidArgumentError(absl::StrCat(
      "url ", problem, "; the forms are redis://[user:password@]host[:port][/db] and unix://path"));
}

std::optional<int> Number(std::string_view text, int base = 10) {
  if (text.empty() || text.front() == '-') return std::nullopt;
  int number = 0;
  const char* const end = text.data() + text.size();
  const std::from_chars_result result = std::from_chars(text.data(), end, number, base);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return number;
}

bool Unescape(std::string_view text, std::string& out) {
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '%') {
      out.push_back(text[i]);
      continue;
    }
    const std::optional<int> byte = Number(text.substr(i + 1, 2), 16);
    if (i + 2 >= text.size() || !byte) return false;
    out.push_back(static_cast<char>(*byte));
    i += 2;
  }
  return true;
}

// Takes all up to the last '@', so that a password's own '@', ':' and '/' need no escape.
absl::Status TakeCredentials(std::string_view& text, Login& login) {
  const std::size_t at = text.rfind('@');
  if (at == kNone) return absl::OkStatus();
  std::string_view password = text.substr(0, at);
  std::string_view user;
  text.remove_prefix(at + 1);
  if (const std::size_t colon = password.find(':'); colon != kNone) {
    user = password.substr(0, colon);
    password.remove_prefix(colon + 1);
  }
  if (Unescape(user, login.user) && Unescape(password, login.password)) return absl::OkStatus();
  return Bad("has a % in its user or password that is not an escape (write it as %25)");
}

absl::Status ParsePath(std::string_view text, Url& url) {
  if (text.empty()) return Bad("has no socket path");
  if (text.size() > LongestSocketPath()) return Bad("has a socket path too long for this system");
  url.address.host = text;
  return absl::OkStatus();
}

absl::Status ParseHost(std::string_view text, Url& url) {
  if (const std::size_t slash = text.find('/'); slash != kNone) {
    const std::optional<int> database = Number(text.substr(slash + 1));
    if (!database && slash + 1 < text.size()) return Bad("has a database that is not a number");
    url.login.database = database.value_or(0);
    text = text.substr(0, slash);
  }
  if (text.find(',') != kNone) return Bad("lists several hosts, but one node of a cluster will do");

  const bool bracketed = text.starts_with('[');
  const std::size_t end = text.find(bracketed ? ']' : ':');
  if (bracketed && end == kNone) return Bad("has a [ with no ]");
  const std::string_view host = bracketed ? text.substr(1, end - 1) : text.substr(0, end);
  const auto allowed = [bracketed](unsigned char c) {
    return absl::ascii_isalnum(c) || c == '.' || c == '-' || c == '_' ||
           (bracketed && (c == ':' || c == '%'));
  };
  if (host.empty()) return Bad("has no host (an IPv6 address goes in brackets)");
  if (!std::all_of(host.begin(), host.end(), allowed)) return Bad("has a malformed host");
  url.address = {std::string(host), kDefaultPort};

  text.remove_prefix(host.size() + (bracketed ? 2 : 0));
  if (text.empty()) return absl::OkStatus();
  url.address.port = text.front() == ':' ? Number(text.substr(1)).value_or(0) : 0;
  if (url.address.port < 1 || url.address.port > 65535) {
    return Bad("has a port that is not from 1 to 65535");
  }
  return absl::OkStatus();
}

}  // namespace

std::string Address::ToString() const {
  if (port == 0) return host;
  if (host.find(':') != kNone) return absl::StrCat("[", host, "]:", port);
  return absl::StrCat(host, ":", port);
}

absl::StatusOr<Url> ParseUrl(std::string_view text) {
  // A URL read from a file often comes with its line's end, or after a byte order mark.
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  while (!text.empty() && absl::ascii_isspace(text.front() & 0xff)) text.remove_prefix(1);
  while (!text.empty() && absl::ascii_isspace(text.back() & 0xff)) text.remove_suffix(1);
  if (text.empty()) return Bad("is empty");
  if (std::any_of(text.begin(), text.end(), absl::ascii_iscntrl)) {
    return Bad("has a control character");
  }

  const std::size_t separator = text.find("://");
  if (separator == kNone) return Bad("has no scheme");
  std::string scheme(text.substr(0, separator));
  absl::AsciiStrToLower(&scheme);
  text.remove_prefix(separator + 3);
  if (scheme == "rediss") {
    return absl::UnimplementedError(
        "url asks for TLS (rediss://), which lfu::redis does not have; connect through a local "
        "TLS proxy with redis:// or unix://");
  }
  const bool local = scheme == "unix";
  if (!local && scheme != "redis") return Bad("has an unknown scheme");

  Url url;
  absl::Status status;
  if (!local || !text.starts_with('/')) status = TakeCredentials(text, url.login);
  if (!status.ok()) return status;
  if (text.find('?') != kNone) return Bad("has a query, which is not supported");
  status = local ? ParsePath(text, url) : ParseHost(text, url);
  if (!status.ok()) return status;
  return url;
}

}  // namespace lfu::redis::internal
