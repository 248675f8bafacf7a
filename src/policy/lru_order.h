#ifndef LFU_SRC_POLICY_LRU_ORDER_H_
#define LFU_SRC_POLICY_LRU_ORDER_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <span>

#include "lfu/internal/base/slot.h"
#include "lfu/internal/store/order.h"
#include "src/policy/rings.h"

namespace lfu::internal {

// One ring and no counters: a use makes an entry the newest, and the oldest goes.
class LruOrder final : public Order {
 public:
  LruOrder() : Order(Lag::kNone) {}

  void Reserve(std::size_t slots) override { ring_.Reserve(slots); }

  void Insert(Slot slot, std::uint32_t /*hash*/, std::size_t /*weight*/) noexcept override {
    ring_.PushNewest(kHead, Ring::LinkOf(slot));
    ++size_;
  }

  void Use(std::span<const Slot> slots) override {
    ring_.PrefetchWithNeighbours(slots);
    for (const Slot slot : slots) {
      ring_.Unlink(Ring::LinkOf(slot));
      ring_.PushNewest(kHead, Ring::LinkOf(slot));
    }
  }

  Slot Victim(Slot spare, Need /*need*/) override {
    return Ring::SlotOf(ring_.Oldest(kHead, spare));
  }

  void Erase(Slot slot) noexcept override {
    ring_.Unlink(Ring::LinkOf(slot));
    --size_;
  }

  void Move(Slot from, Slot to) noexcept override {
    ring_.Move(Ring::LinkOf(from), Ring::LinkOf(to));
  }

  std::uint64_t Frequency(Slot /*slot*/) const override { return 1; }

  void AddFrequencies(std::map<std::uint64_t, std::size_t>& counts) const override {
    if (size_ > 0) counts[1] += size_;
  }

  bool Holds(std::size_t size) const override {
    std::size_t seen = 0;
    return ring_.Verify(kHead, size, [&](Link) { return ++seen <= size; }) && seen == size &&
           size_ == size;
  }

  void Adopt(Slot slot, std::uint32_t /*hash*/, std::size_t /*weight*/,
             const Standing& /*standing*/) override {
    ring_.InsertAfter(kHead, Ring::LinkOf(slot));
    ++size_;
  }

  bool IsList() const override { return true; }

  Slot Below(Slot slot) const override {
    const Link below = ring_[slot == kNoSlot ? kHead : Ring::LinkOf(slot)].prev;
    return below == kHead ? kNoSlot : Ring::SlotOf(below);
  }

 private:
  using Ring = Rings<PlainNode, 1>;
  static constexpr Link kHead = 0;

  Ring ring_;
  std::size_t size_ = 0;
};

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_LRU_ORDER_H_
