#ifndef LFU_TOOLS_COMMON_POLICY_NAMES_H_
#define LFU_TOOLS_COMMON_POLICY_NAMES_H_

#include <array>
#include <cstddef>
#include <string_view>

#include "lfu/options.h"

namespace lfu::tools {

inline constexpr std::array kPolicies = {Policy::kLfu, Policy::kLfuFifo, Policy::kLru,
                                         Policy::kAdaptive};

// The name of a policy on a command line.
constexpr std::string_view PolicyName(Policy policy) {
  constexpr std::array<std::string_view, kPolicies.size()> kNames = {"lfu", "lfu-fifo", "lru",
                                                                     "adaptive"};
  return kNames.at(static_cast<std::size_t>(policy));
}

}  // namespace lfu::tools

#endif  // LFU_TOOLS_COMMON_POLICY_NAMES_H_
