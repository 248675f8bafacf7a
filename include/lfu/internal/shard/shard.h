// One shard: its entries, their order, weights and deadlines, and the lock over them. It keeps
// those in step. What a write should do is decided in writer.h.

#ifndef LFU_INTERNAL_SHARD_SHARD_H_
#define LFU_INTERNAL_SHARD_SHARD_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "absl/base/attributes.h"
#include "lfu/internal/shard/context.h"
#include "lfu/internal/shard/flights.h"
#include "lfu/internal/shard/hit_log.h"
#include "lfu/internal/shard/notices.h"
#include "lfu/internal/shard/shard_lock.h"
#include "lfu/internal/store/entry.h"
#include "lfu/internal/store/expiry.h"
#include "lfu/internal/store/order.h"
#include "lfu/internal/store/table.h"
#include "lfu/options.h"
#include "lfu/stats.h"

namespace lfu::internal {

enum class Lookup { kHit, kMiss, kExpired };

// A value on its way in. Whatever is left in it is destroyed by its maker, with no lock held.
template <class Item>
struct Write {
  Item entry;
  std::uint32_t hash;
  std::size_t weight = 1;
  std::optional<Duration> ttl{};
  bool is_use = true;  // False for a refresh, whose hit has been counted already.
};

template <class Keys, class V>
class Shard {
 public:
  using Item = Entry<Keys, V>;
  using Departures = Notices<Item>;

  static constexpr std::size_t kUnlimited = std::numeric_limits<std::size_t>::max();

  struct Setup {
    Context* context;
    const Keys* keys;
    std::size_t index;
  };

  explicit Shard(const Setup& setup)
      : lock_({&setup.context->lanes, setup.index}),
        table_(*setup.keys),
        context_(*setup.context),
        keys_(*setup.keys),
        stripes_{&context_.lanes, setup.index},
        order_(MakeOrder(context_.order)),
        flights_(keys_),
        expiry_(context_.timing) {}

  // These need no lock.

  ShardLock& lock() { return lock_; }
  Seat TakeSeat() { return context_.lanes.SeatIn(stripes_.shard); }
  std::size_t evictable() const { return evictable_.Load(); }
  Instant due() const { return expiry_.due(); }
  const void* Home(std::uint32_t hash) const { return table_.Home(hash); }

  // Whether a write follows this thread's miss on its key, and so will almost surely insert. If
  // so, starts to fetch the lines that other cores are likely to hold.
  LFU_INLINE bool ExpectInsertion(Seat seat, std::uint32_t hash) {
    if (seat.stripe->last_miss.Load() != hash) return false;
    seat.stripe->last_miss.Store(~hash);
    lock_.PrefetchForWriter();
    PrefetchToWrite(&counters_);
    PrefetchToWrite(Home(hash));
    return true;
  }

  void AddCounters(CacheMetrics& metrics) const {
    stripes_.ForEach(context_.lanes.used(), [&](const Stripe& stripe) {
      metrics.hits += stripe.hits.Load();
      metrics.misses += stripe.misses.Load();
    });
    metrics.hits += counters_.hits.Load();
    metrics.misses += counters_.misses.Load();
    metrics.evictions += counters_.evictions.Load();
    metrics.expirations += counters_.expirations.Load();
    metrics.loads += counters_.loads.Load();
    metrics.load_failures += counters_.load_failures.Load();
  }

  // These take the shared lock.

  // Calls `found(slot)` if the key has a live entry. With kCounts, counts the hit or the miss.
  template <bool kCounts, class P, class F>
  LFU_INLINE Lookup Read(Seat seat, const P& probe, std::uint32_t hash, F&& found) {
    const ShardLock::Reader reader(lock_, seat);
    Cell* const cell = table_.Find(probe, hash);
    const Slot slot = cell ? cell->slot() : kNoSlot;
    if (!cell || !IsLive(slot, kCounts)) {
      if constexpr (kCounts) {
        Count(reader, reader.stripe().misses, counters_.misses);
        reader.stripe().last_miss.Store(hash);
      }
      return cell ? Lookup::kExpired : Lookup::kMiss;
    }
    if constexpr (kCounts) {
      LogUse(reader, *cell);
      Count(reader, reader.stripe().hits, counters_.hits);
    }
    found(slot);
    return Lookup::kHit;
  }

  // Replaces a value that is one word and returns the old one, if the key is present and nothing
  // else about it would have to change.
  template <class P>
  LFU_INLINE std::optional<V> TrySwap(Seat seat, const P& probe, std::uint32_t hash, V value) {
    const ShardLock::Reader reader(lock_, seat);
    if (expiry_.active() || !flights_.empty()) return std::nullopt;
    Cell* const cell = table_.Find(probe, hash);
    if (!cell) return std::nullopt;
    LogUse(reader, *cell);
    return table_[cell->slot()].Word().exchange(value);
  }

