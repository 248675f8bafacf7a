// The capacity of the whole cache, which all shards draw on.
//
// Weight is taken before an entry goes in and given back after it is out, so what is resident
// never exceeds used(), and used() never grows past the capacity. A writer that evicts can keep the
// victim's weight as credit for its own entry. When the two cancel, as they always do in a full
// cache with no weigher, the budget is only read.

#ifndef LFU_INTERNAL_SHARD_BUDGET_H_
#define LFU_INTERNAL_SHARD_BUDGET_H_

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <utility>

#include "lfu/internal/base/port.h"

namespace lfu::internal {

class alignas(kCacheLine) Budget {
 public:
  Budget(std::size_t capacity, bool weighted) : capacity_(capacity), weighted_(weighted) {}

  std::size_t capacity() const { return capacity_.load(); }
  std::size_t used() const { return used_.load(); }

  std::size_t entries() const { return EntriesWithin(used()); }

  // The number of entries, given a reading of used().
  std::size_t EntriesWithin(std::size_t weight) const {
    // An entry that is waiting to grow is counted while it weighs nothing, hence the minimum.
    return weighted_ ? (std::min)(entries_.load(), weight) : weight;
  }

  void SetCapacity(std::size_t capacity) { capacity_.store(capacity); }

  bool HasRoomFor(std::size_t weight) const { return used() + weight <= capacity(); }

  // Requires a shard's exclusive lock, which is how Resize waits out users of the old capacity.
  bool TryTake(std::size_t weight) {
    const std::size_t limit = capacity();
    std::size_t used = used_.load();
    while (used <= limit && weight <= limit - used) {
      LFU_RACE_POINT();
      if (used_.compare_exchange_weak(used, used + weight)) return true;
    }
    return false;
  }

  void Give(std::size_t weight) { used_.fetch_sub(weight); }

  void AddEntry() {
    if (weighted_) entries_.fetch_add(1);
  }
  void RemoveEntries(std::size_t count) {
    if (weighted_) entries_.fetch_sub(count);
  }

 private:
  std::atomic<std::size_t> capacity_;
  std::atomic<std::size_t> used_{0};
  std::atomic<std::size_t> entries_{0};  // Kept only with a weigher.
  const bool weighted_;
};

// Weight that is taken from the budget and belongs to no entry. What is not spent goes back.
class Credit {
 public:
  explicit Credit(Budget& budget) : budget_(budget) {}
  Credit(const Credit&) = delete;
  Credit& operator=(const Credit&) = delete;
  ~Credit() { Return(); }

  void Add(std::size_t weight) { amount_ += weight; }

  // Tops the credit up to `weight` if the budget has the rest.
  bool Cover(std::size_t weight) {
    if (amount_ >= weight) return true;
    if (!budget_.TryTake(weight - amount_)) return false;
    amount_ = weight;
    return true;
  }

  // Requires Cover(weight).
  void Spend(std::size_t weight) { amount_ -= weight; }

  void Return() {
    if (amount_ != 0) budget_.Give(std::exchange(amount_, 0));
  }

 private:
  Budget& budget_;
  std::size_t amount_ = 0;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_BUDGET_H_
