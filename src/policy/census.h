#ifndef LFU_SRC_POLICY_CENSUS_H_
#define LFU_SRC_POLICY_CENSUS_H_

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <map>

namespace lfu::internal {

// How many entries have each count of uses, for counts of 16 bits that all halve together.
// Counts are rounded down to four significant bits, which keeps the table small and is unaffected
// by halving.
class Census {
 public:
  static constexpr std::uint32_t kMaxUses = 0xffff;

  // The frequency to show for a count: rounded, and at least 1.
  static std::uint64_t Shown(std::uint32_t uses) { return std::max(Least(ClassOf(uses)), 1U); }

  void Add(std::uint32_t uses) { ++entries_[ClassOf(uses)]; }
  void Remove(std::uint32_t uses) { --entries_[ClassOf(uses)]; }

  void Halve() {
    for (std::uint32_t group = 1; group < entries_.size(); ++group) {
      entries_[ClassOf(Least(group) / 2)] += entries_[group];
      entries_[group] = 0;
    }
  }

  void AddTo(std::map<std::uint64_t, std::size_t>& counts) const {
    for (std::uint32_t group = 0; group < entries_.size(); ++group) {
      if (entries_[group] != 0) counts[Shown(Least(group))] += entries_[group];
    }
  }

  bool operator==(const Census&) const = default;

 private:
  static constexpr std::uint32_t kPerDoubling = 8;

  static constexpr std::uint32_t ClassOf(std::uint32_t uses) {
    const auto shift = static_cast<std::uint32_t>(std::bit_width(uses / (2 * kPerDoubling)));
    return shift * kPerDoubling + (uses >> shift);
  }

  // The least count in a class.
  static constexpr std::uint32_t Least(std::uint32_t group) {
    const std::uint32_t shift = std::max(group / kPerDoubling, 1U) - 1;
    return (group - shift * kPerDoubling) << shift;
  }

  static constexpr std::uint32_t kClasses = 14 * kPerDoubling;  // Up to ClassOf(kMaxUses).

  std::array<std::uint32_t, kClasses> entries_{};
};

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_CENSUS_H_
