// Per-thread state without thread_local. A cache has a few lanes, and each thread keeps to one.
// A lane holds one stripe for each shard: the only cache line that a reader writes there.
//
// The cache owns all of it, so nothing happens when a thread exits, no hit is lost with it, and
// every shared object sees the same state. Threads beyond the number of lanes share them, which
// is slower and still correct.

#ifndef LFU_INTERNAL_SHARD_LANES_H_
#define LFU_INTERNAL_SHARD_LANES_H_

#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "absl/base/attributes.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/relaxed.h"
#include "lfu/internal/base/slot.h"

namespace lfu::internal {

// One lane's state in one shard. See ShardLock for `occupied`, and HitLog for the log.
struct alignas(kCacheLine) Stripe {
  std::atomic<bool> occupied{false};
  std::atomic<std::uint32_t> logged{0};
  std::uint32_t applied = 0;
  std::uint32_t room = 0;
  std::unique_ptr<Slot[]> log;

  // Relaxed: only the occupant writes these, and Metrics infers nothing else from them.
  Relaxed<std::uint64_t> hits;
  Relaxed<std::uint64_t> misses;

  // Relaxed: it only paces the reclaiming of expired entries, so a lost count is harmless.
  Relaxed<std::uint32_t> timed_calls;

  // The hash of the last key missed. Relaxed: it only chooses the path that a Put tries first.
  Relaxed<std::uint32_t> last_miss;
};

// A set of lanes, one bit each.
using LaneMask = std::uint64_t;

// The calling thread's place in one shard.
struct Seat {
  Stripe* stripe;
  LaneMask lane;
};

// A few for each core, and at most 63, so that a LaneMask has a bit to spare.
LFU_EXPORT std::size_t LaneCount();

class Lanes {
 public:
  explicit Lanes(std::size_t shards)
      : lanes_(LaneCount()), count_(lanes_.size()), shards_(shards) {}
  Lanes(const Lanes&) = delete;
  Lanes& operator=(const Lanes&) = delete;
  ~Lanes() {
    for (Lane& lane : lanes_) delete[] lane.stripes.load();
  }

  // A thread's lane never changes, which keeps its hits in order. Its first call may allocate.
  Seat SeatIn(std::size_t shard) {
    const std::uintptr_t thread = ThisThread();
    const std::uint64_t mixed = (std::uint64_t{thread} >> 12) * 0x9e3779b97f4a7c15;
    std::size_t lane = Scale(static_cast<std::uint32_t>(mixed >> 32), count_);
    if (lanes_[lane].thread.load() != thread) [[unlikely]] {
      lane = Claim(lane, thread);
    }
    return {lanes_[lane].stripes.load() + shard, LaneMask{1} << lane};
  }

  // The lanes that any thread has used.
  LaneMask used() const { return used_.load(); }

  // Calls `f` on the stripe that each of `lanes`, all of them used, has in `shard`.
  template <class F>
  void ForEach(LaneMask lanes, std::size_t shard, F&& f) const {
    for (; lanes != 0; lanes &= lanes - 1) {
      f(lanes_[static_cast<std::size_t>(std::countr_zero(lanes))].stripes.load()[shard]);
    }
  }

 private:
  struct Lane {
    std::atomic<std::uintptr_t> thread{0};  // The first to claim it. Set after `stripes`.
    std::atomic<Stripe*> stripes{nullptr};
  };

  // How far a thread looks for a lane of its own before it shares `home`.
  static constexpr std::size_t kProbes = 6;

  ABSL_ATTRIBUTE_NOINLINE std::size_t Claim(std::size_t home, std::uintptr_t thread) {
    std::size_t lane = home;
    for (std::size_t probe = 0; probe < kProbes; ++probe) {
      std::uintptr_t owner = lanes_[lane].thread.load();
      if (owner == 0) {
        Furnish(lane);
        if (lanes_[lane].thread.compare_exchange_strong(owner, thread)) return lane;
      }
      if (owner == thread) return lane;
      if (++lane == count_) lane = 0;
    }
    return home;
  }

  void Furnish(std::size_t lane) {
    auto* stripes = new Stripe[shards_];
    Stripe* none = nullptr;
    LFU_RACE_POINT();
    if (!lanes_[lane].stripes.compare_exchange_strong(none, stripes)) delete[] stripes;
    used_.fetch_or(LaneMask{1} << lane);
  }

  std::vector<Lane> lanes_;
  const std::size_t count_;
  const std::size_t shards_;
  std::atomic<LaneMask> used_{0};
};

// The stripes that all lanes have in one shard.
struct ShardStripes {
  template <class F>
  void ForEach(LaneMask mask, F&& f) const {
    lanes->ForEach(mask, shard, f);
  }

  const Lanes* lanes;
  std::size_t shard;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_LANES_H_
