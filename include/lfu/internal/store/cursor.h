// A walk over a store's entries that can pause while they change.
//
// It goes down from the last slot, so a new entry is usually behind it. But a removal moves the
// last entry into the hole, and an insertion may reuse a slot, so an entry that is not to be met
// can land ahead of it. The store tells its cursors, and they keep a bit for each slot to skip.

#ifndef LFU_INTERNAL_STORE_CURSOR_H_
#define LFU_INTERNAL_STORE_CURSOR_H_

#include <cstddef>
#include <vector>

#include "lfu/internal/base/slot.h"

namespace lfu::internal {

class Cursor {
 public:
  Cursor() = default;
  Cursor(const Cursor&) = delete;
  Cursor& operator=(const Cursor&) = delete;

  // The most entries that it can be started on.
  std::size_t room() const { return skip_.size(); }
  void Reserve(std::size_t entries) { skip_.assign(entries, false); }

  bool done() const { return ahead_ == 0; }

  // Steps to the next slot. Returns it, or kNoSlot if it is to be skipped. Requires !done().
  Slot Step() {
    --ahead_;
    return ahead_ < skip_.size() && skip_[ahead_] ? kNoSlot : static_cast<Slot>(ahead_);
  }

  // Starts a walk. One that will not pause needs no room, and need not join a store's Cursors.
  void Start(std::size_t entries) { ahead_ = entries; }

 private:
  friend class Cursors;

  std::size_t ahead_ = 0;  // The slots below this are yet to be met. Never more than the store has.
  std::vector<bool> skip_;
  Cursor* next_ = nullptr;
};

// The walks that are under way in one store.
class Cursors {
 public:
  void Add(Cursor& cursor) noexcept {
    cursor.next_ = first_;
    first_ = &cursor;
  }

  void Remove(const Cursor& cursor) noexcept {
    Cursor** link = &first_;
    while (*link != &cursor) link = &(*link)->next_;
    *link = cursor.next_;
  }

  // A new entry has taken the place of another.
  void Reused(Slot slot) noexcept {
    for (Cursor* cursor = first_; cursor != nullptr; cursor = cursor->next_) {
      if (slot < cursor->ahead_) cursor->skip_[slot] = true;
    }
  }

  // An entry has gone from `hole`, and the one in `last` has moved there.
  void Closed(Slot hole, Slot last) noexcept {
    for (Cursor* cursor = first_; cursor != nullptr; cursor = cursor->next_) {
      if (hole >= cursor->ahead_) continue;
      cursor->skip_[hole] = last >= cursor->ahead_ || cursor->skip_[last];
      if (last < cursor->ahead_) cursor->ahead_ = last;
    }
  }

  void EndAll() noexcept {
    for (Cursor* cursor = first_; cursor != nullptr; cursor = cursor->next_) cursor->ahead_ = 0;
  }

 private:
  Cursor* first_ = nullptr;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_CURSOR_H_
