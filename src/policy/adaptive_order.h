// The adaptive policy: a contest between each newcomer and the weakest established entry.
//
// New entries wait in a FIFO window. Behind it is the main cache, in two LRU lists: probation for
// entries not used since they got in, and protected for the rest. That is the shape of W-TinyLFU
// (Einziger, Friedman and Manes, 2017). What differs is how the contest is judged, and how the
// window is sized.
//
// The contest. When room is needed, the window's oldest entry, the candidate, meets the main
// cache's victim. The candidate wins if it once came back in clearly less time than the victim has
// now been idle, which is the idea of LIRS (Jiang and Zhang, 2002), or if it is clearly more
// frequent. A scan never comes back, so it passes through the window and displaces nothing. A loop
// longer than the cache comes back too late, so the part that is resident stays. When the popular
// keys change, the old ones go idle and lose to the first newcomers that return, however large
// their counts. Ghosts of evicted keys supply the gap and the count for a key that has been away.
//
// The window. Some traffic is mostly recency, and wants a large window; some wants next to none.
// A miss on a key that only just left the window says that a larger one would have hit, and a miss
// on one that only just left the main cache says the opposite. Each moves the boundary a step,
// which is the idea of ARC (Megiddo and Modha, 2003).
//
// The policy does not know the capacity. It sizes its clock, window and history from the number of
// entries, and starts them only at the first eviction. So weights, Resize and a capacity shared
// among shards need nothing special, and a cache that never fills keeps no history.
//
// It costs 16 bytes an entry, and 8 more for history. Every step is O(1), amortised over the
// resizing of the history. docs/policies.md has its scores.

#ifndef LFU_SRC_POLICY_ADAPTIVE_ORDER_H_
#define LFU_SRC_POLICY_ADAPTIVE_ORDER_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>

#include "lfu/internal/base/slot.h"
#include "lfu/internal/store/order.h"
#include "src/policy/census.h"
#include "src/policy/history.h"
#include "src/policy/rings.h"
#include "src/policy/turnover_clock.h"

namespace lfu::internal {

class AdaptiveOrder final : public Order {
 public:
  AdaptiveOrder();

  void Reserve(std::size_t slots) override;
  void Insert(Slot slot, std::uint32_t hash, std::size_t weight) noexcept override;
  void Use(std::span<const Slot> slots) override;
  Slot Victim(Slot spare, Need need) override;
  void Erase(Slot slot) noexcept override;
  void Evict(Slot slot, std::uint32_t hash) noexcept override;
  void Move(Slot from, Slot to) noexcept override;
  std::uint64_t Frequency(Slot slot) const override;
  void AddFrequencies(std::map<std::uint64_t, std::size_t>& counts) const override;
  bool Holds(std::size_t size) const override;

 private:
  // Each is also the link of its list's head.
  enum Queue : std::uint8_t { kWindow, kProbation, kProtected, kQueues };

  struct Node {
    Link prev;
    Link next;
    TurnoverClock::Stamp last_use;  // The counts below are as of this time.
    std::uint16_t gap;              // The least time it has taken to come back, or kNoGap.
    std::uint16_t uses;             // Every use, for GetFreq. The policy ignores it.
    std::uint8_t frequency;         // Uses outside the window, and insertions.
    Queue queue;
  };

  using Lists = Rings<Node, kQueues>;

  // What is known of keys that have left. Empty until the first eviction.
  struct History {
    std::size_t entries = 0;  // What it is sized for.
    GhostTable ghosts;
    Margin window_margin;
    Margin main_margin;
  };

  // What goes with the last choice of victim: an entry to make the newest in a list.
  struct Sequel {
    Link link = kQueues;
    Queue queue = kQueues;  // kQueues for nothing.
  };

  std::size_t size() const { return sizes_[kWindow] + sizes_[kProbation] + sizes_[kProtected]; }
  std::size_t WindowTarget(std::size_t entries) const;
  std::uint32_t Age(Link link) const { return clock_.Age(lists_[link].last_use); }
  std::uint32_t FrequencyOf(const Node& node) const;
  std::uint32_t UsesOf(const Node& node) const;

  void FitHistory();
  void Tick(std::size_t entries);
  void Renew(Node& node) const;
  void Steer(std::uint32_t hash, std::size_t entries);
  void Touch(Node& node, bool counts);
  Link MainVictim(Slot spare) const;
  bool Beats(Link candidate, Link victim) const;
  void Enqueue(Link link, Queue queue);
  void Requeue(Link link, Queue queue);

  Lists lists_;
  History history_;

  // Apart, since every insertion writes these and only reads the above.
  alignas(kCacheLine) std::array<std::uint32_t, kQueues> sizes_{};
  Sequel sequel_;
  double window_share_;
  TurnoverClock clock_;
  std::size_t hand_ = 0;
  Census census_;
};

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_ADAPTIVE_ORDER_H_
