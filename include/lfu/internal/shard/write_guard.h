#ifndef LFU_INTERNAL_SHARD_WRITE_GUARD_H_
#define LFU_INTERNAL_SHARD_WRITE_GUARD_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <utility>

#include "absl/base/attributes.h"
#include "lfu/internal/base/clock.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/shard/budget.h"
#include "lfu/internal/shard/shard.h"
#include "lfu/options.h"

namespace lfu::internal {

enum class Recycling { kStored, kTooLight, kDeclined };

// Holds a shard's lock exclusively. It hands out the store, and keeps the budget, the counters and
// the notices in step with it. Methods that throw leave all of those consistent.
template <class Shard>
class WriteGuard {
 public:
  using Item = typename Shard::Item;
  using Departures = typename Shard::Departures;
  using StoreType = typename Shard::StoreType;

  LFU_INLINE explicit WriteGuard(Shard& shard) : shard_(shard) { shard.lock_.lock(); }
  WriteGuard(Shard& shard, std::adopt_lock_t /*tag*/) : shard_(shard) {}

  // For a shard whose lock another guard holds, and leaves idle for as long as this lives.
  struct Borrowed {};
  WriteGuard(Shard& shard, Borrowed /*tag*/) : shard_(shard), owns_lock_(false) {}

  WriteGuard(const WriteGuard&) = delete;
  WriteGuard& operator=(const WriteGuard&) = delete;
  LFU_INLINE ~WriteGuard() {
    if (owns_lock_) shard_.lock_.unlock();
  }

  Shard& shard() const { return shard_; }
  Flights<typename Shard::Keys>& flights() const { return shard_.flights_; }

  // The store, to read.
  const StoreType& view() const { return shard_.store_; }

  // The store, with every hit so far applied: a logged hit may name a slot that is about to change.
  LFU_INLINE StoreType& store() const {
    if (shard_.lock_.visitors() != 0) DrainLogs();
    return shard_.store_;
  }

  // No logged hit depends on these.
  Expiry& expiry() const { return shard_.store_.expiry(); }
  Cursors& cursors() const { return shard_.store_.cursors(); }
  std::unique_ptr<Order>& order_holder() const { return shard_.store_.order_holder(); }

  // Reads the clock only if this shard keeps deadlines.
  LFU_INLINE Instant Now() const { return view().expiry().active() ? context().timing.Now() : 0; }

  LFU_INLINE void KeepDeadlines() const {
    if (view().expiry().active()) return;
    shard_.store_.KeepDeadlines();
    context().timed.Store(true);
  }

  // Returns the key's cell, or null. An expired entry is removed instead.
  template <class P>
  LFU_INLINE Cell* FindLive(const P& probe, std::uint32_t hash, Instant now,
                            Departures& departures) const {
    Cell* const cell = view().table().Find(probe, hash).cell;
    if (!cell || view().IsLiveAt(cell->slot(), now)) [[likely]] {
      return cell;
    }
    Drop(cell->slot(), RemovalCause::kExpired, departures);
    return nullptr;
  }

  // Returns the key's slot, or kNoSlot. An expired entry is left where it is.
  template <class P>
  Slot PeekLive(const P& probe, std::uint32_t hash, Instant now) const {
    const Cell* const cell = view().table().Find(probe, hash).cell;
    return cell && view().IsLiveAt(cell->slot(), now) ? cell->slot() : kNoSlot;
  }

  // Tells the loads of a key that it has been written or removed.
  template <class P>
  LFU_INLINE void OverruleLoads(const P& probe, std::uint32_t hash) const {
    if (!flights().empty()) flights().Overrule(shard_.keys_, probe, hash);
  }

  // Adding. `stripe` is the calling thread's.

  // Adds an entry whose weight the caller has taken from the budget.
  void Append(Write<Item>& write, Stripe& stripe, Instant now) const {
    CatchUp(stripe);
    shard_.store_.Append(write, now, GrowthStep());
    context().budget.AddEntry();
  }

  // Likewise, an entry from a snapshot. See Store::Adopt.
  Slot Adopt(Write<Item>& write, const Standing& standing) const {
    const Slot slot = store().Adopt(write, standing, GrowthStep());
    context().budget.AddEntry();
    return slot;
  }

  // Adds an entry in the slot of one victim, if that and the budget together have its weight, and
  // otherwise only removes the victim. One of another weight must pass `will_do(victim)`. Other
  // threads' hits can mostly stay in their logs. Requires evictable() > 0.
  template <class F>
  LFU_INLINE Recycling TryRecycle(Write<Item>& write, Stripe& stripe, Instant now,
                                  Departures& departures, F&& will_do) const {
    StoreType& store = shard_.store_;
    departures.Reserve(1);
    store.PrepareToRecycle(write.hash);
    CatchUp(stripe);
    // Not a Victim: GCC would build that in memory, and stall on reading it back.
    Slot slot = kNoSlot;
    RemovalCause cause{};
    std::uint32_t hash = 0;
    Cell* cell = nullptr;
    for (bool settled = false;; settled = true) {
      const auto [chosen, why] = store.ChooseVictim(now, Order::Need::kRoom);
      slot = chosen;
      cause = why;
      hash = store.table().HashOf(slot);
      cell = &store.table().CellOf(slot, hash);
      if (settled || !cell->marked() || !DrainLogs()) [[likely]] {
        break;
      }
      cell->Set(slot);
    }
    const std::size_t freed = store.WeightOf(slot);
    if (write.weight != freed) {
      if (!will_do(Victim{slot, cause})) return Recycling::kDeclined;
      if (write.weight > freed && !context().budget.TryTake(write.weight - freed)) {
        Drop(slot, cause, departures);
        Trim();
        return Recycling::kTooLight;
      }
    }
    const Order::Forecast next = store.Recycle(
        {slot, cause}, *cell, hash, write, now,
        [&](Item&& entry) LFU_INLINE { Report(std::move(entry), cause, departures); });
    if (context().budget.entries() > kNearEntries) {
      store.PrefetchSlot(shard_.next_victim_ = next.likely);
      if (next.possible != next.likely) store.PrefetchSlot(next.possible);
    }
    if (write.weight < freed) context().budget.Give(freed - write.weight);
    return Recycling::kStored;
  }

