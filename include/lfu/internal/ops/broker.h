// Finds room in the budget for a write, by evicting from its own shard or from others.
//
// Shards are balanced by their number of entries, not their weight: keys hash evenly, so that is
// how one policy over the whole cache would leave them, and a shard is not emptied for holding one
// heavy entry.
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
#include <exception>
#include <mutex>
#include <span>
#include <vector>

#include "absl/base/attributes.h"
#include "lfu/internal/base/backoff.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/shard/budget.h"
#include "lfu/internal/shard/shard_lock.h"

namespace lfu::internal {

template <class Shard>
class Broker {
 public:
  using Departures = typename Shard::Departures;

  Broker(std::span<Shard> shards, Budget& budget)
      : shards_(shards), budget_(budget), lent_(shards.size()) {}

  // Whether a shard should give the victim for its own write. It should unless it is empty, or
  // would still have under three quarters of the average.
  bool PaysItsWay(const Shard& shard) const {
    const std::size_t own = shard.evictable();
    return own > 0 && 4 * (own + 1) * shards_.size() > 3 * budget_.entries();
  }

  // Evicts until `credit` covers `weight`. Returns false if a Resize has made that impossible.
  // Requires the exclusive lock of `own`, whose entries others may evict meanwhile.
  bool MakeRoom(Shard& own, std::size_t weight, Credit& credit, Departures& departures) {
    while (!credit.Cover(weight)) {
      if (!PaysItsWay(own)) return MakeRoomElsewhere(own, weight, credit, departures);
      credit.Add(EvictFrom(own, departures));
    }
    return true;
  }

  // Requires that no lock is held. If it throws, the capacity is as it was.
  void Resize(std::size_t capacity, Departures& departures) {
    const std::lock_guard turn(turn_);
    const std::size_t before = budget_.capacity();
    budget_.SetCapacity(capacity);
    if (capacity >= before) return;
    if (const std::exception_ptr error = Capture([&] { ShrinkToCapacity(departures); })) {
      budget_.SetCapacity(before);
      std::rethrow_exception(error);
    }
  }

 private:
  // One heavy entry may displace most of a shard. Trims first, or a throw would lose the weight.
  static std::size_t EvictFrom(Shard& shard, Departures& departures) {
    shard.Trim();
    return shard.Evict(departures);
  }

  ABSL_ATTRIBUTE_NOINLINE bool MakeRoomElsewhere(Shard& own, std::size_t weight, Credit& credit,
                                                 Departures& departures) {
    std::unique_lock turn(turn_, std::try_to_lock);
    if (!turn) {
      credit.Return();
      Lent(own).store(true);
      LFU_RACE_POINT();
      turn.lock();
      Lent(own).store(false);
    }
    for (Backoff backoff; !credit.Cover(weight);) {
      if (weight > budget_.capacity()) return false;
      credit.Add(EvictAnywhere(&own, backoff, departures));
    }
    return true;
  }

  void ShrinkToCapacity(Departures& departures) {
    // This pass also waits out every writer that may have read the old capacity.
    for (Shard& shard : shards_) {
      Within(shard, nullptr, [&] { shard.Reclaim(shard.Now(), Shard::kUnlimited, departures); });
    }
    for (Backoff backoff; budget_.used() > budget_.capacity();) {
      budget_.Give(EvictAnywhere(nullptr, backoff, departures));
    }
    for (Shard& shard : shards_) {
      Within(shard, nullptr, [&] { shard.Shrink(shard.size()); });
    }
  }

  // Evicts one entry and returns its weight, or waits a little and returns 0 if there is none,
  // because the weight is other writers' credit. The rest require the turn too.
  std::size_t EvictAnywhere(const Shard* own, Backoff& backoff, Departures& departures) {
    Shard& donor = ChooseDonor();
    std::size_t weight = 0;
    Within(donor, own, [&] {
      if (donor.evictable() != 0) weight = EvictFrom(donor, departures);
    });
    if (weight == 0) backoff.Wait();
    return weight;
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

  // Calls `f` with `shard` locked, by this thread or by a lender.
  template <class F>
  void Within(Shard& shard, const Shard* own, F&& f) {
    std::unique_lock<ShardLock> lock;
    if (&shard != own && shard.lock().LockUnless([&] { return Lent(shard).load(); })) {
      lock = std::unique_lock(shard.lock(), std::adopt_lock);
    }
    f();
  }

  std::atomic<bool>& Lent(const Shard& shard) {
    return lent_[static_cast<std::size_t>(&shard - shards_.data())];
  }

  const std::span<Shard> shards_;
  Budget& budget_;
  std::vector<std::atomic<bool>> lent_;

  alignas(kCacheLine) std::mutex turn_;
  std::size_t cursor_ = 0;  // Guarded by `turn_`.
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_OPS_BROKER_H_
