#include "http/response.h"

#include <algorithm>
#include <charconv>
#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <random>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "http/message.h"

namespace example::http {
namespace {

constexpr std::size_t kMaxRanges = 16;
constexpr std::size_t kHuge = std::numeric_limits<std::size_t>::max();

struct Range {
  std::size_t first, size;
};

const char* Phrase(int status) {
  constexpr std::pair<int, const char*> kPhrases[] = {{200, "OK"},
                                                      {204, "No Content"},
                                                      {206, "Partial Content"},
                                                      {400, "Bad Request"},
                                                      {404, "Not Found"},
                                                      {413, "Payload Too Large"},
                                                      {414, "URI Too Long"},
                                                      {415, "Unsupported Media Type"},
                                                      {416, "Range Not Satisfiable"},
                                                      {431, "Request Header Fields Too Large"},
                                                      {500, "Internal Server Error"},
                                                      {501, "Not Implemented"},
                                                      {502, "Bad Gateway"},
                                                      {504, "Gateway Timeout"}};
  for (const auto& [code, phrase] : kPhrases) {
    if (code == status) return phrase;
  }
  return "";
}

// A number too large to hold is past the end of any body.
std::optional<std::size_t> Position(const std::string& digits) {
  std::size_t position = kHuge;
  const char* const end = digits.data() + digits.size();
  if (digits.empty() || std::from_chars(digits.data(), end, position).ptr != end) return {};
  return position;
}

// The parts of a body of `size` bytes that "0-9,20-,-5" names. None if it is malformed.
std::vector<Range> ParseRanges(const std::string& list, std::size_t size) {
  std::vector<Range> ranges;
  for (const auto item : absl::StrSplit(list, ',', absl::SkipWhitespace())) {
    const std::vector<std::string> ends = absl::StrSplit(absl::StripAsciiWhitespace(item), '-');
    if (ends.size() != 2) return {};
    const std::optional<std::size_t> first = Position(ends[0]);
    const std::optional<std::size_t> last = ends[1].empty() && first ? kHuge : Position(ends[1]);
    if (ends[0].empty() && last) {
      const std::size_t tail = std::min(*last, size);
      if (tail > 0) ranges.push_back({size - tail, tail});
    } else if (!first || !last || *last < *first) {
      return {};
    } else if (*first < size) {
      ranges.push_back({*first, std::min(*last, size - 1) - *first + 1});
    }
  }
  return ranges;
}

// Empty if the whole body is to be sent. That includes when ranges would multiply its size.
std::optional<std::vector<Range>> RangesToSend(const Message& request, std::size_t size) {
  const std::string header = request.Header("range");
  if (!absl::StartsWithIgnoreCase(header, "bytes=") || request.headers.contains("if-range")) {
    return std::nullopt;
  }
  std::vector<Range> ranges = ParseRanges(header.substr(header.find('=') + 1), size);
  if (ranges.size() > kMaxRanges) return std::nullopt;
  std::size_t total = 0;
  for (const Range& range : ranges) total += range.size;
  if (total > size) return std::nullopt;
  return ranges;
}

std::string ContentRange(Range range, std::size_t size) {
  return absl::StrCat("Content-Range: bytes ", range.first, "-", range.first + range.size - 1, "/",
                      size, "\r\n");
}

// Narrows the response to `ranges`, and returns its status. `headers` says its type on entry.
int Narrow(const std::vector<Range>& ranges, std::string& headers, Response& response) {
  const std::string_view whole = response.body;
  if (ranges.empty()) {
    headers = absl::StrCat("Content-Range: bytes */", whole.size(), "\r\n");
    response.body = {};
    return 416;
  }
  if (ranges.size() == 1) {
    headers += ContentRange(ranges[0], whole.size());
    response.body = whole.substr(ranges[0].first, ranges[0].size);
    return 206;
  }
  std::random_device random;  // So that no item can be made to hold the boundary.
  const std::string boundary = absl::StrCat(random(), "x", random(), "x", random(), "x", random());
  std::string parts;
  for (const Range& range : ranges) {
    absl::StrAppend(&parts, "--", boundary, "\r\n", headers, ContentRange(range, whole.size()));
    parts.append("\r\n").append(whole.substr(range.first, range.size)).append("\r\n");
  }
  absl::StrAppend(&parts, "--", boundary, "--\r\n");
  headers = absl::StrCat("Content-Type: multipart/byteranges; boundary=", boundary, "\r\n");
  response.owner = std::make_shared<const std::string>(std::move(parts));
  response.body = *response.owner;
  return 206;
}

}  // namespace

Response Render(const Message& request, Reply reply, bool keep_alive) {
  Response response;
  std::string headers;
  if (reply.body) {
    response.owner = std::move(reply.body);
    response.body = *response.owner;
    headers = absl::StrCat("Content-Type: ", reply.content_type, "\r\n");
  }
  if (reply.status == 200) {
    const std::optional<std::vector<Range>> ranges = RangesToSend(request, response.body.size());
    if (ranges) reply.status = Narrow(*ranges, headers, response);
    headers += "Accept-Ranges: bytes\r\n";
  }
  if (reply.status != 204) {
    absl::StrAppend(&headers, "Content-Length: ", response.body.size(), "\r\n");
  }
  response.head =
      absl::StrCat("HTTP/1.1 ", reply.status, " ", Phrase(reply.status), "\r\n", headers,
                   "Connection: ", keep_alive ? "keep-alive" : "close", "\r\n\r\n");
  if (request.method == "HEAD") response.body = {};
  return response;
}

}  // namespace example::http
