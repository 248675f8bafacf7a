#include "lfu/options.h"

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <utility>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"

namespace lfu::internal {
namespace {

// 2^62, or half of the range on a 32-bit system. A negative int converts to more.
constexpr std::size_t kMaxCapacity = sizeof(std::size_t) >= sizeof(std::uint64_t)
                                         ? static_cast<std::size_t>(std::uint64_t{1} << 62)
                                         : std::numeric_limits<std::size_t>::max() / 2;
constexpr std::size_t kMaxShards = 1024;

absl::Status OutOfRange(const char* field, std::size_t value, const char* range) {
  const auto as_signed = static_cast<std::ptrdiff_t>(value);
  return absl::InvalidArgumentError(
      absl::StrCat(field, " must be ", range, ", but is ", value,
                   as_signed < 0 ? absl::StrCat(" (", as_signed, " if signed)") : ""));
}

}  // namespace

absl::Status ValidateCapacity(std::size_t capacity) {
  if (capacity >= 1 && capacity <= kMaxCapacity) return absl::OkStatus();
  return OutOfRange("capacity", capacity, "from 1 to 2^62");
}

absl::Status ValidateOptions(const CheckedOptions& options) {
  if (absl::Status status = ValidateCapacity(options.capacity); !status.ok()) return status;
  if (options.shards > kMaxShards) return OutOfRange("shards", options.shards, "at most 1024");
  if (options.policy < Policy::kLfu || options.policy > Policy::kAdaptive) {
    return absl::InvalidArgumentError(absl::StrCat("policy must be one of lfu::Policy, but is ",
                                                   static_cast<int>(options.policy)));
  }
  if (options.miss_cost != MissCost::kEqual && options.miss_cost != MissCost::kByWeight) {
    return absl::InvalidArgumentError(absl::StrCat(
        "miss_cost must be one of lfu::MissCost, but is ", static_cast<int>(options.miss_cost)));
  }
  const bool counts = options.policy == Policy::kLfu || options.policy == Policy::kLfuFifo;
  if (options.max_frequency != 0 && !counts) {
    return absl::InvalidArgumentError(
        absl::StrCat("max_frequency must be 0 unless the policy is kLfu or kLfuFifo, but is ",
                     options.max_frequency));
  }
  for (const auto& [field, span] :
       {std::pair("expire_after_write", options.expire_after_write),
        std::pair("expire_after_access", options.expire_after_access),
        std::pair("refresh_after_write", options.refresh_after_write)}) {
    if (span < Duration::zero()) {
      return absl::InvalidArgumentError(
          absl::StrCat(field, " must not be negative, but is ", span.count(),
                       "ns (did a time over 292 years overflow? lfu::Duration::max() is never)"));
    }
  }
  if (std::isnan(options.expiry_jitter) || options.expiry_jitter < 0 || options.expiry_jitter > 1) {
    return absl::InvalidArgumentError(
        absl::StrCat("expiry_jitter must be from 0 to 1, but is ", options.expiry_jitter));
  }
  return absl::OkStatus();
}

}  // namespace lfu::internal
