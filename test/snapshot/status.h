// Matchers for a Status or a StatusOr.

#ifndef LFU_TEST_SNAPSHOT_STATUS_H_
#define LFU_TEST_SNAPSHOT_STATUS_H_

#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "gmock/gmock.h"

namespace lfu::test {

inline absl::Status StatusOf(const absl::Status& status) { return status; }

template <class T>
absl::Status StatusOf(const absl::StatusOr<T>& result) {
  return result.status();
}

MATCHER(IsOk, "") {
  *result_listener << StatusOf(arg);
  return arg.ok();
}

// The message must contain `cause`.
MATCHER_P2(Fails, code, cause, "") {
  const absl::Status status = StatusOf(arg);
  *result_listener << status;
  return status.code() == code && std::string(status.message()).find(cause) != std::string::npos;
}

}  // namespace lfu::test

#endif  // LFU_TEST_SNAPSHOT_STATUS_H_
