// A deadline for each slot, and which of them is the earliest.
//
// Above the column of deadlines, each level holds the minimum of every 16 below it. A change
// climbs only while it alters a minimum, which for most is not at all. Unlike a timer wheel it
// puts off no work, so no call is left with a backlog, and it adds half a byte to an entry.
//
// Leaves under a parent of kNever are not initialised, and not read. So the first deadline in a
// shard that is already large writes only that half a byte for each entry.

#ifndef LFU_INTERNAL_STORE_DEADLINE_TREE_H_
#define LFU_INTERNAL_STORE_DEADLINE_TREE_H_

#include <cstddef>
#include <utility>
#include <vector>

#include "lfu/internal/base/clock.h"
#include "lfu/internal/base/column.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/slot.h"

namespace lfu::internal {

class LFU_EXPORT DeadlineTree {
 public:
  // Keeps memory for `count` slots. New ones are kNever, and any that it drops must be. If it
  // throws, there is room for the fewer of old and new.
  void Reserve(std::size_t count);

  LFU_INLINE Instant operator[](Slot slot) const {
    return parents_[slot / kFanOut] == 0 ? kNever : ~leaves_[slot];
  }

  // The same, for a slot that has been Set. It spares a reader the parent's line, which changes
  // whenever any of its family expires.
  LFU_INLINE Instant AsSet(Slot slot) const { return ~leaves_[slot]; }

  LFU_INLINE void PrefetchSlot(Slot slot) const {
    Prefetch(&leaves_[slot]);
    Prefetch(&parents_[slot / kFanOut]);
  }

  // Returns true if that changed the earliest.
  LFU_INLINE bool Set(Slot slot, Instant deadline) noexcept {
    const Rank rank = ~deadline;
    const Rank above = parents_[slot / kFanOut];
    if (above == 0) [[unlikely]] {
      ClearLeaves(slot - slot % kFanOut);
    }
    const Rank old = std::exchange(leaves_[slot], rank);
    return (rank > above || (old == above && rank != old)) && Climb(slot, rank);
  }

  Instant earliest() const { return ~top_; }

  // A slot with the earliest deadline, which must not be kNever.
  Slot First() noexcept;

  // Whether every minimum is right. O(slots), for tests.
  bool IsSound() const;

 private:
  // A deadline's complement, so that the zeros of a new column are kNever.
  using Rank = Instant;

  static constexpr std::size_t kFanOut = 16;

  // Level 0 is the leaves. The last has at most kFanOut nodes, under `top_`.
  std::size_t levels() const { return 2 + higher_.size(); }
  const Column<Rank>& Level(std::size_t level) const;
  Rank BestBelow(std::size_t level, std::size_t node) const;
  void ClearLeaves(std::size_t first) noexcept;  // To the end of its family.
  bool Climb(std::size_t node, Rank rank) noexcept;

  Column<Rank> leaves_;
  Column<Rank> parents_;
  std::vector<Column<Rank>> higher_;
  Rank top_ = 0;
  Slot first_ = kNoSlot;  // What First last returned, which it tries before it searches.
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_DEADLINE_TREE_H_
