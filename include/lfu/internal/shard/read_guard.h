#ifndef LFU_INTERNAL_SHARD_READ_GUARD_H_
#define LFU_INTERNAL_SHARD_READ_GUARD_H_

#include <cstdint>
#include <mutex>
#include <optional>
#include <utility>

#include "lfu/internal/base/clock.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/relaxed.h"
#include "lfu/internal/shard/shard.h"

namespace lfu::internal {

// Holds a shard's lock shared, and offers what is safe under that.
template <class Shard>
class ReadGuard {
 public:
  using Item = typename Shard::Item;
  using V = typename Shard::Value;

  // What a lookup found. An absent key has no entry, and an expired one is not to be served.
  struct Sighting {
    bool live() const { return age != Age::kExpired; }

    const Item* entry;
    Age age;
  };

  // `stripe` is the calling thread's.
  LFU_INLINE ReadGuard(Shard& shard, Stripe& stripe)
      : shard_(&shard), stripe_(stripe), occupant_(shard.lock_.Enter(stripe)) {}
  LFU_INLINE ReadGuard(ReadGuard&& other) noexcept
      : shard_(std::exchange(other.shard_, nullptr)),
        stripe_(other.stripe_),
        occupant_(other.occupant_) {}
  ReadGuard& operator=(ReadGuard&&) = delete;
  LFU_INLINE ~ReadGuard() {
    if (shard_) Unlock();
  }

  LFU_INLINE void Unlock() { std::exchange(shard_, nullptr)->lock_.Leave(stripe_, occupant_); }

  const typename Shard::StoreType& store() const { return shard_->store_; }

  // Reads the clock only if this shard keeps deadlines.
  Instant Now() const { return store().expiry().active() ? shard_->context_.timing.Now() : 0; }

  // Unless it is a peek, counts a hit and a use, or a miss.
  template <Purpose kPurpose, class P>
  LFU_INLINE Sighting Look(const P& probe, std::uint32_t hash) const {
    const auto [cell, entry] = store().table().Find(probe, hash);
    Age age = Age::kExpired;
    if (cell) [[likely]] {
      const Expiry& expiry = store().expiry();
      age = expiry.active() ? expiry.Check<kPurpose>(cell->slot()) : Age::kFresh;
    }
    if constexpr (kPurpose != Purpose::kPeek) {
      if (age != Age::kExpired) [[likely]] {
        LogUse(*cell);
        Count(stripe_.hits, shard_->counters_.hits);
      } else {
        Count(stripe_.misses, shard_->counters_.misses);
        stripe_.last_miss.Store(hash);
      }
    }
    return {cell ? entry : nullptr, age};
  }

  // Replaces a value that is one word and returns the old one, if the key is present and nothing
  // else about it would have to change. A load of a key that is present and has no deadlines was
  // listed before the key was stored, or under the exclusive lock, so it cannot be overlooked.
  template <class P>
  LFU_INLINE std::optional<V> TrySwap(const P& probe, std::uint32_t hash, V value) const {
    if (store().expiry().active() || !shard_->flights_.empty()) return std::nullopt;
    const auto [cell, entry] = store().table().Find(probe, hash);
    if (!cell) return std::nullopt;
    LogUse(*cell);
    return entry->Word().exchange(value);
  }

  // Says that a key with this hash is about to be inserted. An insertion into a large cache waits
  // for memory half a dozen times in a row. This starts all those waits at once.
  LFU_INLINE void Anticipate(std::uint32_t hash) const {
    const Slot victim = shard_->next_victim_;
    if (victim < store().size() && occupant_)
      store().Anticipate(victim, hash, HitLog::Front(stripe_));
  }

  // Returns `f(flights)`, called under their latch.
  template <class F>
  LFU_INLINE decltype(auto) WithFlights(F&& f) const {
    const std::lock_guard latch(shard_->flights_);
    return f(shard_->flights_);
  }

 private:
  LFU_INLINE void Count(Relaxed<std::uint64_t>& own, Relaxed<std::uint64_t>& shared) const {
    if (occupant_) [[likely]] {
      own.Increment();
    } else {
      shared.FetchAdd(1);
    }
  }

  LFU_INLINE void LogUse(Cell& cell) const {
    if (occupant_) [[likely]] {
      shard_->Log(stripe_, cell, /*shared=*/true);
    } else {
      shard_->hit_log_.ApplyNow(stripe_, shard_->store_, cell.slot());
    }
  }

  Shard* shard_;
  Stripe& stripe_;
  const bool occupant_;  // Whether it has the stripe to itself, or holds the mutex instead.
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_READ_GUARD_H_
