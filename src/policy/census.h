#ifndef LFU_SRC_POLICY_CENSUS_H_
#define LFU_SRC_POLICY_CENSUS_H_

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <utility>

#include "src/policy/log_scale.h"

namespace lfu::internal {

// How many entries have each count of uses, for counts from 1 to kMaxUses that all halve together.
// Counts are rounded down to four significant bits, which keeps the table small and is unaffected
// by halving.
class Census {
 public:
  static constexpr std::uint32_t kMaxUses = 0xffff;

  // The frequency to show for a count.
  static std::uint64_t Shown(std::uint32_t uses) { return Least(LogScale::LevelOf(uses)); }

  void Add(std::uint32_t uses) { ++entries_[LogScale::LevelOf(uses)]; }
  void Remove(std::uint32_t uses) { --entries_[LogScale::LevelOf(uses)]; }

  // A count of 1 stays 1.
  void Halve() {
    for (std::uint32_t level = LogScale::LevelOf(2); level < entries_.size(); ++level) {
      entries_[LogScale::LevelOf(Least(level) / 2)] += std::exchange(entries_[level], 0);
    }
  }

  // The lowest count that any entry has, rounded down. There must be one.
  std::uint32_t Fewest() const {
    std::uint32_t level = 0;
    while (entries_[level] == 0) ++level;
    return Least(level);
  }

  void AddTo(std::map<std::uint64_t, std::size_t>& counts) const {
    for (std::uint32_t level = 0; level < entries_.size(); ++level) {
      if (entries_[level] != 0) counts[Least(level)] += entries_[level];
    }
  }

  bool operator==(const Census&) const = default;

 private:
  static std::uint32_t Least(std::uint32_t level) {
    return static_cast<std::uint32_t>(LogScale::Least(level));
  }

  std::array<std::uint32_t, LogScale::LevelOf(kMaxUses) + 1> entries_{};
};

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_CENSUS_H_
