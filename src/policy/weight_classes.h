#ifndef LFU_SRC_POLICY_WEIGHT_CLASSES_H_
#define LFU_SRC_POLICY_WEIGHT_CLASSES_H_

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "src/policy/log_scale.h"

namespace lfu::internal {

// A weight in one byte, to within an eighth. Weights of 2^32 and more are all alike.
class RoughWeight {
 public:
  RoughWeight() = default;
  explicit RoughWeight(std::size_t weight)
      : level_(static_cast<Level>(LogScale::LevelOf(
            static_cast<std::uint32_t>(std::clamp<std::size_t>(weight, 1, kHeaviest))))) {}

  float value() const { return LogScale::Least(static_cast<std::uint32_t>(level_)); }

  // Its power of two.
  std::uint32_t weight_class() const {
    return static_cast<std::uint32_t>(level_) / LogScale::kPerDoubling;
  }

 private:
  static constexpr std::size_t kHeaviest = 0xf0000000;

  enum class Level : std::uint8_t {};

  Level level_{};
};

// What the adaptive policy needs to choose among classes of weight: which have entries, how likely
// a newcomer to each is to be used, and how much each one's victim wastes.
class WeightClasses {
 public:
  static constexpr std::uint32_t kCount = 32;

  // The classes with entries, a bit for each.
  std::uint32_t occupied() const { return occupied_; }

  // Whether more than one class has entries. If not, only() is the one.
  bool mixed() const { return (occupied_ & (occupied_ - 1)) != 0; }
  std::uint32_t only() const { return Lowest(occupied_); }

  void Open(std::uint32_t id) {
    occupied_ |= 1U << id;
    bids_[id] = 0 - kCount + id;  // The highest, until it is checked.
  }
  void Close(std::uint32_t id) { occupied_ &= ~(1U << id); }

  // The counts cover the last few turnovers of a shard with this many entries.
  void CountInsertion(std::uint32_t id, std::size_t entries) {
    Record& record = records_[id];
    if (++record.insertions / kTurnovers < std::max(entries, kLeastSample)) return;
    record.insertions /= 2;
    record.first_hits /= 2;
  }
  void CountHit(std::uint32_t id, bool first) { records_[id].first_hits += first ? 1 : 0; }

  // The share of a class's newcomers that are used at least once. A quarter, with no evidence.
  float Promise(std::uint32_t id) const {
    const Record& record = records_[id];
    return static_cast<float>(std::min(record.first_hits, record.insertions) + 1) /
           static_cast<float>(record.insertions + 4);
  }

  // Returns the class of `among` whose victim wastes about the most, having called `appraise(id)`
  // for that class's waste, and for a few others'.
  //
  // Asking every class would cost a dozen contests an eviction, so the answers are kept as bids.
  // One can fall at any time, through a hit, so the highest is always checked, and will do if it is
  // still near the top. It rises only slowly, with age, so checking one other in turn keeps up.
  template <class F>
  std::uint32_t MostWasteful(std::uint32_t among, F&& appraise) {
    unvisited_ = (unvisited_ & among) != 0 ? unvisited_ & among : among;
    std::uint32_t id = Lowest(unvisited_);
    unvisited_ &= unvisited_ - 1;
    Leaders leaders{.highest = 0, .runner_up = ~0U};  // The one in turn is never near enough.
    for (std::uint32_t checked = 0; (checked >> id & 1) == 0; id = leaders.highest % kCount) {
      const float waste = appraise(id);
      // Floats that are not negative order as their bits do.
      bids_[id] = std::bit_cast<std::uint32_t>(waste) / kCount * kCount + id;
      if (std::bit_cast<std::uint32_t>(waste * kNear) >= leaders.runner_up) break;
      checked |= 1U << id;
      leaders = LeadersOf(among);
    }
    return id;
  }

  // What `appraise` last said of a class.
  float waste(std::uint32_t id) const { return std::bit_cast<float>(bids_[id]); }

 private:
  static constexpr std::uint32_t kTurnovers = 4;
  static constexpr std::size_t kLeastSample = 64;
  static constexpr float kNear = 1.5F;

  struct Record {
    std::uint32_t insertions;
    std::uint32_t first_hits;
  };

  static std::uint32_t Lowest(std::uint32_t set) {
    return static_cast<std::uint32_t>(std::countr_zero(set));
  }

  struct Leaders {
    std::uint32_t highest;
    std::uint32_t runner_up;
  };

  // The top two bids.
  Leaders LeadersOf(std::uint32_t among) const {
    Leaders leaders{};
    for (; among != 0; among &= among - 1) {
      const std::uint32_t bid = bids_[Lowest(among)];
      leaders.runner_up = std::max(leaders.runner_up, std::min(leaders.highest, bid));
      leaders.highest = std::max(leaders.highest, bid);
    }
    return leaders;
  }

  std::uint32_t occupied_ = 0;
  std::uint32_t unvisited_ = 0;
  std::array<Record, kCount> records_{};
  std::array<std::uint32_t, kCount> bids_{};  // A waste, with the class in its lowest bits.
};

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_WEIGHT_CLASSES_H_
