#ifndef LFU_SRC_POLICY_RINGS_H_
#define LFU_SRC_POLICY_RINGS_H_

#include <cstddef>
#include <cstdint>
#include <span>

#include "lfu/internal/base/column.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/slot.h"

namespace lfu::internal {

// A node's position in Rings: first the heads, then one for each slot.
using Link = std::uint32_t;

struct PlainNode {
  Link prev;
  Link next;
};

// kHeads circular, doubly linked lists over a column of nodes, each with a `prev` and a `next`.
// A list runs from its oldest node, the head's `next`, to its newest. Other nodes may form rings
// with no head, where any of them can stand for one.
template <class Node, Link kHeads>
class Rings {
 public:
  Rings() {
    nodes_.Refit(kHeads);
    for (Link head = 0; head != kHeads; ++head) Isolate(head);
  }

  static Link LinkOf(Slot slot) { return slot + kHeads; }
  static Slot SlotOf(Link link) { return link - kHeads; }

  LFU_INLINE Node& operator[](Link link) { return nodes_[link]; }
  LFU_INLINE const Node& operator[](Link link) const { return nodes_[link]; }

  // Calls `f`, which should be LFU_INLINE. Finding a node starts by asking whether the column has
  // one page. Asking here gives the compiler a copy of `f` for each answer, in which it need not.
  template <class F>
  LFU_INLINE auto Unswitched(F&& f) const {
    if (flat()) [[likely]] {  // NOLINT(bugprone-branch-clone)
      return f();
    }
    return f();
  }

  bool flat() const { return nodes_.flat() != nullptr; }
  std::size_t slots() const { return nodes_.size() - kHeads; }
  void Reserve(std::size_t slots) { nodes_.Refit(slots + kHeads); }

  // True for an empty list's head, and for a node after Isolate.
  bool Alone(Link link) const { return nodes_[link].next == link; }
  void Isolate(Link link) { nodes_[link].prev = nodes_[link].next = link; }

  // The oldest node of a list other than `spare`, or the head if there is none.
  LFU_INLINE Link Oldest(Link head, Slot spare = kNoSlot) const {
    const Link oldest = nodes_[head].next;
    return spare != kNoSlot && oldest != head && SlotOf(oldest) == spare ? nodes_[oldest].next
                                                                         : oldest;
  }

  LFU_INLINE void InsertAfter(Link prev, Link link) {
    const Link next = nodes_[prev].next;
    nodes_[link].prev = prev;
    nodes_[link].next = next;
    nodes_[prev].next = link;
    nodes_[next].prev = link;
  }

  LFU_INLINE void PushNewest(Link head, Link link) {
    const Link prev = nodes_[head].prev;
    nodes_[link].prev = prev;
    nodes_[link].next = head;
    nodes_[prev].next = link;
    nodes_[head].prev = link;
  }

  LFU_INLINE void Unlink(Link link) {
    const Link prev = nodes_[link].prev;
    const Link next = nodes_[link].next;
    nodes_[prev].next = next;
    nodes_[next].prev = prev;
  }

  // Appends all of one list to another, in O(1).
  void Splice(Link from_head, Link to_head) {
    if (Alone(from_head)) return;
    const Link first = nodes_[from_head].next;
    const Link last = nodes_[from_head].prev;
    nodes_[first].prev = nodes_[to_head].prev;
    nodes_[nodes_[to_head].prev].next = first;
    nodes_[last].next = to_head;
    nodes_[to_head].prev = last;
    Isolate(from_head);
  }

  // Fetches what relinking these slots will write. Their cache lines were often last written by
  // another core, and waiting for all at once costs little more than waiting for one.
  void PrefetchWithNeighbours(std::span<const Slot> slots) const {
    for (const Slot slot : slots) PrefetchToWrite(&nodes_[LinkOf(slot)]);
    for (const Slot slot : slots) {
      PrefetchToWrite(&nodes_[nodes_[LinkOf(slot)].prev]);
      PrefetchToWrite(&nodes_[nodes_[LinkOf(slot)].next]);
    }
  }

  // Gives a node another position.
  void Move(Link from, Link to) {
    nodes_[to] = nodes_[from];
    if (Alone(from)) return Isolate(to);
    nodes_[nodes_[to].prev].next = to;
    nodes_[nodes_[to].next].prev = to;
  }

  // Whether a list is well linked, lies within `size` slots, and passes `check(link)` from oldest
  // to newest. For tests.
  template <class F>
  bool Verify(Link head, std::size_t size, F&& check) const {
    Link link = head;
    for (Link next = nodes_[link].next; next != head; link = next, next = nodes_[link].next) {
      if (SlotOf(next) >= size || nodes_[next].prev != link || !check(next)) return false;
    }
    return nodes_[head].prev == link;
  }

 private:
  Column<Node> nodes_;
};

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_RINGS_H_
