#ifndef LFU_INTERNAL_BASE_AS_VALUE_H_
#define LFU_INTERNAL_BASE_AS_VALUE_H_

#include <utility>

#include "absl/base/config.h"
#include "absl/status/statusor.h"

namespace lfu::internal {

// The tag that makes an absl::StatusOr hold a value, whatever else that could convert to. An old
// Abseil may take only its own, which a new one deprecates.
#if defined(ABSL_OPTION_USE_STD_OPTIONAL) && !defined(ABSL_USES_STD_OPTIONAL)
inline constexpr absl::in_place_t kAsValue{};
#else
inline constexpr std::in_place_t kAsValue{};
#endif

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_BASE_AS_VALUE_H_
