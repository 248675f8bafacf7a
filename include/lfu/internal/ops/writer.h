#ifndef LFU_INTERNAL_OPS_WRITER_H_
#define LFU_INTERNAL_OPS_WRITER_H_

#include <cstddef>
#include <cstdint>
#include <exception>
#include <mutex>
#include <optional>
#include <utility>

#include "absl/base/attributes.h"
#include "lfu/internal/ops/broker.h"
#include "lfu/internal/shard/budget.h"
#include "lfu/internal/shard/context.h"
#include "lfu/internal/shard/shard.h"
#include "lfu/options.h"

namespace lfu::internal {

// One write to one key. It holds the shard's exclusive lock for as long as it lives.
template <class Shard>
class Writer {
 public:
  using Item = typename Shard::Item;
  using Departures = typename Shard::Departures;

  // How many expired entries a call reclaims in passing. More than one, so that they cannot pile
  // up, and few enough that their notices need no allocation.
  static constexpr std::size_t kReclaimBatch = 4;

  Writer(Context& context, Broker<Shard>& broker, Shard& shard, Seat seat, Departures& departures)
      : context_(context),
        broker_(broker),
        shard_(shard),
        seat_(seat),
        departures_(departures),
        lock_(shard.lock()) {}

  // Finds the key, for a value with this `ttl`. Returns its live entry, or null.
  template <class P>
  LFU_INLINE Item* Locate(const P& probe, std::uint32_t hash,
                          std::optional<Duration> ttl = std::nullopt) {
    if (context_.timing.any() || (ttl && *ttl != Duration::max())) shard_.KeepDeadlines();
    ReadClock();
    shard_.Reclaim(now_, kReclaimBatch, departures_);
    cell_ = shard_.FindLive(probe, hash, now_, departures_);
    return cell_ ? &shard_[cell_->slot()] : nullptr;
  }

  void ReadClock() { now_ = shard_.Now(); }

  // Stores a value for the located key. Returns false if it is refused, and reported instead.
  LFU_INLINE bool Store(Write<Item>& write) {
    shard_.flights().Discard(write.entry.key, write.hash);
    if (write.weight > context_.budget.capacity()) return Refuse(write, RemovalCause::kEvicted);
    if (write.ttl && *write.ttl <= Duration::zero()) return Refuse(write, RemovalCause::kExpired);
    return cell_ ? Replace(write) : Insert(write);
  }

  // Removes the located key's entry, if it has one.
  void Erase(RemovalCause cause) {
    if (cell_) shard_.Drop(std::exchange(cell_, nullptr)->slot(), cause, departures_);
  }

 private:
  ABSL_ATTRIBUTE_NOINLINE bool Refuse(Write<Item>& write, RemovalCause cause) {
    departures_.Reserve(2);
    Erase(RemovalCause::kReplaced);
    shard_.Report(std::move(write.entry), cause, departures_);
    return false;
  }

  bool Insert(Write<Item>& write) {
    write.is_use = true;  // Even a refresh starts the access deadline, if the entry has gone.
    Credit credit(context_.budget);
    if (!context_.weighted && !credit.Cover(1) && broker_.PaysItsWay(shard_)) {
      shard_.Recycle(write, seat_, now_, departures_);
      return true;
    }
    if (shard_.at_slot_limit()) credit.Add(shard_.Evict(departures_));
    if (!broker_.MakeRoom(shard_, write.weight, credit, departures_)) {
      return Refuse(write, RemovalCause::kEvicted);
    }
    shard_.Append(write, seat_, now_);
    credit.Spend(write.weight);
    return true;
  }

  bool Replace(Write<Item>& write) {
    const Slot slot = cell_->slot();
    departures_.Reserve(1);
    if (write.is_use) shard_.Use(*cell_, seat_);
    if (write.weight != shard_.WeightOf(slot)) return Reweigh(slot, write);
    shard_.Replace(slot, write, departures_);
    shard_.Settle(slot, write, now_);
    return true;
  }

  ABSL_ATTRIBUTE_NOINLINE bool Reweigh(Slot slot, Write<Item>& write) {
    shard_.SettledOrder();  // Now, while it may still fail: Extract below needs it.
    cell_ = nullptr;
    shard_.Replace(slot, write, departures_);
    Credit credit(context_.budget);
    credit.Add(shard_.Pin(slot));

    bool fits = false;
    const std::exception_ptr error =
        Capture([&] { fits = broker_.MakeRoom(shard_, write.weight, credit, departures_); });
    slot = shard_.Unpin();
    if (fits) {
      credit.Spend(write.weight);
      shard_.SettledOrder().Reweigh(slot, write.weight);
      shard_.Settle(slot, write, now_);
      return true;
    }
    // The old value has been reported. Take the new one out again, as if it had never gone in.
    Item entry = shard_.Extract(slot, RemovalCause::kReplaced);
    Overwrite(write.entry, entry);
    if (error) std::rethrow_exception(error);
    return Refuse(write, RemovalCause::kEvicted);
  }

  Context& context_;
  Broker<Shard>& broker_;
  Shard& shard_;
  const Seat seat_;
  Departures& departures_;
  const std::lock_guard<ShardLock> lock_;
  Instant now_ = 0;
  Cell* cell_ = nullptr;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_OPS_WRITER_H_
