// Lets readers count hits without the exclusive lock, and without losing any.
//
// A reader appends the slot to the log in its stripe. A full log is applied to the order by its
// own reader, under `mutex_` and still inside the shared lock: readers never look at the order,
// so they need not stop. A writer drains the logs before it relies on anything they could change,
// and before it frees or renumbers a slot that they could name.
//
// The hits log[applied, logged) of a stripe are pending. Who may touch what:
//   - The stripe's occupant appends, and publishes with a release store of `logged`.
//   - Any reader may apply pending hits under `mutex_`, after an acquire load of `logged`. One
//     that shares a stripe and could not occupy it does so, to keep its own hits in order.
//   - The occupant rewinds, compacts or replaces the log, under `mutex_`.
//   - A writer does any of these, since the exclusive lock keeps all the others out.

#ifndef LFU_INTERNAL_SHARD_HIT_LOG_H_
#define LFU_INTERNAL_SHARD_HIT_LOG_H_

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <utility>

#include "absl/base/attributes.h"
#include "lfu/internal/base/backoff.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/shard/lanes.h"
#include "lfu/internal/store/order.h"

namespace lfu::internal {

class HitLog {
 public:
  // Returns false if the log is full. The caller is the occupant or a writer.
  LFU_INLINE static bool TryAppend(Stripe& stripe, Slot slot) {
    // Relaxed: only occupants and writers change it, and the shard's lock orders them.
    const std::uint32_t logged = stripe.logged.load(std::memory_order_relaxed);
    if (logged == stripe.room) [[unlikely]] {
      return false;
    }
    stripe.log[logged] = slot;
    LFU_RACE_POINT();
    stripe.logged.store(logged + 1, std::memory_order_release);
    return true;
  }

  // The first hits in the log, pending or not. The caller is the occupant.
  LFU_INLINE static std::span<const Slot> Front(const Stripe& stripe) {
    const std::span<const Slot> all(stripe.log.get(),
                                    stripe.logged.load(std::memory_order_acquire));
    return all.first((std::min)(all.size(), Order::kBatch));
  }

  // Empties a full log, and takes it a step towards `limit` hits. Once `hurry()` is true it
  // settles for the room that it has made so far. Same callers as TryAppend.
  template <class Store, class F>
  void MakeRoom(Stripe& stripe, Store& store, std::size_t limit, F&& hurry) {
    const std::unique_lock lock = Lock();
    while (ApplyBatch(stripe, store)) {
      if (hurry()) return DropApplied(stripe);
    }
    Rewind(stripe);
    const std::size_t wanted = (std::min)(std::size_t{stripe.room} * kGrowth, limit);
    const auto room = static_cast<std::uint32_t>(std::clamp(wanted, kMinRoom, kMaxRoom));
    // The limit drifts with the shard's size, and a small change is not worth an allocation.
    if (4 * room > 5 * stripe.room || 4 * room < 3 * stripe.room) {
      stripe.log = std::make_unique<Slot[]>(room);
      stripe.room = room;
    }
  }

  // Counts a use for a reader that is not its stripe's occupant.
  template <class Store>
  ABSL_ATTRIBUTE_NOINLINE void ApplyNow(Stripe& stripe, Store& store, Slot slot) {
    const std::unique_lock lock = Lock();
    Apply(stripe, store);
    store.Use({&slot, 1});
  }

  // Applies the pending hits, and returns false if the log was empty. If that throws, the rest stay
  // pending. The caller is a writer.
  template <class Store>
  LFU_INLINE static bool Drain(Stripe& stripe, Store& store) {
    if (stripe.logged.load(std::memory_order_acquire) == 0) return false;
    Apply(stripe, store);
    Rewind(stripe);
    return true;
  }

  // Frees the log, and forgets any pending hits. The caller is a writer.
  static void Discard(Stripe& stripe) {
    Rewind(stripe);
    stripe.room = 0;
    stripe.log.reset();
  }

  // How long each lane's log may be, in a shard with `entries` of its `share` of the capacity.
  // Long logs are fast, because the order's cache lines then change cores less often. Together
  // a shard's logs take about 4 bytes an entry, or up to 32 in a small cache.
  static std::size_t Limit(std::size_t entries, std::size_t share, std::size_t lanes) {
    const std::size_t least = 8 * (std::min)(share, kMaxRoom / 32);
    const std::size_t total = (std::max)(entries, std::clamp(share, least, kMaxRoom));
    return total / lanes;
  }

 private:
  static constexpr std::size_t kMinRoom = 32;
  static constexpr std::size_t kMaxRoom = 2048;  // Bounds the pause of the hit that drains it.
  static constexpr std::size_t kGrowth = 8;

  // Returns true if there are more hits pending.
  template <class Store>
  static bool ApplyBatch(Stripe& stripe, Store& store) {
    const std::uint32_t pending = stripe.logged.load(std::memory_order_acquire) - stripe.applied;
    const std::uint32_t count = std::min<std::uint32_t>(pending, Order::kBatch);
    if (count != 0) store.Use({&stripe.log[stripe.applied], count});
    stripe.applied += count;
    return count < pending;
  }

  template <class Store>
  static void Apply(Stripe& stripe, Store& store) {
    while (ApplyBatch(stripe, store)) {
    }
  }

  // Moves the pending hits of a full log to its front.
  static void DropApplied(Stripe& stripe) {
    Slot* const log = stripe.log.get();
    std::copy(log + stripe.applied, log + stripe.room, log);
    stripe.logged.store(stripe.room - std::exchange(stripe.applied, 0), std::memory_order_release);
  }

  static void Rewind(Stripe& stripe) {
    stripe.applied = 0;
    stripe.logged.store(0, std::memory_order_release);
  }

  std::unique_lock<std::mutex> Lock() {
    LFU_RACE_POINT();
    for (Backoff backoff; !backoff.exhausted(); backoff.Wait()) {
      if (mutex_.try_lock()) return {mutex_, std::adopt_lock};
    }
    return std::unique_lock(mutex_);
  }

  std::mutex mutex_;  // Guards the order, and the stripes' `applied`, among readers.
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_HIT_LOG_H_