  void PrefetchEntry(Seat seat, std::uint32_t hash) {
    const ShardLock::Reader reader(lock_, seat);
    table_.PrefetchEntry(hash);
  }

  // These require the lock, shared or exclusive.

  Item& operator[](Slot slot) { return table_[slot]; }
  std::size_t size() const { return table_.size(); }
  Flights<Keys>& flights() { return flights_; }
  bool NeedsRefresh(Slot slot) const { return expiry_.active() && expiry_.NeedsRefresh(slot); }

  // Reads the clock only if this shard keeps deadlines.
  Instant Now() const { return expiry_.active() ? context_.timing.Now() : 0; }

  bool IsLiveAt(Slot slot, Instant now) {
    return !expiry_.active() || expiry_.CheckAt(slot, false, now);
  }

  // The rest require the exclusive lock. Those that throw leave the shard consistent.

  // Returns the key's entry, or null. An expired one is removed instead.
  template <class P>
  LFU_INLINE Cell* FindLive(const P& probe, std::uint32_t hash, Instant now,
                            Departures& departures) {
    Cell* const cell = table_.Find(probe, hash);
    if (!cell || IsLiveAt(cell->slot(), now)) return cell;
    Drop(cell->slot(), RemovalCause::kExpired, departures);
    return nullptr;
  }

  // Like FindLive, but leaves an expired entry where it is.
  template <class P>
  Slot PeekLive(const P& probe, std::uint32_t hash) {
    const Cell* const cell = table_.Find(probe, hash);
    return cell && IsLive(cell->slot(), false) ? cell->slot() : kNoSlot;
  }

  // The order, with every hit so far applied.
  Order& SettledOrder() {
    if (lock_.visitors() != 0) {
      stripes_.ForEach(lock_.visitors(), [&](Stripe& stripe) { HitLog::Drain(stripe, *order_); });
      lock_.ForgetVisitors();
    }
    return *order_;
  }

  void KeepDeadlines() {
    if (expiry_.active()) return;
    expiry_.Activate(table_.capacity(), size());
    context_.timed.Store(true);
  }

  bool at_slot_limit() const { return size() == context_.max_slots; }

  // Adds an entry whose weight the caller has taken from the budget.
  void Append(Write<Item>& write, Seat seat, Instant now) {
    if (size() == table_.capacity()) Grow();
    CatchUp(seat);
    const auto slot = static_cast<Slot>(size());
    table_.Append(write.entry, write.hash);
    order_->Insert(slot, write.hash, write.weight);
    Settle(slot, write, now);
    context_.budget.AddEntry();
    PublishSize();
  }

  // Adds an entry in the slot of a victim of the same weight: the steady state of a full cache.
  void Recycle(Write<Item>& write, Seat seat, Instant now, Departures& departures) {
    departures.Reserve(1);
    CatchUp(seat);
    Victim victim = ChooseVictim(now);
    if (Cell* const cell = table_.CellOf(victim.slot); cell->marked()) {
      SettledOrder();
      cell->Set(victim.slot);
      victim = ChooseVictim(now);
    }
    if (victim.cause == RemovalCause::kEvicted) {
      const Slot next =
          order_->Recycle(victim.slot, table_.HashOf(victim.slot), write.hash, write.weight);
      Prefetch(&table_[next]);
    } else {
      order_->Erase(victim.slot);
      order_->Insert(victim.slot, write.hash, write.weight);
    }
    Report(Take(victim.slot), victim.cause, departures);
    table_.Fill(victim.slot, write.entry, write.hash);
    Settle(victim.slot, write, now);
  }

  void Use(Cell& cell, Seat seat) {
    Log(*seat.stripe, cell, /*shared=*/false);
    lock_.AddVisitors(seat.lane);
  }

  // Puts the new value in place and reports the old, whose notice must be reserved. Settle or
  // Extract must follow.
  void Replace(Slot slot, Write<Item>& write, Departures& departures) noexcept {
    table_[slot].SwapValues(write.entry);
    Report(std::move(write.entry), RemovalCause::kReplaced, departures);
    if (expiry_.active()) expiry_.Stop(slot);
  }

  // Gives an entry the weight and the deadlines of `write`.
  void Settle(Slot slot, const Write<Item>& write, Instant now) noexcept {
    if (context_.weighted) weights_[slot] = write.weight;
    if (expiry_.active()) expiry_.Start(slot, now, write.ttl, write.is_use);
  }

  std::size_t WeightOf(Slot slot) const { return context_.weighted ? weights_[slot] : 1; }

  // Shields an entry from Evict, and hands its weight to the caller.
  std::size_t Pin(Slot slot) noexcept {
    pinned_ = slot;
    PublishSize();
    return std::exchange(weights_[slot], 0);
  }

