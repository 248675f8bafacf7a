// The statuses of loading.

#include <string>

#include "absl/status/status.h"
#include "absl/strings/cord.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/string_view.h"
#include "lfu/completion.h"
#include "lfu/internal/load/outcome.h"

namespace lfu {
namespace {

constexpr absl::string_view kCallerOnlyPayload = "lfu/CallerOnly";

}  // namespace

absl::Status CallerOnly(absl::Status status) {
  status.SetPayload(kCallerOnlyPayload, absl::Cord());
  return status;
}

namespace internal {

absl::Status ToStatus(LoadError error) {
  switch (error) {
    case LoadError::kCircular:
      return absl::FailedPreconditionError("a loader asked for a key whose load is waiting for it");
    case LoadError::kTimedOut:
      return absl::DeadlineExceededError("the load did not end within WaitAtMost");
    case LoadError::kAbandoned:
      return absl::AbortedError("the load was abandoned before it gave a result");
    case LoadError::kCancelled:
      return absl::CancelledError("the wait for the load was cancelled");
    case LoadError::kCacheGone:
      return absl::CancelledError("the cache was destroyed during the load");
    case LoadError::kLeftOut:
      break;
  }
  return absl::NotFoundError("the loader gave no value for this key");
}

bool IsCallerOnly(const absl::Status& status) {
  return status.GetPayload(kCallerOnlyPayload).has_value();
}

absl::Status Unshared(const absl::Status& status) {
  absl::Status copy(status.code(), status.message());
  status.ForEachPayload([&](absl::string_view type, const absl::Cord& payload) {
    // Not Cord(std::string&&): Clang 18 and later cannot link to that in an Abseil built by GCC.
    const std::string bytes(payload);
    copy.SetPayload(type, absl::Cord(bytes));
  });
  return copy;
}

absl::Status ExceptionStatus(const char* what) {
  if (what == nullptr) return absl::UnknownError("the loader threw an exception");
  return absl::UnknownError(absl::StrCat("the loader threw: ", what));
}

}  // namespace internal
}  // namespace lfu
