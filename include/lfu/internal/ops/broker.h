// Finds room in the budget for a write, by evicting from its own shard or from others.
//
// Shards are balanced by their number of entries, not their weight: keys hash evenly, so that is
// how one policy over the whole cache would leave them, and a shard is not emptied for holding one
// heavy entry. Where the policy can say what a victim is worth, the shards also compare theirs: see
// Market.
//
// A writer keeps its own shard locked while it evicts elsewhere, or Compute would not be atomic.
// Two such writers could each wait for the other's lock, or each hoard half of the weight that
// both need. So only the holder of `turn_` may go to a second shard. A writer that must wait for
// the turn first gives back its credit and lends its shard: it is blocked until the turn is free,
// so the holder can work there under the lock that the waiter holds. Any other holder of a lock
// or of credit is waiting for neither, so the turn's holder always gets what it needs.

#ifndef LFU_INTERNAL_OPS_BROKER_H_
#define LFU_INTERNAL_OPS_BROKER_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <span>
#include <utility>
#include <vector>

#include "absl/base/attributes.h"
#include "lfu/internal/base/backoff.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/queue_count.h"
#include "lfu/internal/ops/market.h"
#include "lfu/internal/shard/budget.h"
#include "lfu/internal/shard/write_guard.h"

namespace lfu::internal {

template <class Shard>
class Broker {
 public:
  using Departures = typename Shard::Departures;
  using Guard = WriteGuard<Shard>;

  Broker(std::span<Shard> shards, Budget& budget, const OrderOptions& order)
      : shards_(shards),
        budget_(budget),
        compares_(order.weighted && order.policy == Policy::kAdaptive && shards.size() > 1),
        fewest_to_choose_alone_(compares_ ? kFew * shards.size() : 0),
        lent_(shards.size()),
        market_(compares_ ? shards.size() : 0) {}

  // Whether a shard should offer the victim for its own write. It should unless it is empty, would
  // still have under three quarters of the average, or can do better than choose among a few.
  LFU_INLINE bool PaysItsWay(const Shard& shard) const {
    const std::size_t own = shard.evictable();
    const std::size_t all = budget_.entries();
    return own > 0 && 4 * (own + 1) * shards_.size() > 3 * all && all >= fewest_to_choose_alone_;
  }

  // Whether to take that offer, for a write of this weight. `dice` is any random bits.
  bool WillDo(const Guard& own, Victim victim, std::size_t weight, std::uint32_t dice) {
    if (!compares_ || victim.cause == RemovalCause::kExpired) return true;
    // A small shard is always asked, since that is how its policy learns whether all are small.
    return (IsLight(weight) && own.shard().evictable() > 4 * kFew) ||
           market_.Accepts(WasteOf(own, victim), dice);
  }

  // Says that a shard is given an entry. One that stands out may be the next to go.
  void Expect(const Shard& shard, std::size_t weight) {
    if (!compares_) return;
    const std::size_t all = budget_.entries();
    if (all <= fewest_to_choose_alone_ ||
        (!IsLight(weight) && weight / kHeavy * all > budget_.used())) {
      market_.Bid(IndexOf(shard), Market::kUnknown);
    }
  }

  // Evicts until `credit` covers `weight`. Returns false if a Resize has made that impossible.
  // Others may evict from `own` meanwhile.
  bool MakeRoom(const Guard& own, std::size_t weight, Credit& credit, Departures& departures) {
    while (!credit.Cover(weight)) {
      if (!PaysItsWay(own.shard())) return MakeRoomElsewhere(own, weight, credit, departures);
      const Victim victim = own.ChooseVictim(Order::Need::kRoom);
      if (!WillDo(own, victim, weight, own.view().table().HashOf(victim.slot))) {
        return MakeRoomElsewhere(own, weight, credit, departures);
      }
      credit.Add(own.Evict(victim, departures));
    }
    return true;
  }

  // The rest of this section requires that no lock is held.

  // Returns the old capacity.
  std::size_t SetCapacity(std::size_t capacity) {
    const std::unique_lock turn = AwaitTurn();
    const std::size_t before = budget_.capacity();
    budget_.SetCapacity(capacity);
    return before;
  }

  // Takes back a SetCapacity, unless another has come since.
  void RestoreCapacity(std::size_t capacity, std::size_t before) {
    const std::unique_lock turn = AwaitTurn();
    if (budget_.capacity() == capacity) budget_.SetCapacity(before);
  }

  // Evicts up to `limit` entries while the cache is over its capacity. Returns true if it still is.
  bool EvictExcess(std::size_t limit, Departures& departures) {
    waiting_for_turn_.AwaitThoseAhead();
    const std::lock_guard turn(turn_);
    for (Backoff backoff; budget_.used() > budget_.capacity(); --limit) {
      if (limit == 0) return true;
      budget_.Give(EvictAnywhere(nullptr, backoff, departures));
    }
    return false;
  }

