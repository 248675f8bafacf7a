// What a logged HTTP request means to a cache, whichever format it was logged in.

#ifndef LFU_TOOLS_TRACE_FORMATS_HTTP_H_
#define LFU_TOOLS_TRACE_FORMATS_HTTP_H_

#include <cstdint>
#include <optional>
#include <string_view>

#include "absl/status/statusor.h"
#include "tools/trace/formats/parser.h"

namespace lfu::trace {

// As logged. A part that is empty or "-" is absent.
struct HttpRequest {
  std::string_view method{};
  std::string_view host{};
  std::string_view target{};
  std::string_view query{};  // If it is logged apart from the target.
  std::string_view status{};
  std::optional<std::uint64_t> bytes{};  // Sent in the response.
};

inline bool IsAbsent(std::string_view field) { return field.empty() || field == "-"; }

bool IsMethod(std::string_view word);

// Sets the method and the target from "GET /path HTTP/1.1", unless `line` is nothing like that.
void SplitRequestLine(std::string_view line, HttpRequest& request);

// False for the status of a response that a cache would not keep or serve.
bool IsServed(std::string_view status);

// Parses a field that holds the bytes of a response, where "-" is none.
absl::StatusOr<std::uint64_t> ParseBytesSent(std::string_view field);

// Adds a read of the host, target and query, and says if a cache would not serve it.
void AddHttpRequest(const HttpRequest& request, Entry& entry);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_FORMATS_HTTP_H_
