// What one shard holds: its entries, with their order, weights and deadlines, kept in step. It
// knows no locks and no budget. Its const methods are safe together, and beside Use.

#ifndef LFU_INTERNAL_STORE_STORE_H_
#define LFU_INTERNAL_STORE_STORE_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>

#include "absl/base/attributes.h"
#include "lfu/internal/base/clock.h"
#include "lfu/internal/base/column.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/relaxed.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/store/cursor.h"
#include "lfu/internal/store/entry.h"
#include "lfu/internal/store/expiry.h"
#include "lfu/internal/store/order.h"
#include "lfu/internal/store/table.h"
#include "lfu/internal/store/timing.h"
#include "lfu/options.h"

namespace lfu::internal {

// A value on its way in. Whatever is left in it is destroyed by its maker, with no lock held.
template <class Item>
struct Write {
  template <class KeyArg, class ValueArg>
  LFU_INLINE Write(KeyArg&& key, ValueArg&& value, std::uint32_t key_hash)
      : entry(std::forward<KeyArg>(key), std::forward<ValueArg>(value), key_hash), hash(key_hash) {}

  Item entry;
  std::uint32_t hash;
  bool is_use = true;  // False for a refresh, whose hit has been counted already.
  std::size_t weight = 1;
  Lifetime lifetime{};
};

// An entry that is to make room, and why it was chosen.
struct Victim {
  Slot slot;
  RemovalCause cause;
};

// Methods that are not noexcept leave it consistent if they throw.
template <class Keys, class V>
class Store {
 public:
  using Item = Entry<Keys, V>;
  using Found = typename Table<Keys, V>::Found;

  // `keys` and `timing` must outlive it. The seed is for the jitter.
  Store(const Keys& keys, const Timing& timing, const OrderOptions& order, std::uint64_t seed)
      : table_(keys),
        weighted_(order.weighted),
        tracks_access_(timing.expires_after_access()),
        order_(MakeOrder(order)),
        lag_(order_->lag()),
        expiry_(timing, seed) {}

  // These three are safe at any time, and then are only hints.

  // How many entries could be evicted.
  std::size_t evictable() const { return evictable_.Load(); }
  Instant due() const { return expiry_.due(); }
  const void* GuessHome(std::uint32_t hash) const { return table_.index().GuessHome(hash); }

  // Reading.

  std::size_t size() const { return table_.size(); }
  const Table<Keys, V>& table() const { return table_; }
  const Expiry& expiry() const { return expiry_; }
  Order::Lag lag() const { return lag_; }
  LFU_INLINE const Item& operator[](Slot slot) const { return table_[slot]; }

  std::size_t WeightOf(Slot slot) const { return weighted_ ? weights_[slot] : 1; }
  std::size_t weight() const { return weighted_ ? weight_ : size(); }

  LFU_INLINE bool IsLiveAt(Slot slot, Instant now) const {
    return !expiry_.active() || expiry_.IsLiveAt(slot, now);
  }

  // Starts to fetch what the columns hold for a slot, if it exists.
  LFU_INLINE void PrefetchSlot(Slot slot) const {
    if (slot >= size()) return;
    Prefetch(&table_[slot]);
    if (weighted_) Prefetch(&weights_[slot]);
    if (expiry_.active()) expiry_.PrefetchSlot(slot);
  }

  // Starts to fetch what is needed to apply the hits `used`, and then put an entry with this hash
  // in the place of `victim`.
  LFU_INLINE void Anticipate(Slot victim, std::uint32_t hash, std::span<const Slot> used) const {
    const std::uint32_t old_hash = table_.HashOf(victim);
    PrefetchToWrite(GuessHome(old_hash));
    table_[victim].PrefetchForDestruction();
    order_->Anticipate(old_hash, hash, used);
  }

  // Writing.

  Order& order() { return *order_; }
  std::unique_ptr<Order>& order_holder() { return order_; }  // For a Tour to put its relay in.
  Expiry& expiry() { return expiry_; }
  Cursors& cursors() { return cursors_; }

  // Counts one use of each slot, in order: at most Order::kBatch.
  void Use(std::span<const Slot> used) {
    order_->Use(used);
    if (tracks_access_) expiry_.NoteAccesses(used);
  }

  void KeepDeadlines() {
    if (!expiry_.active()) expiry_.Activate(table_.capacity());
  }

  // Adds an entry. If it must grow, it does so by 1/`step` of its size, and by a page at most.
  LFU_INLINE void Append(Write<Item>& write, Instant now, std::size_t step) {
    const Slot slot = OpenSlot(write.hash, step);
    table_.Append(write.entry, write.hash);
    order_->Insert(slot, write.hash, write.weight);
    if (weighted_) weight_ += weights_[slot] = write.weight;
    StartLife(slot, write, now);
    PublishSize();
  }

