// A walk over a store's entries from the most valuable to the least, that can pause while they
// change. It meets once each entry that was there at its start and has not left, and no other.
//
// It keeps a byte for each slot, which says whether the entry is still to be met. To follow the
// changes it puts a relay in front of the store's order, so a store with no tour pays nothing.
//
// An order that is a list is walked down. A use can lift an entry over the walk, and that entry is
// then met next. For any other order, a survey first sets each byte to a grade, and then the bytes
// are searched for one grade after another. Either way, a last search finds what slipped past.
//
// Every method but the constructor requires that nothing else is using the order.

#ifndef LFU_INTERNAL_STORE_TOUR_H_
#define LFU_INTERNAL_STORE_TOUR_H_

#include <bitset>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "lfu/internal/base/port.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/store/order.h"
#include "lfu/internal/store/standing.h"

namespace lfu::internal {

// Ranks entries across shards and policies: by frequency, and among the rarely used by idle time.
LFU_EXPORT std::uint64_t WorthOf(const Standing& standing);

class LFU_EXPORT Tour {
 public:
  // The most slots that LineUp returns.
  static constexpr std::size_t kLine = 64;

  // Takes its memory, for a store that has `size` entries now.
  explicit Tour(std::size_t size);
  Tour(const Tour&) = delete;
  Tour& operator=(const Tour&) = delete;

  // `size` is the store's by now. If Start returns, Stop must follow.
  void Start(std::unique_ptr<Order>& order, std::size_t size);
  void Stop(std::unique_ptr<Order>& order) noexcept;

  // How many entries are still to be met.
  std::size_t remaining() const { return remaining_; }

  // The entry to meet next, or kNoSlot if none is in line.
  Slot Front() {
    for (; head_ != tail_; ++head_) {
      const Slot slot = line_[head_ & (line_.size() - 1)];
      if (marks_[slot] == kInLine) return slot;
    }
    return kNoSlot;
  }

  // Counts as met the slot that Front has just returned.
  void Pop(Slot slot) {
    marks_[slot] = kMet;
    --remaining_;
  }

  // Puts more entries in line and returns them, for prefetching. It does a short batch of work,
  // which may find none. Requires remaining() > 0, and that none is in line.
  std::span<const Slot> LineUp();

 private:
  class Relay;

  // The marks from kWaiting up to kInLine are grades.
  static constexpr std::uint8_t kMet = 0;
  static constexpr std::uint8_t kWaiting = 1;
  static constexpr std::uint8_t kInLine = 255;

  bool IsWaiting(Slot slot) const;
  void Enqueue(Slot slot);
  void WalkList();
  void Survey();
  void SearchGrade();
  void SearchRest();

  // What the relay tells it.
  void BeforeUse(std::span<const Slot> used);
  void AfterUse(std::span<const Slot> used);
  void BeforeErase(Slot slot);
  void AfterMove(Slot from, Slot to);

  std::vector<std::uint8_t> marks_;
  std::size_t remaining_ = 0;
  Relay* relay_ = nullptr;        // Null unless it has started, and the order is still the store's.
  const Order* order_ = nullptr;  // The policy itself, behind every relay.

  // A ring of a power of two. A slot here whose mark is not kInLine is stale.
  std::vector<Slot> line_;
  std::size_t head_ = 0;
  std::size_t tail_ = 0;

  Slot next_ = kNoSlot;         // In a list, where the walk goes on.
  std::size_t unsurveyed_ = 0;  // Otherwise, the slots below this have no grade yet.
  std::bitset<kInLine> grades_;
  std::uint8_t grade_ = kMet;  // The one being searched for, if any.
  std::size_t hand_ = 0;       // Where a search goes on.
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_TOUR_H_