  LFU_INLINE void Use(Cell& cell, Stripe& stripe) const {
    shard_.Log(stripe, cell, /*shared=*/false);
    shard_.lock_.AddVisitors(stripe.lane());
  }

  // Puts a new value in place and reports the old, whose notice must be reserved.
  LFU_INLINE void Replace(Slot slot, Write<Item>& write, Instant now,
                          Departures& departures) const noexcept {
    shard_.store_.Replace(slot, write, now);
    departures.Add(std::move(write.entry), RemovalCause::kReplaced);
  }

  // Removing.

  // An expired entry, or else the policy's victim. Requires evictable() > 0.
  Victim ChooseVictim(Order::Need need) const {
    // One heavy entry may displace most of a shard. After an eviction, a throw would lose its
    // weight.
    Trim();
    return store().ChooseVictim(context().timing.NowUnlessBefore(view().due()), need);
  }

  // See Order::Waste.
  float Waste(Slot victim, std::size_t typical_size) const {
    return shard_.store_.order().Waste(victim, typical_size);
  }

  // Removes the victim that was chosen last, and hands its weight to the caller.
  std::size_t Evict(Victim victim, Departures& departures) const {
    return Erase(victim.slot, victim.cause, departures);
  }

  // Removes an entry and gives its weight back.
  void Drop(Slot slot, RemovalCause cause, Departures& departures) const {
    context().budget.Give(Erase(slot, cause, departures));
  }

  // Removes an entry, and leaves its report and its weight to the caller. Cannot fail after
  // store().
  Item Extract(Slot slot, RemovalCause cause) const {
    Item entry = store().Extract(slot, cause);
    context().budget.RemoveEntries(1);
    return entry;
  }

  // Counts an entry as gone, and queues its notice, which must be reserved.
  LFU_INLINE void Report(Item&& entry, RemovalCause cause, Departures& departures) const noexcept {
    if (cause == RemovalCause::kExpired) shard_.counters_.expirations.Increment();
    if (cause == RemovalCause::kEvicted) {
      shard_.counters_.evictions.Increment();
      departures.CountEviction();
    }
    departures.Add(std::move(entry), cause);
  }

  // Removes up to `limit` entries that had expired by `now`. Returns true if there may be more.
  ABSL_ATTRIBUTE_NOINLINE bool Reclaim(Instant now, std::size_t limit,
                                       Departures& departures) const {
    for (; limit != 0 && now >= view().due(); --limit) {
      const Slot slot = expiry().FindExpired(now);
      if (slot != kNoSlot) Drop(slot, RemovalCause::kExpired, departures);
    }
    Trim();
    return now >= view().due();
  }

  // Moves every entry into a new store, in O(1), and leaves their reports to the caller.
  void HandOver(StoreType& empty) const noexcept {
    DiscardLogs();
    shard_.store_.HandOver(empty);
    context().budget.RemoveEntries(empty.size());
    context().budget.Give(empty.weight());
    flights().DiscardAll();
  }

  // Memory. See Store::Trim and Store::Fit.

  LFU_INLINE void Trim() const {
    if (view().IsSparse()) [[unlikely]] {
      StoreWithoutLogs().Trim();
    }
  }
  bool Fit() const { return StoreWithoutLogs().Fit(); }

  // Counters.

  LFU_INLINE void CountLoad(bool failed) const noexcept {
    shard_.counters_.loads.Increment();
    if (failed) shard_.counters_.load_failures.Increment();
  }
  void CountExpirations(std::size_t count) const { shard_.counters_.expirations.FetchAdd(count); }

 private:
  // So few entries are likely to be in the CPU's own cache, and not worth prefetching.
  static constexpr std::size_t kNearEntries = 4096;

  Context& context() const { return shard_.context_; }

  std::size_t GrowthStep() const {
    const Budget& budget = context().budget;
    return budget.used() < budget.capacity() / 2 ? StoreType::kLongStep : StoreType::kShortStep;
  }

  // Returns true if there were any hits.
  ABSL_ATTRIBUTE_NOINLINE bool DrainLogs() const {
    bool any = false;
    shard_.stripes_.ForEach(shard_.lock_.visitors(),
                            [&](Stripe& stripe) { any |= HitLog::Drain(stripe, shard_.store_); });
    shard_.lock_.ForgetVisitors();
    return any;
  }

  void DiscardLogs() const noexcept {
    shard_.stripes_.ForEach(context().lanes.all(), HitLog::Discard);
  }

  ABSL_ATTRIBUTE_NOINLINE StoreType& StoreWithoutLogs() const {
    StoreType& settled = store();
    DiscardLogs();
    return settled;
  }

  // Applies the hits that the policy must see before an insertion.
  LFU_INLINE void CatchUp(Stripe& stripe) const {
    if (view().lag() == Order::Lag::kNone) store();
    if (view().lag() == Order::Lag::kOtherThreads) HitLog::Drain(stripe, shard_.store_);
  }

  std::size_t Erase(Slot slot, RemovalCause cause, Departures& departures) const {
    departures.Reserve(1);
    const std::size_t weight = view().WeightOf(slot);
    Report(Extract(slot, cause), cause, departures);
    return weight;
  }

  Shard& shard_;
  const bool owns_lock_ = true;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_WRITE_GUARD_H_
