// The loads that are under way in one shard.

#ifndef LFU_INTERNAL_SHARD_FLIGHTS_H_
#define LFU_INTERNAL_SHARD_FLIGHTS_H_

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "absl/base/attributes.h"
#include "lfu/internal/base/backoff.h"
#include "lfu/internal/base/hash.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/relaxed.h"
#include "lfu/internal/shard/waiters.h"

namespace lfu::internal {

// One load of one key. Whoever runs the loader owns it, and must take it off the list.
template <class K>
struct Flight : std::enable_shared_from_this<Flight<K>> {
  // Who may end it. A Completion and the cache's destructor race to leave kOpen.
  enum class Phase : std::uint8_t { kHeld, kOpen, kOrphaned };

  template <class P>
  // NOLINTNEXTLINE(modernize-pass-by-value): a probe need not be a key.
  Flight(std::in_place_t /*tag*/, const P& probe) : key(probe) {}

  bool awaits_completion() const { return phase.load() == Phase::kOpen; }

  K key;
  Flight* next = nullptr;
  std::uint64_t generation = 0;  // Its list's, until a write or a removal wins.
  std::uint32_t hash = 0;
  std::uint32_t filing = 0;  // What chooses its bucket: the hash, until it is set aside.
  bool is_refresh = false;   // The key had a live value when this began.
  bool overwritten = false;  // That value has since been replaced or removed.
  bool declined = false;     // Its leader was cancelled before its loader ran.
  std::atomic<Phase> phase{Phase::kHeld};

  // Whether others than its first leader have known of it. Relaxed: it is only ever set, and is
  // read under the exclusive lock.
  Relaxed<bool> is_shared;

  // The thread that is inside its loader, or 0. Relaxed: a thread compares it with itself, and the
  // waiting room's mutex orders it for those who follow a chain of waits.
  Relaxed<std::uintptr_t> thread;

  std::shared_ptr<WaiterLink> caller;  // The one whose loader this is, if it waits like the others.
  Waiters waiters;
};

// A chained hash table of flights. One that is discarded stays listed until it ends, so that a
// loader that asks for its own key is still caught.
//
// Methods require the shard's exclusive lock, or else its shared lock and this latch. The latch
// lets a miss list its flight without shutting readers out.
template <class Keys>
class Flights {
 public:
  using Item = Flight<typename Keys::Key>;

  LFU_INLINE void lock() {
    if (latch_.exchange(true, std::memory_order_acquire)) [[unlikely]] {
      AwaitLatch();
    }
  }
  void unlock() { latch_.store(false, std::memory_order_release); }

  // Needs no latch, but then may overlook a flight that is being added.
  bool empty() const { return count_.Load() == 0; }

  // Changes nothing if it throws.
  LFU_INLINE void Add(Item& flight) {
    if (count_.Load() >= kPerBucket * (buckets_ ? buckets_->size() : 2)) [[unlikely]] {
      Grow();
    }
    flight.generation = generation_;
    flight.filing = flight.hash;
    Link(flight);
    count_.Increment();
  }

  LFU_INLINE void Remove(const Item& flight) noexcept {
    Unlink(flight);
    if (buckets_ && empty()) buckets_.reset();
  }

  // A Remove that ForEach may do to the flight in hand.
  LFU_INLINE void Unlink(const Item& flight) noexcept {
    Item** link = &Bucket(flight.filing);
    while (*link != &flight) link = &(*link)->next;
    *link = flight.next;
    count_.Store(count_.Load() - 1);
  }

  // Whether its value would be stored.
  bool IsCurrent(const Item& flight) const { return flight.generation == generation_; }

  struct Sighting {
    Item* current = nullptr;
    bool on_this_thread = false;  // Whether this thread is in a loader for the key, current or not.
  };

  template <class P>
  LFU_INLINE Sighting Find(const Keys& keys, const P& probe, std::uint32_t hash) {
    Sighting seen;
    ForKey(keys, probe, hash, [&](Item& flight) {
      if (IsCurrent(flight)) seen.current = &flight;
      if (flight.thread.Load() == ThisThread()) seen.on_this_thread = true;
    });
    return seen;
  }

