// The adaptive policy: a contest between each newcomer and the weakest established entry.
//
// New entries wait in a FIFO window. Behind it is the main cache, in two lists: probation for
// entries not used since they got in, and protected for the rest. That is the shape of W-TinyLFU
// (Einziger, Friedman and Manes, 2017). What differs is how the contest is judged, and how the
// window is sized.
//
// A hit moves nothing. It stamps and marks its own node, and a marked entry is moved only when it
// comes up as a victim, as in CLOCK. So a hot entry is relinked once a lap, and not once a hit.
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
// Weights. A contest is fair only between entries of about one weight, so each power of two has
// its own three lists. Of the classes' losers, one with about the most waste goes: the room that it
// is expected to take, over time, for each miss that it saves. That is the inverse of the hit
// density of LHD (Beckmann, Chen and Cidon, 2018). While there is one class, none is worked out.
//
// The policy does not know the capacity. It sizes its clock, window and history from the number of
// entries, and starts them only at the first eviction. So Resize and a capacity shared among
// shards need nothing special, and a cache that never fills keeps no history.
//
// It costs 16 bytes an entry, and 8 more for history. No call does work in proportion to the number
// of entries. docs/policies.md has its scores.

#ifndef LFU_SRC_POLICY_ADAPTIVE_ORDER_H_
#define LFU_SRC_POLICY_ADAPTIVE_ORDER_H_

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <type_traits>
#include <variant>

#include "absl/base/attributes.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/store/order.h"
#include "lfu/options.h"
#include "src/policy/census.h"
#include "src/policy/footing.h"
#include "src/policy/history.h"
#include "src/policy/rings.h"
#include "src/policy/turnover_clock.h"
#include "src/policy/weight_classes.h"
#include "src/policy/window_share.h"

namespace lfu::internal {

template <bool kWeighted>
class AdaptiveOrder final : public Order {
 public:
  explicit AdaptiveOrder(MissCost miss_cost);

  void Reserve(std::size_t slots) override;
  void Insert(Slot slot, std::uint32_t hash, std::size_t weight) noexcept override;
  void Reweigh(Slot slot, std::size_t weight) noexcept override;
  void Use(std::span<const Slot> slots) override;
  Slot Victim(Slot spare, Need need) override;
  float Waste(Slot victim, std::size_t typical_size) override;
  void Erase(Slot slot) noexcept override;
  void Evict(Slot slot, std::uint32_t hash) noexcept override;
  Forecast Recycle(Slot slot, std::uint32_t old_hash, std::uint32_t hash,
                   std::size_t weight) noexcept override;
  void Anticipate(std::uint32_t old_hash, std::uint32_t hash,
                  std::span<const Slot> used) const noexcept override;
  void Move(Slot from, Slot to) noexcept override;
  std::uint64_t Frequency(Slot slot) const override;
  void AddFrequencies(std::map<std::uint64_t, std::size_t>& counts) const override;
  bool Holds(std::size_t size) const override;
  Standing StandingOf(Slot slot) const override;
  void Adopt(Slot slot, std::uint32_t hash, std::size_t weight, const Standing& standing) override;

 private:
  static constexpr std::uint32_t kClasses = kWeighted ? WeightClasses::kCount : 1;

  enum Queue : std::uint8_t { kWindow, kProbation, kProtected, kQueues };

  struct Node {
    Link prev;
    Link next;
    TurnoverClock::Stamp last_use;  // The counts below are as of this time.
    std::uint16_t gap;              // About the least time it has taken to come back, or kNoGap.
    std::uint16_t uses;             // Every use, for GetFreq.
    Footing footing;                // Its frequency counts insertions, and uses outside the window.
    RoughWeight weight;
  };

  using Lists = Rings<Node, kClasses * kQueues>;

  // How many entries a class has.
  struct Sizes {
    std::uint32_t all;
    std::uint32_t window;
  };

  // How a contest came out. If the loser is evicted, the winner becomes the newest in a list.
  struct Verdict {
    Link loser;
    Link winner;  // A head if none is to move.
    Link list;
  };