 private:
  // With fewer entries than this to a shard, a policy has too little choice.
  static constexpr std::size_t kFew = 16;

  // An entry stands out at this many times the average weight.
  static constexpr std::size_t kHeavy = 4;

  // A write of under a thirty-second of a shard's share cannot reach far past the worst entries
  // there, so it is not worth another shard's lock.
  bool IsLight(std::size_t weight) const {
    constexpr std::size_t kLightPerShard = 32;
    return weight < budget_.capacity() / (kLightPerShard * shards_.size());
  }

  std::size_t IndexOf(const Shard& shard) const {
    return static_cast<std::size_t>(&shard - shards_.data());
  }

  float WasteOf(const Guard& guard, Victim victim) const {
    if (victim.cause == RemovalCause::kExpired) return Market::kUnknown;
    return guard.Waste(victim.slot, budget_.entries() / shards_.size());
  }

  std::unique_lock<std::mutex> AwaitTurn() {
    const QueueCount::Member queued(waiting_for_turn_);
    return std::unique_lock(turn_);
  }

  ABSL_ATTRIBUTE_NOINLINE bool MakeRoomElsewhere(const Guard& own, std::size_t weight,
                                                 Credit& credit, Departures& departures) {
    std::unique_lock turn(turn_, std::try_to_lock);
    if (!turn) {
      credit.Return();
      Lent(own.shard()).store(true);
      LFU_RACE_POINT();
      turn = AwaitTurn();
      Lent(own.shard()).store(false);
    }
    for (Backoff backoff; !credit.Cover(weight);) {
      if (weight > budget_.capacity()) return false;
      credit.Add(compares_ ? EvictMostWasteful(own.shard(), backoff, departures)
                           : EvictAnywhere(&own.shard(), backoff, departures));
    }
    return true;
  }

  // Evicts one entry and returns its weight, or waits a little and returns 0 if there is none,
  // because the weight is other writers' credit. `own` is null for a Resize. This and the rest
  // require the turn.
  std::size_t EvictAnywhere(const Shard* own, Backoff& backoff, Departures& departures) {
    Shard& donor = ChooseDonor();
    if (!own && !Lent(donor).load()) donor.lock().LetOthersIn();
    if (const Guard guard = Enter(donor, own); donor.evictable() != 0) {
      return guard.Evict(guard.ChooseVictim(own ? Order::Need::kRoom : Order::Need::kShrink),
                         departures);
    }
    backoff.Wait();
    return 0;
  }

  // Likewise. A bid falls with every hit, so the highest is always checked. It rises only slowly,
  // with age, so checking one other in turn keeps up with that.
  std::size_t EvictMostWasteful(const Shard& own, Backoff& backoff, Departures& departures) {
    std::size_t index = IndexOf(ChooseDonor());
    for (std::size_t tries = shards_.size();; --tries) {
      const Guard guard = Enter(shards_[index], &own);
      const bool empty = guard.shard().evictable() == 0;
      const Victim victim = empty ? Victim{} : guard.ChooseVictim(Order::Need::kRoom);
      const float waste = empty ? 0 : WasteOf(guard, victim);
      market_.Bid(index, waste);
      const std::size_t asked = std::exchange(index, market_.Highest(index));
      if (index != asked && tries != 0) continue;
      if (empty) break;
      market_.Settle(waste);
      return guard.Evict(victim, departures);
    }
    backoff.Wait();
    return 0;
  }

  // The next shard in rotation with at least the average, or else the fullest.
  Shard& ChooseDonor() {
    const std::size_t total = budget_.entries();
    Shard* fullest = &shards_[cursor_];
    for (std::size_t left = shards_.size(); left != 0; --left) {
      if (++cursor_ == shards_.size()) cursor_ = 0;
      Shard& shard = shards_[cursor_];
      const std::size_t entries = shard.evictable();
      if (entries > 0 && entries * shards_.size() >= total) return shard;
      if (entries > fullest->evictable()) fullest = &shard;
    }
    return *fullest;
  }

  // Locks a shard, unless this thread or a lender has done so.
  Guard Enter(Shard& shard, const Shard* own) {
    if (&shard != own && shard.lock().LockUnless([&] { return Lent(shard).load(); })) {
      return Guard(shard, std::adopt_lock);
    }
    return Guard(shard, typename Guard::Borrowed{});
  }

  std::atomic<bool>& Lent(const Shard& shard) { return lent_[IndexOf(shard)]; }

  const std::span<Shard> shards_;
  Budget& budget_;
  const bool compares_;
  const std::size_t fewest_to_choose_alone_;
  std::vector<std::atomic<bool>> lent_;

  alignas(kCacheLine) Market market_;

  alignas(kCacheLine) std::mutex turn_;
  std::size_t cursor_ = 0;  // Guarded by `turn_`.
  QueueCount waiting_for_turn_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_OPS_BROKER_H_
