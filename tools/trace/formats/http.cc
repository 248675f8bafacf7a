#include "tools/trace/formats/http.h"

#include <string>
#include <utility>

#include "tools/trace/fields.h"
#include "tools/trace/message.h"

namespace lfu::trace {
namespace {

// Only a whole body tells how large the object is.
Size SizeOf(const HttpRequest& request) {
  if (!request.bytes || request.status == "304" || request.method == "HEAD") return kUnknownSize;
  return {*request.bytes, /*known=*/request.status != "206"};
}

}  // namespace

bool IsMethod(std::string_view word) {
  return !IsAbsent(word) &&
         word.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ-_") == std::string_view::npos;
}

void SplitRequestLine(std::string_view line, HttpRequest& request) {
  const std::size_t space = line.find(' ');
  if (space == std::string_view::npos || !IsMethod(line.substr(0, space))) return;
  request.method = line.substr(0, space);
  line.remove_prefix(space);
  request.target = Trim(line.substr(0, line.rfind(" HTTP/")));  // HTTP/0.9 has no third part.
}

bool IsServed(std::string_view status) {
  return IsAbsent(status) || status == "200" || status == "203" || status == "206" ||
         status == "304";
}

absl::StatusOr<std::uint64_t> ParseBytesSent(std::string_view field) {
  if (IsAbsent(field)) return 0;
  if (const std::optional<std::uint64_t> bytes = ParseSize(field)) return *bytes;
  return Error("the size ", Quote(field), " is not a whole number of bytes; check --size-column");
}

void AddHttpRequest(const HttpRequest& request, Entry& entry) {
  if (IsAbsent(request.target)) return;
  std::string key;
  if (!IsAbsent(request.host) && request.target.starts_with('/')) key = request.host;
  key += request.target;
  if (!IsAbsent(request.query) && request.target.find('?') == std::string_view::npos) {
    key.append(request.query.starts_with('?') ? "" : "?").append(request.query);
  }
  entry.accesses.push_back({std::move(key), SizeOf(request)});
  if (!IsAbsent(request.method) && request.method != "GET" && request.method != "HEAD") {
    entry.Omit(Omission::kMethod, request.method);
  } else if (!IsServed(request.status)) {
    entry.Omit(Omission::kStatus, request.status);
  }
}

}  // namespace lfu::trace