  // Likewise, an entry that has a past. If deadlines are kept, Expiry::Resume must follow.
  Slot Adopt(Write<Item>& write, const Standing& standing, std::size_t step) {
    const Slot slot = OpenSlot(write.hash, step);
    order_->Adopt(slot, write.hash, write.weight, standing);
    table_.Append(write.entry, write.hash);
    if (weighted_) weight_ += weights_[slot] = write.weight;
    PublishSize();
    return slot;
  }

  // An expired entry if there is one, or else the policy's choice. Requires evictable() > 0.
  LFU_INLINE Victim ChooseVictim(Instant now, Order::Need need) {
    if (now >= expiry_.due()) [[unlikely]] {
      const Slot slot = expiry_.FindExpired(now);
      if (slot != kNoSlot) return {slot, RemovalCause::kExpired};
    }
    return {order_->Victim(pinned_, need), RemovalCause::kEvicted};
  }

  // Must come before Recycle, and before the victim's cell is looked up.
  LFU_INLINE void PrepareToRecycle(std::uint32_t hash) {
    if (table_.index().IsFull(hash, size() - 1)) [[unlikely]] {
      table_.GrowIndex(hash, kShortStep);
    }
  }

  // Puts a new entry in the place of a victim, with this cell and hash, which goes to
  // `take(Item&&)`: the steady state of a full cache. No other entry changes its slot.
  template <class F>
  LFU_INLINE Order::Forecast Recycle(Victim victim, const Cell& cell, std::uint32_t hash,
                                     Write<Item>& write, Instant now, F&& take) noexcept {
    const Slot slot = victim.slot;
    Order::Forecast next{slot, slot};
    if (victim.cause == RemovalCause::kEvicted) [[likely]] {
      next = order_->Recycle(slot, hash, write.hash, write.weight);
    } else {
      order_->Erase(slot);
      order_->Insert(slot, write.hash, write.weight);
    }
    table_.Unlist(cell, hash);
    take(std::move(table_[slot]));
    table_.Fill(slot, write.entry, write.hash);
    SetWeight(slot, write.weight);
    StartLife(slot, write, now);
    cursors_.Reused(slot);
    if (victim.cause != RemovalCause::kEvicted) [[unlikely]] {
      next.likely = next.possible = expiry_.GuessNext();
    }
    return next;
  }

  // Gives an entry the value and deadlines of `write`, and leaves the old value there. The weight
  // stays.
  LFU_INLINE void Replace(Slot slot, Write<Item>& write, Instant now) noexcept {
    table_[slot].Trade(write.entry);
    if (!expiry_.active()) return;
    const Instant deadline = write.lifetime.keeps ? expiry_.WriteDeadline(slot)
                                                  : expiry_.DeadlineFor(write.lifetime, now);
    expiry_.Start(slot, now, deadline, write.is_use);
  }

  // Shields an entry from eviction while room is found for its new weight. It weighs nothing
  // meanwhile, and is not found expired. Returns its old weight.
  std::size_t Pin(Slot slot) noexcept {
    const std::size_t weight = WeightOf(slot);
    SetWeight(slot, 0);
    pinned_ = slot;
    if (expiry_.active()) expiry_.Unfile(slot);
    PublishSize();
    return weight;
  }

  // Returns the slot that the pinned entry has by now.
  Slot Unpin() noexcept {
    const Slot slot = std::exchange(pinned_, kNoSlot);
    if (expiry_.active()) expiry_.Refile(slot);
    PublishSize();
    return slot;
  }

  void Reweigh(Slot slot, std::size_t weight) noexcept {
    SetWeight(slot, weight);
    order_->Reweigh(slot, weight);
  }

  // Removes an entry, and the last one takes its slot.
  Item Extract(Slot slot, RemovalCause cause) noexcept {
    const std::uint32_t hash = table_.HashOf(slot);
    cause == RemovalCause::kEvicted ? order_->Evict(slot, hash) : order_->Erase(slot);
    table_.Unlist(table_.CellOf(slot, hash), hash);
    Item entry(std::move(table_[slot]));
    table_.Close(slot);
    const auto last = static_cast<Slot>(size());
    if (last != slot) order_->Move(last, slot);
    if (weighted_) weight_ -= std::exchange(weights_[slot], weights_[last]);
    if (expiry_.active()) expiry_.Close(slot, last);
    if (pinned_ == last) pinned_ = slot;
    cursors_.Closed(slot, last);
    PublishSize();
    return entry;
  }