  // Says that the key has been written or removed.
  template <class P>
  LFU_INLINE void Overrule(const Keys& keys, const P& probe, std::uint32_t hash) {
    ForKey(keys, probe, hash, [](Item& flight) {
      Discard(flight);
      flight.overwritten = true;
    });
  }

  static void Discard(Item& flight) noexcept { flight.generation = 0; }
  void DiscardAll() noexcept { ++generation_; }

  // How far a pass over the flights has come.
  struct Pass {
    std::size_t buckets = 0;
    std::size_t next = 0;
  };

  // Calls `f` on a few hundred flights at most, and returns true if there are more. The lock may be
  // let go between steps. A pass meets each flight that is current from its start to its end.
  template <class F>
  bool Advance(Pass& pass, F&& f) {
    const std::size_t buckets = buckets_ ? buckets_->size() : 1;
    if (buckets < pass.buckets) return false;  // Only an empty table shrinks.
    if (buckets > pass.buckets) pass = {buckets, 0};
    for (const std::size_t end = (std::min)(buckets, pass.next + kBucketsPerStep);
         pass.next < end;) {
      Item* flight = Bucket(static_cast<std::uint32_t>(pass.next++));
      while (flight != nullptr) f(*std::exchange(flight, flight->next));
    }
    return pass.next < buckets;
  }

  template <class F>
  void ForEach(F&& f) {
    for (Pass pass; Advance(pass, f);) {
    }
  }

 private:
  static constexpr std::size_t kPerBucket = 2;
  static constexpr std::size_t kBucketsPerStep = 128;

  Item*& Bucket(std::uint32_t hash) {
    return buckets_ ? (*buckets_)[hash & (buckets_->size() - 1)] : only_bucket_;
  }

  void Link(Item& flight) noexcept { flight.next = std::exchange(Bucket(flight.filing), &flight); }

  template <class P, class F>
  LFU_INLINE void ForKey(const Keys& keys, const P& probe, std::uint32_t hash, F&& f) {
    for (Item* next = Bucket(hash); next != nullptr;) {
      Item& flight = *std::exchange(next, next->next);
      if (flight.hash != hash || flight.filing != hash || !keys.Equal(flight.key, probe)) continue;
      f(flight);
      if (!IsCurrent(flight) && flight.thread.Load() == 0) SetAside(flight);
    }
  }

  // While an origin hangs, one key can gather discarded loads without end. One that a write or a
  // newer load has followed, and that no thread is inside, moves out of that key's way.
  ABSL_ATTRIBUTE_NOINLINE void SetAside(Item& flight) noexcept {
    Unlink(flight);
    flight.overwritten = true;
    flight.filing = static_cast<std::uint32_t>(Mix(reinterpret_cast<std::uintptr_t>(&flight)));
    Link(flight);
    count_.Increment();
  }

  ABSL_ATTRIBUTE_NOINLINE void Grow() {
    auto grown = std::make_unique<std::vector<Item*>>(buckets_ ? 8 * buckets_->size() : 32);
    ForEach([&](Item& flight) {
      flight.next = std::exchange((*grown)[flight.filing & (grown->size() - 1)], &flight);
    });
    buckets_ = std::move(grown);
    only_bucket_ = nullptr;
  }

  ABSL_ATTRIBUTE_NOINLINE void AwaitLatch() {
    for (Backoff backoff; latch_.load() || latch_.exchange(true);) backoff.Wait();
  }

  std::atomic<bool> latch_{false};
  Relaxed<std::uint32_t> count_;  // Relaxed: the lock and the latch order it.
  std::uint64_t generation_ = 1;
  Item* only_bucket_ = nullptr;
  std::unique_ptr<std::vector<Item*>> buckets_;  // Null while there are few.
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_FLIGHTS_H_
