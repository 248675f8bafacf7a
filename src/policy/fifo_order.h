#ifndef LFU_SRC_POLICY_FIFO_ORDER_H_
#define LFU_SRC_POLICY_FIFO_ORDER_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <tuple>

#include "lfu/internal/base/column.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/store/order.h"
#include "src/policy/frequency_list.h"

namespace lfu::internal {

// LFU whose ties go to the first inserted. A promoted entry belongs in the middle of its new
// frequency, which a list cannot find in O(1), so the order is a binary heap. A FrequencyList
// keeps the counts, since it can list them in O(distinct frequencies).
class FifoOrder final : public Order {
 public:
  explicit FifoOrder(std::uint64_t max_frequency) : Order(Lag::kAll), counts_(max_frequency) {}

  void Reserve(std::size_t slots) override;
  void Insert(Slot slot, std::uint32_t hash, std::size_t weight) noexcept override;
  void Use(std::span<const Slot> slots) override;
  Slot Victim(Slot spare, Need need) override;
  void Erase(Slot slot) noexcept override;
  void Move(Slot from, Slot to) noexcept override;
  std::uint64_t Frequency(Slot slot) const override { return counts_.Frequency(slot); }
  void AddFrequencies(std::map<std::uint64_t, std::size_t>& counts) const override {
    counts_.AddFrequencies(counts);
  }
  bool Holds(std::size_t size) const override;
  Standing StandingOf(Slot slot) const override;
  void Adopt(Slot slot, std::uint32_t hash, std::size_t weight, const Standing& standing) override;
  bool IsList() const override { return true; }
  Slot Below(Slot slot) const override { return counts_.Below(slot); }

 private:
  // The arrivals before this are those of adopted entries.
  static constexpr std::uint64_t kFirstArrival = std::uint64_t{1} << 63;

  struct Rank {
    bool operator<(const Rank& other) const {
      return std::tie(frequency, arrival) < std::tie(other.frequency, other.arrival);
    }

    std::uint64_t frequency;
    std::uint64_t arrival;
    Slot slot;
  };

  // Puts `rank` in the heap, at or above or below the vacant position `at`.
  void Sift(std::size_t at, Rank rank);
  void Place(std::size_t at, Rank rank);
  std::size_t LesserChild(std::size_t at) const;

  FrequencyList counts_;
  Column<Rank> heap_;  // The first `size_` are in use.
  Column<std::uint32_t> positions_;
  std::size_t size_ = 0;
  std::uint64_t arrivals_ = kFirstArrival;
  std::uint64_t most_seniority_ = 0;  // Of any adopted entry.
};

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_FIFO_ORDER_H_
