#include "src/redis/reply.h"

#include <string>
#include <utility>

namespace lfu::redis::internal {

absl::Status ToStatus(const redisReply& reply) {
  if (!IsError(reply)) return absl::OkStatus();
  using Code = absl::StatusCode;
  static constexpr std::pair<std::string_view, Code> kCodes[] = {
      {"BUSY", Code::kUnavailable},        {"CLUSTERDOWN", Code::kUnavailable},
      {"LOADING", Code::kUnavailable},     {"MASTERDOWN", Code::kUnavailable},
      {"MISCONF", Code::kUnavailable},     {"NOREPLICAS", Code::kUnavailable},
      {"READONLY", Code::kUnavailable},    {"TRYAGAIN", Code::kUnavailable},
      {"UNBLOCKED", Code::kUnavailable},   {"ERR max number of clients", Code::kUnavailable},
      {"NOAUTH", Code::kUnauthenticated},  {"WRONGPASS", Code::kUnauthenticated},
      {"NOPERM", Code::kPermissionDenied}, {"DENIED", Code::kPermissionDenied},
      {"OOM", Code::kResourceExhausted}};
  const std::string text(Text(reply));
  for (const auto& [start, code] : kCodes) {
    if (!text.starts_with(start)) continue;
    return {code, start == "NOAUTH" ? "a password is required, and the url has none" : text};
  }
  return absl::FailedPreconditionError(text);
}

absl::Status Explain(std::string_view context, const absl::Status& status) {
  if (status.ok()) return status;
  return {status.code(), std::string(context) + ": " + std::string(status.message())};
}

}  // namespace lfu::redis::internal
