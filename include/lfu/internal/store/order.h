#ifndef LFU_INTERNAL_STORE_ORDER_H_
#define LFU_INTERNAL_STORE_ORDER_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <span>

#include "lfu/internal/base/port.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/store/standing.h"
#include "lfu/options.h"

namespace lfu::internal {

// A policy: an order of eviction over one shard's slots. It knows no keys, values or locks.
// The methods that are not noexcept may throw std::bad_alloc, and then change nothing.
// A new virtual method must also be passed on by Tour::Relay.
class alignas(kCacheLine) Order {
 public:
  // Which logged hits may stay unapplied while an entry is inserted.
  enum class Lag { kNone, kOtherThreads, kAll };

  // Why a victim is wanted. A shard that is only shrinking has no use for a history of victims.
  enum class Need { kRoom, kShrink };

  // The most slots in one call of Use.
  static constexpr std::size_t kBatch = 64;

  explicit Order(Lag lag) : lag_(lag) {}
  Order(const Order&) = delete;
  Order& operator=(const Order&) = delete;
  virtual ~Order() = default;

  Lag lag() const { return lag_; }

  // Keeps memory for exactly `count` entries, no fewer than it has. Its time and its extra memory
  // must follow the change, and not the size: see Column.
  virtual void Reserve(std::size_t count) = 0;

  virtual void Insert(Slot slot, std::uint32_t hash, std::size_t weight) noexcept = 0;

  // Says that a new value has changed an entry's weight. No hits are pending.
  virtual void Reweigh(Slot /*slot*/, std::size_t /*weight*/) noexcept {}

  // Counts one use of each slot, in order.
  virtual void Use(std::span<const Slot> used) = 0;

  // Returns the entry to evict next, other than `spare`. There must be one. Unless lag() is
  // kOtherThreads, asking changes no later answer, and neither does a use of another entry.
  virtual Slot Victim(Slot spare, Need need) = 0;

  // Says how little the slot that Victim has just returned saves for its weight, on a scale that
  // all of a cache's shards share, given their `typical_size`. Only kAdaptive with a weigher can
  // tell, and the others return 0.
  virtual float Waste(Slot /*victim*/, std::size_t /*typical_size*/) { return 0; }

  virtual void Erase(Slot slot) noexcept = 0;

  // Erases the slot that Victim has just returned, whose key has this hash.
  virtual void Evict(Slot slot, std::uint32_t /*hash*/) noexcept { Erase(slot); }

  // Two guesses at the next victim, to prefetch. They need not be slots that exist.
  struct Forecast {
    Slot likely;
    Slot possible;
  };

  // Evict, and then Insert into the same slot.
  virtual Forecast Recycle(Slot slot, std::uint32_t old_hash, std::uint32_t hash,
                           std::size_t weight) noexcept {
    Evict(slot, old_hash);
    Insert(slot, hash, weight);
    return {slot, slot};
  }

  // Starts to fetch what a Recycle with these hashes will need, after a Use of `used`. Safe beside
  // Use.
  virtual void Anticipate(std::uint32_t /*old_hash*/, std::uint32_t /*hash*/,
                          std::span<const Slot> /*used*/) const noexcept {}

  // Renumbers an entry. `to` is vacant.
  virtual void Move(Slot from, Slot to) noexcept = 0;

  virtual std::uint64_t Frequency(Slot slot) const = 0;

  // Adds the number of entries at each frequency, in O(distinct frequencies).
  virtual void AddFrequencies(std::map<std::uint64_t, std::size_t>& counts) const = 0;

  // Whether the order is sound and holds exactly the slots below `size`. O(size), for tests.
  virtual bool Holds(std::size_t size) const = 0;

  // The rest are for snapshots.

  virtual Standing StandingOf(Slot slot) const { return {.frequency = Frequency(slot)}; }

  // Inserts an entry that has a past, into the slot after the last. They come most valuable first,
  // so it goes before its equals.
  virtual void Adopt(Slot slot, std::uint32_t hash, std::size_t weight,
                     const Standing& /*standing*/) {
    Insert(slot, hash, weight);
  }

  // Whether the entries form one list, by frequency and then by last use. If so, Below goes down
  // it. kNoSlot stands above the top and below the bottom.
  virtual bool IsList() const { return false; }
  virtual Slot Below(Slot /*slot*/) const { return kNoSlot; }

  // The policy itself, if this only passes calls on to one.
  virtual const Order& policy() const { return *this; }

  // Says that its store has let go of it, and that it will only be destroyed.
  virtual void Retire() noexcept {}

 private:
  const Lag lag_;
};

struct OrderOptions {
  Policy policy = Policy::kLfu;
  std::uint64_t max_frequency = 0;
  bool weighted = false;  // If not, every weight is 1.
  MissCost miss_cost = MissCost::kEqual;
};

LFU_EXPORT std::unique_ptr<Order> MakeOrder(const OrderOptions& options);

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_ORDER_H_
