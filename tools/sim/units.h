// Writes numbers for people.

#ifndef LFU_TOOLS_SIM_UNITS_H_
#define LFU_TOOLS_SIM_UNITS_H_

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>

#include "absl/strings/str_format.h"

namespace lfu::sim {

// "1,234,567".
inline std::string FormatCount(std::uint64_t count) {
  std::string digits = std::to_string(count);
  for (std::size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, 1, ',');
  return digits;
}

// "1.5MiB", as --capacity takes it.
inline std::string FormatBytes(std::uint64_t bytes) {
  constexpr std::array kUnits = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  std::size_t unit = 0;
  for (std::uint64_t rest = bytes; rest >= 1024; rest /= 1024) ++unit;
  const double value = static_cast<double>(bytes) / std::pow(1024, unit);
  return absl::StrFormat("%.4g%s", value, kUnits.at(unit));
}

inline std::string FormatCapacity(std::uint64_t capacity, bool in_bytes) {
  return in_bytes ? FormatBytes(capacity) : FormatCount(capacity);
}

}  // namespace lfu::sim

#endif  // LFU_TOOLS_SIM_UNITS_H_