  // Returns the slot that the pinned entry has by now.
  Slot Unpin() noexcept {
    const Slot slot = std::exchange(pinned_, kNoSlot);
    PublishSize();
    return slot;
  }

  // Removes an expired entry, or else the policy's victim, and hands its weight to the caller.
  // Requires evictable() > 0.
  std::size_t Evict(Departures& departures) {
    SettledOrder();
    const Victim victim = ChooseVictim(Now());
    return Erase(victim.slot, victim.cause, departures);
  }

  // Removes an entry and gives its weight back.
  void Drop(Slot slot, RemovalCause cause, Departures& departures) {
    context_.budget.Give(Erase(slot, cause, departures));
  }

  // Removes an entry, and leaves its report and its weight to the caller. The last entry takes
  // its slot. Requires SettledOrder(), since a pending hit could name either.
  Item Extract(Slot slot, RemovalCause cause) noexcept {
    if (cause == RemovalCause::kEvicted) {
      order_->Evict(slot, table_.HashOf(slot));
    } else {
      order_->Erase(slot);
    }
    Item entry = Take(slot);
    table_.Close(slot);
    if (const auto last = static_cast<Slot>(size()); last != slot) {
      order_->Move(last, slot);
      if (context_.weighted) weights_[slot] = weights_[last];
      if (expiry_.active()) expiry_.Move(last, slot);
      if (pinned_ == last) pinned_ = slot;
    }
    context_.budget.RemoveEntries(1);
    PublishSize();
    return entry;
  }

  // Counts an entry as gone, and queues its notice, which must be reserved.
  void Report(Item&& entry, RemovalCause cause, Departures& departures) noexcept {
    if (cause == RemovalCause::kExpired) counters_.expirations.Increment();
    if (cause == RemovalCause::kEvicted) {
      counters_.evictions.Increment();
      departures.CountEviction();
    }
    departures.Add(std::move(entry), cause);
  }

  // Removes up to `limit` expired entries, in time proportional to that.
  void Reclaim(Instant now, std::size_t limit, Departures& departures) {
    if (now < expiry_.due()) return;
    // A timer moves down the wheel a few times before it fires.
    constexpr std::size_t kStepsPerEntry = 8;
    std::size_t steps = limit == kUnlimited ? limit : limit * kStepsPerEntry;
    for (; limit != 0; --limit) {
      const Slot slot = expiry_.FindExpired(now, steps);
      if (slot == kNoSlot) break;
      Drop(slot, RemovalCause::kExpired, departures);
    }
    Trim();
  }

  void CountLoad(bool failed) noexcept {
    counters_.loads.Increment();
    if (failed) counters_.load_failures.Increment();
  }

  void PostponeRefresh(Slot slot) { expiry_.PostponeRefresh(slot, Now()); }

  void Clear(Departures& departures) {
    const Instant now = Now();
    departures.Reserve(size());
    Table<Keys, V> table(keys_);
    std::unique_ptr<Order> order = MakeOrder(context_.order);

    std::size_t weight = 0;
    for (Slot slot = 0; slot < size(); ++slot) {
      weight += WeightOf(slot);
      const auto cause = IsLiveAt(slot, now) ? RemovalCause::kCleared : RemovalCause::kExpired;
      Report(std::move(table_[slot]), cause, departures);
    }
    context_.budget.RemoveEntries(size());
    context_.budget.Give(weight);
    table_ = std::move(table);
    order_ = std::move(order);
    weights_ = std::vector<std::size_t>();
    expiry_.Deactivate();
    flights_.DiscardAll();
    stripes_.ForEach(context_.lanes.used(), HitLog::Discard);
    PublishSize();
  }

  // Gives memory back once three quarters of it are unused.
  void Trim() {
    if (size() + kMinStep < table_.capacity() / 4) Shrink(size() + size() / 2 + kMinStep);
  }

  // Gives back the memory that more than `slots` entries would need, and the logs.
  void Shrink(std::size_t slots) {
    SettledOrder();
    stripes_.ForEach(context_.lanes.used(), HitLog::Discard);
    if (slots >= table_.capacity()) return;
    table_.Reserve(slots);
    ReserveColumns(slots);
  }

  // Whether the table, the order and the timers agree. O(size), for tests.
  bool IsConsistent() {
    bool ok = SettledOrder().Holds(size()) && (!expiry_.active() || expiry_.Holds(size()));
    for (Slot slot = 0; slot < size(); ++slot) {
      const Cell* const cell = table_.Find(table_[slot].key, table_.HashOf(slot));
      ok = ok && cell != nullptr && cell->slot() == slot && WeightOf(slot) > 0;
    }
    return ok && evictable() == size() && pinned_ == kNoSlot;
  }

