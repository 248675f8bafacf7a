// Per-thread state that the cache owns. A cache has a number of lanes, and a thread keeps to the
// one that its ThreadNumber names. A lane holds one stripe for each shard: the only cache line that
// a reader writes there.
//
// When a thread exits, the next takes over its lane with the hits that are pending there, so none
// is lost and a pool that replaces its threads uses no more lanes. Threads beyond the number of
// lanes share them, which is slower and still correct.

#ifndef LFU_INTERNAL_SHARD_LANES_H_
#define LFU_INTERNAL_SHARD_LANES_H_

#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "absl/base/attributes.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/relaxed.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/base/thread_number.h"

namespace lfu::internal {

// A set of lanes. Lane n is bit n % kLaneBits, which leaves the top bit to spare.
using LaneMask = std::uint64_t;
inline constexpr std::uint32_t kLaneBits = 63;

// One lane's state in one shard. See ShardLock for `occupied`, and HitLog for the log.
struct alignas(kCacheLine) Stripe {
  LaneMask lane() const { return LaneMask{1} << lane_bit; }

  std::atomic<bool> occupied{false};
  std::uint8_t lane_bit = 0;

  // Relaxed: these only pace and aim the reclaiming of expired entries, so a lost count is
  // harmless.
  Relaxed<std::uint16_t> next_to_tidy;
  Relaxed<std::uint16_t> calls_until_tidy;

  // How many Puts in a row have found no key to replace. Relaxed: as for `last_miss`.
  Relaxed<std::uint8_t> new_keys;

  std::atomic<std::uint32_t> logged{0};
  std::uint32_t applied = 0;
  std::uint32_t room = 0;

  // The hash of the last key missed. Relaxed: it only chooses the path that a Put tries first.
  Relaxed<std::uint32_t> last_miss;

  std::unique_ptr<Slot[]> log;

  // Relaxed: only the occupant writes these, and Metrics infers nothing else from them.
  Relaxed<std::uint64_t> hits;
  Relaxed<std::uint64_t> misses;

  std::shared_ptr<void> pocket;  // See Lanes::Pocket.
};

class Lanes {
 public:
  // A small cache has fewer lanes, since a program may have thousands of such caches.
  Lanes(std::size_t shards, std::size_t capacity)
      : count_(shards == 1 && capacity < 4096 ? 32 : ThreadNumber::kUnique),
        lanes_(std::make_unique<std::atomic<Stripe*>[]>(count_)),
        shards_(shards) {}
  Lanes(const Lanes&) = delete;
  Lanes& operator=(const Lanes&) = delete;
  ~Lanes() {
    for (std::uint32_t lane = 0; lane < end_.load(); ++lane) delete[] lanes_[lane].load();
  }

  // The calling thread's stripes, one for each shard. They never change, which keeps its hits in
  // order. Its first call may allocate.
  LFU_INLINE Stripe* Mine() {
    if (const std::uint32_t number = ThreadNumber::Peek(); IsSoleOwner(number)) [[likely]] {
      if (Stripe* const stripes = lanes_[number].load()) [[likely]] {
        return stripes;
      }
    }
    return Furnish();
  }

  // A place where the calling thread, which has called Mine, may keep an object between calls with
  // no lock. Null if another thread could be given the same.
  LFU_INLINE std::shared_ptr<void>* Pocket() {
    const std::uint32_t number = ThreadNumber::Peek();
    return IsSoleOwner(number) ? &lanes_[number].load()->pocket : nullptr;
  }

  // How many lanes any thread has used.
  std::size_t used() const { return used_.load(); }

  // Calls `f` on the stripe that each used lane in `mask` has in `shard`.
  template <class F>
  LFU_INLINE void ForEach(LaneMask mask, std::size_t shard, F&& f) const {
    const std::uint32_t end = end_.load();
    for (; mask != 0; mask &= mask - 1) {
      for (auto lane = static_cast<std::uint32_t>(std::countr_zero(mask)); lane < end;
           lane += kLaneBits) {
        if (Stripe* const stripes = lanes_[lane].load()) f(stripes[shard]);
      }
    }
  }

  // A mask with every used lane in it.
  LaneMask all() const {
    const std::uint32_t end = end_.load();
    return (LaneMask{1} << (end < kLaneBits ? end : kLaneBits)) - 1;
  }

 private:
  LFU_INLINE bool IsSoleOwner(std::uint32_t number) const {
    return number < count_ && numbering_ == ThreadNumber::Identity();
  }

  ABSL_ATTRIBUTE_NOINLINE Stripe* Furnish() {
    const std::uint32_t lane = number_of_this_thread_() & (count_ - 1);
    Stripe* stripes = lanes_[lane].load();
    if (stripes != nullptr) return stripes;
    auto made = std::make_unique<Stripe[]>(shards_);
    for (std::size_t i = 0; i < shards_; ++i) {
      made[i].lane_bit = static_cast<std::uint8_t>(lane % kLaneBits);
      made[i].next_to_tidy.Store(static_cast<std::uint16_t>(i));
    }
    // First, so that a writer who must wait for a reader in this lane cannot overlook it.
    for (std::uint32_t end = end_.load();
         end <= lane && !end_.compare_exchange_weak(end, lane + 1);) {
    }
    used_.fetch_add(1);
    LFU_RACE_POINT();
    if (lanes_[lane].compare_exchange_strong(stripes, made.get())) return made.release();
    used_.fetch_sub(1);
    return stripes;
  }

  // Shared objects may number threads differently. All use the numbers of the one that built this.
  const void* const numbering_ = ThreadNumber::Identity();
  const std::uint32_t count_;          // A power of two.
  std::atomic<std::uint32_t> end_{0};  // Past the last lane that is used.
  const std::unique_ptr<std::atomic<Stripe*>[]> lanes_;
  std::uint32_t (*const number_of_this_thread_)() = &ThreadNumber::Get;
  const std::size_t shards_;
  std::atomic<std::uint32_t> used_{0};
};

// The stripes that all lanes have in one shard.
struct ShardStripes {
  template <class F>
  LFU_INLINE void ForEach(LaneMask mask, F&& f) const {
    lanes->ForEach(mask, shard, f);
  }

  const Lanes* lanes;
  std::size_t shard;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_LANES_H_