  // Whether enough memory is unused to be worth a Trim: three quarters, or two pages.
  bool IsSparse() const {
    return size() + kMinStep < table_.index().room() / 4 ||
           size() + kMinStep < table_.capacity() / 4 || size() + 2 * kPageSlots < table_.capacity();
  }

  // These two give back a page of memory or so. Trim leaves room to grow. Fit leaves none, and
  // returns true if there is more to do.
  ABSL_ATTRIBUTE_NOINLINE void Trim() {
    ShrinkTowards(size() + (std::min)(size() / 2, kPageSlots) + kMinStep);
    table_.ShrinkIndex(3);
  }
  bool Fit() { return ShrinkTowards(size()) || table_.ShrinkIndex(1); }

  // Trades contents with a new store of the same cache, and ends every walk.
  void HandOver(Store& empty) noexcept {
    order_->Retire();
    table_.swap(empty.table_);
    order_.swap(empty.order_);
    weights_.swap(empty.weights_);
    std::swap(weight_, empty.weight_);
    expiry_.swap(empty.expiry_);
    cursors_.EndAll();
    PublishSize();
  }

  // For a store that is being thrown away: only size(), IsLiveAt and this work afterwards.
  Item TakeLast() noexcept {
    Item entry(std::move(table_[static_cast<Slot>(size() - 1)]));
    table_.DestroyLast();
    return entry;
  }

  // Whether all the parts agree. O(size), for tests.
  bool IsConsistent() const {
    bool ok = order_->Holds(size()) && evictable() == size() && pinned_ == kNoSlot &&
              (!expiry_.active() || expiry_.Holds(size(), table_.capacity()));
    std::size_t total = 0;
    for (Slot slot = 0; slot < size(); ++slot) {
      const Cell* const cell = table_.Find(table_[slot].probe(), table_.HashOf(slot)).cell;
      ok = ok && cell != nullptr && cell->slot() == slot && WeightOf(slot) > 0;
      total += WeightOf(slot);
    }
    return ok && total == weight();
  }

  // Long steps while a cache is far from full, then short ones, so that little is left empty.
  static constexpr std::size_t kLongStep = 2;
  static constexpr std::size_t kShortStep = 16;

 private:
  static constexpr std::size_t kMinStep = 4;

  LFU_INLINE void SetWeight(Slot slot, std::size_t weight) noexcept {
    if (weighted_ && weights_[slot] != weight) {
      weight_ += weight - std::exchange(weights_[slot], weight);
    }
  }

  LFU_INLINE void StartLife(Slot slot, const Write<Item>& write, Instant now) noexcept {
    if (expiry_.active()) expiry_.Start(slot, now, expiry_.DeadlineFor(write.lifetime, now), true);
  }

  // Finds the memory for one more entry, and returns the slot that it will have.
  LFU_INLINE Slot OpenSlot(std::uint32_t hash, std::size_t step) {
    if (size() == table_.capacity()) Grow(step);
    if (table_.index().IsFull(hash, size())) table_.GrowIndex(hash, step);
    return static_cast<Slot>(size());
  }

  // The table grows last and shrinks first, so that no failure leaves another column too short.
  ABSL_ATTRIBUTE_NOINLINE void Grow(std::size_t step) {
    const std::size_t count =
        (std::min)(size() + std::clamp(size() / step, kMinStep, kPageSlots), kMaxSlots);
    ReserveColumns(count);
    table_.Reserve(count);
  }

  bool ShrinkTowards(std::size_t wanted) {
    const std::size_t capacity = table_.capacity();
    if (wanted >= capacity) return false;
    // Stopping at the end of a page moves no entry.
    const std::size_t count = (std::max)(wanted, (capacity - 1) / kPageSlots * kPageSlots);
    table_.Reserve(count);
    ReserveColumns(count);
    return true;
  }

  void ReserveColumns(std::size_t count) {
    order_->Reserve(count);
    if (weighted_) weights_.Refit(count);
    if (expiry_.active()) expiry_.Reserve(count);
  }

  void PublishSize() { evictable_.Store(size() - (pinned_ == kNoSlot ? 0 : 1)); }

  // Readers use the first of these, and the steady state writes none.
  Table<Keys, V> table_;
  const bool weighted_;
  const bool tracks_access_;
  std::unique_ptr<Order> order_;
  const Order::Lag lag_;
  Slot pinned_ = kNoSlot;
  Cursors cursors_;
  Relaxed<std::size_t> evictable_;  // Relaxed: exact under the shard's lock, and else a hint.
  Expiry expiry_;
  Column<std::size_t> weights_;
  std::size_t weight_ = 0;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_STORE_H_
