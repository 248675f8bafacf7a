// The door through which snapshots reach a cache: entries go out and come in together with their
// standing and their times. It knows no bytes.

#ifndef LFU_INTERNAL_OPS_TRANSFER_H_
#define LFU_INTERNAL_OPS_TRANSFER_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <tuple>
#include <utility>
#include <vector>

#include "lfu/internal/base/clock.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/ops/batches.h"
#include "lfu/internal/ops/reentry.h"
#include "lfu/internal/shard/budget.h"
#include "lfu/internal/shard/write_guard.h"
#include "lfu/internal/store/key_ops.h"
#include "lfu/internal/store/standing.h"
#include "lfu/internal/store/store.h"
#include "lfu/internal/store/tour.h"

namespace lfu::internal {

struct TransferAccess {
  template <class Cache>
  static auto& CoreOf(const Cache& cache) {
    return cache.core();
  }
};

// Hands out a cache's entries, the most valuable first, so that a smaller cache can keep the best
// by taking them until it is full. It merges a tour of each shard, and copies nothing.
template <class Core>
class Export {
 public:
  // The times that it hands out count from now.
  explicit Export(Core& core) : core_(core), start_(core.context().timing.Now()) {
    legs_.reserve(core.shards().size());
    for (auto& shard : core.shards()) {
      auto leg = std::make_unique<Leg>(shard);
      if (leg->size != 0) legs_.push_back(std::move(leg));
    }
    std::make_heap(legs_.begin(), legs_.end(), ComesLater);
  }

  bool done() const { return legs_.empty(); }
  std::size_t expired() const { return expired_; }

  // Calls `take(key, value, standing, times)` for a short batch, under a shard's lock, or until it
  // returns false. Requires !done().
  template <class F>
  void Advance(F&& take) {
    std::pop_heap(legs_.begin(), legs_.end(), ComesLater);
    if (Visit(*legs_.back(), legs_.size() == 1 ? 0 : legs_.front()->worth, take)) {
      std::push_heap(legs_.begin(), legs_.end(), ComesLater);
    } else {
      legs_.pop_back();
    }
  }

 private:
  using Shard = typename Core::ShardType;

  // One shard's part. It is made and destroyed with no lock held.
  struct Leg {
    explicit Leg(Shard& its_shard) : shard(its_shard), size(SizeOf(shard)), tour(size) {
      const WriteGuard guard(shard);
      tour.Start(guard.order_holder(), guard.store().size());
    }
    Leg(const Leg&) = delete;
    Leg& operator=(const Leg&) = delete;
    ~Leg() { tour.Stop(WriteGuard(shard).order_holder()); }

    static std::size_t SizeOf(Shard& shard) { return WriteGuard(shard).view().size(); }

    Shard& shard;
    const std::size_t size;
    Tour tour;

    // As of the last visit.
    std::uint64_t worth = kUnstated;  // Of the next entry.
    double share_left = 1;
  };

  // Among entries of equal worth the shards keep abreast, since each one's are in order of use.
  static bool ComesLater(const std::unique_ptr<Leg>& a, const std::unique_ptr<Leg>& b) {
    return std::tie(a->worth, a->share_left) < std::tie(b->worth, b->share_left);
  }

  // Takes entries that are worth at least `floor`. Returns true if the shard has more.
  template <class F>
  bool Visit(Leg& leg, std::uint64_t floor, F& take) {
    constexpr std::size_t kBatch = kBatchOf<typename Core::Item>;
    constexpr std::size_t kFewestVisits = 64;
    std::size_t entries = std::clamp<std::size_t>(leg.size / kFewestVisits, 1, kBatch);
    std::size_t lines = kBatch / Tour::kLine + 1;

    leg.shard.lock().LetOthersIn();
    const WriteGuard guard(leg.shard);
    const NoReentry scope(&core_);
    auto& store = guard.store();
    const Instant now = guard.Now();
    while (leg.tour.remaining() != 0) {
      const Slot slot = leg.tour.Front();
      if (slot == kNoSlot) {
        if (lines-- == 0) break;
        for (const Slot coming : leg.tour.LineUp()) Prefetch(&store[coming]);
        continue;
      }
      const Standing standing = store.order().StandingOf(slot);
      leg.worth = WorthOf(standing);
      if (leg.worth < floor || entries-- == 0) break;
      leg.tour.Pop(slot);
      if (!store.IsLiveAt(slot, now)) {
        ++expired_;
        continue;
      }
      const Times times = store.expiry().active() ? store.expiry().TimesOf(slot, start_) : Times{};
      if (!take(store[slot].key(scratch_), store[slot].value(), standing, times)) entries = 0;
    }
    leg.share_left = static_cast<double>(leg.tour.remaining()) / static_cast<double>(leg.size);
    return leg.tour.remaining() != 0;
  }

  Core& core_;
  const Instant start_;
  std::vector<std::unique_ptr<Leg>> legs_;  // A heap.
  typename Core::Item::Scratch scratch_;
  std::size_t expired_ = 0;
};

// Adds entries to a cache, each below those before it, using only room that is free.
template <class Core>
class Import {
 public:
  explicit Import(Core& core) : core_(core), start_(core.context().timing.Now()) {}

  // Says how many nanoseconds had passed, when this was made, since the entries' times were taken.
  // Call it before each batch.
  void CatchUp(std::uint64_t downtime) {
    now_ = (std::max)(core_.context().timing.Now(), start_);
    elapsed_ = SaturatingSum(downtime, now_ - start_);
  }

  bool HasExpired(const Times& times) const {
    return (std::min)(times.write_left, times.access_left) <= elapsed_;
  }

  bool IsFull() const { return !core_.budget().HasRoomFor(1); }

  // Returns false if the entry is left out. It must not have expired.
  bool Add(typename Core::Key& key, typename Core::Value& value, const Standing& standing,
           const Times& times) {
    const KeyHash hash = core_.keys().HashOf(Core::Keys::Probe(key));
    const std::size_t weight = core_.Weigh(key, value);
    Write<typename Core::Item> write(std::move(key), std::move(value), hash.local);
    write.weight = weight;
    // No lookup could find a NaN.
    if (!Core::Keys::kExact && !write.entry.Matches(core_.keys(), write.entry.probe()))
      return false;

    bool added = false;
    core_.Reporting([&](auto& departures) {
      const WriteGuard guard(core_.ShardAt(hash));
      Credit credit(core_.context().budget);
      if (!IsVacant(guard, write, departures) || !credit.Cover(weight)) return;
      if (core_.context().timing.any || times.write_left != kUnstated ||
          times.access_left != kUnstated) {
        guard.KeepDeadlines();
      }
      const Slot slot = guard.Adopt(write, standing);
      credit.Spend(weight);
      if (guard.view().expiry().active()) guard.expiry().Resume(slot, now_, times, elapsed_);
      added = true;
    });
    return added;
  }

 private:
  template <class Guard>
  bool IsVacant(const Guard& guard, const Write<typename Core::Item>& write,
                typename Core::Departures& departures) const {
    const auto& probe = write.entry.probe();
    if (guard.flights().Find(core_.keys(), probe, write.hash).current != nullptr) return false;
    // An expired entry may give way only if no listener would have to hear of it.
    const Cell* const cell = core_.listeners().any
                                 ? guard.view().table().Find(probe, write.hash).cell
                                 : guard.FindLive(probe, write.hash, now_, departures);
    return cell == nullptr && guard.view().size() < core_.context().max_slots;
  }

  Core& core_;
  const Instant start_;
  Instant now_ = start_;
  std::uint64_t elapsed_ = 0;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_OPS_TRANSFER_H_