 private:
  static constexpr std::size_t kMinStep = 4;

  struct Victim {
    Slot slot;
    RemovalCause cause;
  };

  // Relaxed: Metrics infers nothing else from these. Readers that are not their stripe's occupant
  // add to the first two, and the exclusive lock's holder to the rest.
  struct Counters {
    Relaxed<std::uint64_t> hits, misses, evictions, expirations, loads, load_failures;
  };

  bool IsLive(Slot slot, bool use) { return !expiry_.active() || CheckDeadlines(slot, use); }

  ABSL_ATTRIBUTE_NOINLINE bool CheckDeadlines(Slot slot, bool use) {
    return expiry_.Check(slot, use);
  }

  static void Count(const ShardLock::Reader& reader, Relaxed<std::uint64_t>& own,
                    Relaxed<std::uint64_t>& shared) {
    if (reader.occupant()) [[likely]] {
      own.Increment();
    } else {
      shared.FetchAdd(1);
    }
  }

  LFU_INLINE void LogUse(const ShardLock::Reader& reader, Cell& cell) {
    if (reader.occupant()) [[likely]] {
      Log(reader.stripe(), cell, /*shared=*/true);
    } else {
      hit_log_.ApplyNow(reader.stripe(), *order_, cell.slot());
    }
  }

  LFU_INLINE void Log(Stripe& stripe, Cell& cell, bool shared) {
    const Slot slot = cell.Mark();
    if (!HitLog::TryAppend(stripe, slot)) LogWhenFull(stripe, slot, shared);
  }

  ABSL_ATTRIBUTE_NOINLINE void LogWhenFull(Stripe& stripe, Slot slot, bool shared) {
    const std::size_t share = context_.budget.capacity() / context_.shards;
    const std::size_t limit = HitLog::Limit(size(), share, context_.lanes.used());
    // A whole log takes a hundred times as long as the write that would be waiting for it.
    hit_log_.MakeRoom(stripe, *order_, limit, [&] { return shared && lock_.has_writer(); });
    HitLog::TryAppend(stripe, slot);
  }

  // Applies the hits that the policy must see before an insertion.
  void CatchUp(Seat seat) {
    if (lag_ == Order::Lag::kNone) SettledOrder();
    if (lag_ == Order::Lag::kOtherThreads) HitLog::Drain(*seat.stripe, *order_);
  }

  LFU_INLINE Victim ChooseVictim(Instant now) {
    if (now >= expiry_.due()) {
      std::size_t steps = kUnlimited;
      const Slot slot = expiry_.FindExpired(now, steps);
      if (slot != kNoSlot) return {slot, RemovalCause::kExpired};
    }
    return {order_->Victim(pinned_, Order::Need::kRoom), RemovalCause::kEvicted};
  }

  // Every entry leaves through here, or through Clear. The slot is left as a hole.
  LFU_INLINE Item Take(Slot slot) noexcept {
    if (expiry_.active()) expiry_.Stop(slot);
    return table_.Take(slot);
  }

  std::size_t Erase(Slot slot, RemovalCause cause, Departures& departures) {
    departures.Reserve(1);
    SettledOrder();
    const std::size_t weight = WeightOf(slot);
    Report(Extract(slot, cause), cause, departures);
    return weight;
  }

  // Long steps while the cache is far from full, then short ones, so that little is left empty.
  ABSL_ATTRIBUTE_NOINLINE void Grow() {
    const Budget& budget = context_.budget;
    const std::size_t step = size() / (budget.used() < budget.capacity() / 2 ? 2 : 16);
    const std::size_t slots = std::min(size() + std::max(step, kMinStep), context_.max_slots);
    SettledOrder();  // The new index has no marks.
    ReserveColumns(slots);
    table_.Reserve(slots);
  }

  // The table grows after this and shrinks before it, so no failure leaves a column too short.
  void ReserveColumns(std::size_t slots) {
    order_->Reserve(slots);
    if (context_.weighted) Refit(weights_, slots);
    if (expiry_.active()) expiry_.Reserve(slots);
  }

  void PublishSize() { evictable_.Store(size() - (pinned_ == kNoSlot ? 0 : 1)); }

  ShardLock lock_;

  // Readers use these, and the steady state writes none of them.
  Table<Keys, V> table_;
  Context& context_;
  const Keys& keys_;
  const ShardStripes stripes_;
  std::unique_ptr<Order> order_;
  const Order::Lag lag_ = order_->lag();
  Slot pinned_ = kNoSlot;
  Relaxed<std::size_t> evictable_;  // Relaxed: exact under the lock, and only a hint outside it.
  Flights<Keys> flights_;
  std::vector<std::size_t> weights_;
  Expiry expiry_;

  alignas(kCacheLine) Counters counters_;
  HitLog hit_log_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_SHARD_H_
