#ifndef LFU_INTERNAL_OPS_WRITER_H_
#define LFU_INTERNAL_OPS_WRITER_H_

#include <cstddef>
#include <cstdint>
#include <utility>

#include "absl/base/attributes.h"
#include "lfu/internal/base/clock.h"
#include "lfu/internal/ops/core.h"
#include "lfu/internal/shard/budget.h"
#include "lfu/internal/shard/nesting.h"
#include "lfu/internal/shard/write_guard.h"
#include "lfu/options.h"

namespace lfu::internal {

// One write to one key. It holds the shard's exclusive lock for as long as it lives.
template <class Core>
class Writer {
 public:
  using Item = typename Core::Item;
  using Departures = typename Core::Departures;
  using Guard = WriteGuard<typename Core::ShardType>;

  LFU_INLINE Writer(Core& core, const typename Core::Place& place, Departures& departures)
      : core_(core),
        stripe_(place.stripe),
        departures_(departures),
        guard_(place.shard),
        hash_(place.hash) {}

  const Guard& guard() const { return guard_; }

  // Finds the key. Returns its live entry, or null.
  template <class P>
  LFU_INLINE const Item* Locate(const P& probe) {
    ReadClock();
    if (MayReclaim()) [[unlikely]] {
      guard_.Reclaim(core_.context().timing.Overdue(now_), Core::kReclaimBatch, departures_);
    }
    cell_ = guard_.FindLive(probe, hash_, now_, departures_);
    return cell_ ? &guard_.view()[cell_->slot()] : nullptr;
  }

  LFU_INLINE void ReadClock() { now_ = guard_.Now(); }

  // The rest act on the located key.

  // Returns false if the value is refused, and reported instead.
  LFU_INLINE bool Store(Write<Item>& write) {
    guard_.OverruleLoads(write.entry.probe(), hash_);
    if (write.weight > budget().capacity()) [[unlikely]] {
      return Refuse(write, RemovalCause::kEvicted);
    }
    if (!guard_.view().expiry().active() &&
        (write.lifetime.ttl != kForever || core_.context().timing.any)) [[unlikely]] {
      KeepDeadlines();
    }
    if (write.lifetime.ttl <= Duration::zero() && !(cell_ && write.lifetime.keeps)) [[unlikely]] {
      return Refuse(write, RemovalCause::kExpired);
    }
    return cell_ ? Replace(write) : Insert(write);
  }

  // Removes the entry, if there is one.
  void Erase(RemovalCause cause) {
    if (cell_) guard_.Drop(std::exchange(cell_, nullptr)->slot(), cause, departures_);
  }

  // There must be an entry.
  void SetTimeToLive(Duration ttl) {
    if (ttl <= Duration::zero()) return Erase(RemovalCause::kExpired);
    if (!guard_.view().expiry().active()) {
      if (ttl == kForever) return;
      KeepDeadlines();
    }
    guard_.expiry().SetWriteDeadline(cell_->slot(), After(now_, ttl));
  }

  void PostponeRefresh() {
    if (cell_ && guard_.view().expiry().active()) {
      guard_.expiry().PostponeRefresh(cell_->slot(), now_);
    }
  }

 private:
  // Another writer may take the weight that a try frees. After this many, it is kept as credit.
  static constexpr int kRecycleTries = 8;

  Budget& budget() const { return core_.context().budget; }

  LFU_INLINE bool MayReclaim() const {
    return now_ >= guard_.view().due() && !Nesting::InCallback();
  }

  ABSL_ATTRIBUTE_NOINLINE void KeepDeadlines() {
    guard_.KeepDeadlines();
    ReadClock();
  }

  ABSL_ATTRIBUTE_NOINLINE bool Refuse(Write<Item>& write, RemovalCause cause) {
    departures_.Reserve(2);
    Erase(RemovalCause::kReplaced);
    guard_.Report(std::move(write.entry), cause, departures_);
    return false;
  }

  LFU_INLINE bool Insert(Write<Item>& write) {
    if constexpr (!Core::Keys::kExact) {
      // No lookup could find a NaN, or a key with one inside.
      if (!write.entry.Matches(core_.keys(), write.entry.probe())) {
        return Refuse(write, RemovalCause::kEvicted);
      }
    }
    const auto will_do = [&](Victim victim) {
      core_.broker().Expect(guard_.shard(), write.weight);
      return core_.broker().WillDo(guard_, victim, write.weight, hash_);
    };
    // Without these hints, GCC finds the end of so long a path improbable, and optimises for size.
    for (int tries = kRecycleTries; tries != 0; --tries) {
      if (budget().HasRoomFor(write.weight) || !core_.broker().PaysItsWay(guard_.shard()))
          [[unlikely]] {
        // The shard owes no victim, but an expired entry's slot is cheaper than a new one.
        if (!MayReclaim() || guard_.expiry().FindExpired(now_) == kNoSlot) break;
      }
      const Recycling result = guard_.TryRecycle(write, stripe_, now_, departures_, will_do);
      if (result == Recycling::kStored) [[likely]] {
        return true;
      }
      if (result == Recycling::kDeclined) break;
    }
    return Append(write);
  }

  ABSL_ATTRIBUTE_NOINLINE bool Append(Write<Item>& write) {
    Credit credit(budget());
    if (guard_.view().size() == core_.context().max_slots) {
      credit.Add(guard_.Evict(guard_.ChooseVictim(Order::Need::kRoom), departures_));
    }
    if (!core_.broker().MakeRoom(guard_, write.weight, credit, departures_)) {
      return Refuse(write, RemovalCause::kEvicted);
    }
    guard_.Append(write, stripe_, now_);
    credit.Spend(write.weight);
    core_.broker().Expect(guard_.shard(), write.weight);
    return true;
  }

  LFU_INLINE bool Replace(Write<Item>& write) {
    const Slot slot = cell_->slot();
    departures_.Reserve(1);
    if (write.is_use) guard_.Use(*cell_, stripe_);
    if (write.weight != guard_.view().WeightOf(slot)) return Reweigh(slot, write);
    guard_.Replace(slot, write, now_, departures_);
    return true;
  }

  ABSL_ATTRIBUTE_NOINLINE bool Reweigh(Slot slot, Write<Item>& write) {
    auto& store = guard_.store();  // Now, while it may still fail.
    cell_ = nullptr;
    guard_.Replace(slot, write, now_, departures_);
    Credit credit(budget());
    credit.Add(store.Pin(slot));

    bool fits = false;
    FirstError error;
    error.Try([&] { fits = core_.broker().MakeRoom(guard_, write.weight, credit, departures_); });
    slot = store.Unpin();
    if (fits) {
      credit.Spend(write.weight);
      store.Reweigh(slot, write.weight);
      core_.broker().Expect(guard_.shard(), write.weight);
      return true;
    }
    // The old value has been reported. Take the new one out again, as if it had never gone in.
    Item entry = guard_.Extract(slot, RemovalCause::kReplaced);
    Overwrite(write.entry, entry);
    error.Rethrow();
    return Refuse(write, RemovalCause::kEvicted);
  }

  Core& core_;
  Stripe& stripe_;
  Departures& departures_;
  const Guard guard_;
  const std::uint32_t hash_;
  Instant now_ = 0;
  Cell* cell_ = nullptr;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_OPS_WRITER_H_