  static Link Head(std::uint32_t id, Queue queue) { return id * kQueues + queue; }
  static bool IsHead(Link link) { return link < kClasses * kQueues; }
  static std::uint32_t ClassOf(const Node& node) {
    return kWeighted ? node.weight.weight_class() : 0;
  }
  std::uint32_t OnlyClass() const {
    if constexpr (kWeighted) return classes_.only();
    return 0;
  }
  static bool IsUsed(const Node& node) { return node.footing.place() == Footing::kUsed; }
  static bool InWindow(const Node& node) { return node.footing.place() == Footing::kInWindow; }

  std::uint32_t Age(const Node& node) const { return clock_.Age(node.last_use); }
  std::uint32_t FrequencyOf(const Node& node) const {
    return clock_.Decayed(node.footing.frequency(), node.last_use);
  }
  std::uint32_t UsesOf(const Node& node) const {
    return std::max(clock_.Decayed(node.uses, node.last_use), 1U);
  }

  // Whether weights need be thought of.
  bool Uneven() const {
    if constexpr (kWeighted) return classes_.mixed() || few_ != 0;
    return false;
  }

  // The steps of a hit, an insertion and an eviction. `id` is a class.
  template <bool kUneven>
  LFU_INLINE inline void Touch(Node& node, TurnoverClock::Stamp now);
  LFU_INLINE inline History::Memory Recall(std::uint32_t hash, std::uint32_t id);
  LFU_INLINE inline void Admit(Link link, History::Memory memory, RoughWeight weight);
  LFU_INLINE inline void Dismiss(Link link, std::uint32_t id, std::uint32_t hash);
  LFU_INLINE inline void Join(Link link, std::uint32_t id, Queue queue);
  LFU_INLINE inline void Leave(Link link, std::uint32_t id);
  LFU_INLINE inline void Rest(Link link, Link list);
  LFU_INLINE inline std::uint32_t WindowLimit(std::uint32_t id) const;
  ABSL_ATTRIBUTE_NOINLINE void Spill(std::uint32_t id, std::uint32_t limit);
  void Count(std::uint32_t id);
  void Uncount(std::uint32_t id);

  // The choice of a victim.
  LFU_INLINE inline Link OldestAtRest(std::uint32_t id, Queue queue, Slot spare);
  LFU_INLINE inline Verdict Contest(std::uint32_t id, Slot spare);
  LFU_INLINE inline Verdict ContestAmongIdle(std::uint32_t id, Slot spare);
  ABSL_ATTRIBUTE_NOINLINE Link LeastUsed(std::uint32_t id, Link list, Slot spare);
  ABSL_ATTRIBUTE_NOINLINE Slot VictimInAnyCase(Slot spare, Need need);
  Verdict CompareClasses(Slot spare) requires kWeighted;
  Verdict CompareAll(Slot spare) const requires kWeighted;
  LFU_INLINE inline float WasteOf(const Node& node) const requires kWeighted;

  // Upkeep.
  ABSL_ATTRIBUTE_NOINLINE void DoChores();
  std::size_t HistoryWanted() const;
  void Renew(Node& node) const;

  Lists lists_;
  History history_;
  const MissCost miss_cost_;
  bool history_fits_ = false;

  // If shards have so few entries each that their own lists and clocks say little: how many. Else
  // 0.
  std::uint32_t few_ = 0;

  // Apart, since every insertion writes these and only reads the above.
  alignas(kCacheLine) TurnoverClock clock_;
  WindowShare window_;
  Verdict verdict_{};
  std::uint32_t size_ = 0;
  std::uint32_t until_chores_ = 0;
  std::size_t hand_ = 0;
  std::array<Sizes, kClasses> sizes_{};
  Census census_;
  [[no_unique_address]] std::conditional_t<kWeighted, WeightClasses, std::monostate> classes_;
};

std::unique_ptr<Order> MakeAdaptiveOrder(const OrderOptions& options);

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_ADAPTIVE_ORDER_H_
