// A shard's reader-writer lock: a std::shared_mutex, with a way round it for readers.
//
// Taking a std::shared_mutex to read writes its cache line, so readers on different cores slow
// each other down. As in BRAVO (Dice and Kogan, USENIX ATC 2019), a reader here instead sets the
// `occupied` flag of its own stripe and checks that no writer is in. A writer takes the mutex,
// sets kWriter in `state_`, and waits for the flags to clear. A reader whose stripe is taken, or
// who has waited long for a writer, takes the mutex shared like anyone else.
//
// A writer must not have to visit every lane. `state_` also holds the set of enrolled lanes: a
// reader enrols its lane if it is missing, a writer checks only those, and it empties the set
// when it has more than a few. So a write costs O(1) stripes, plus one for each enrolment. Lanes
// 63 apart have one bit between them, and are enrolled and checked together.
//
// Why this is safe on a weakly ordered CPU:
//
//   reader                                 writer, holding the mutex
//   R1  occupied.exchange(true)  seq_cst   W1  state_.fetch_or(kWriter)  seq_cst
//   R2  state_.load or fetch_or  seq_cst   W2  occupied.load()           seq_cst, until false
//       ... reads, logs a hit ...              ... writes, drains logs ...
//   R3  occupied.store(false)    release   W3  state_.store(lanes)       release
//
// 1. They exclude each other. A reader goes in only if R2 shows no kWriter and leaves its lane
//    enrolled. So R2 either reads from W3 or later, or comes before W1 in the modification order
//    of `state_`. In the second case W1 finds the lane enrolled, because only a writer that has
//    waited for a lane may drop it. And the single order of seq_cst operations is then R1, R2,
//    W1, W2, so W2 cannot read a value older than R1: it waits for R3. Acquire and release would
//    not do here, since they let R2 overtake R1, and W2 overtake W1.
// 2. The writer sees the reader's log. W2 reads from R3, or from the R3 of a later occupant
//    whose R1 acquired it. A lane that is not enrolled was waited for by an earlier writer, and
//    the mutex carries that on.
// 3. The reader sees the writer's changes. R2 reads from W3, or from a fetch_or in the release
//    sequence that W3 heads.
// 4. W3 may wipe out an enrolment made after W1. That reader saw kWriter and did not go in.
//
// test/trust/protocol.pml checks the interleavings of this file and hit_log.h. The synchronising
// operations are all in headers so that a user's ThreadSanitizer build sees them.

#ifndef LFU_INTERNAL_SHARD_SHARD_LOCK_H_
#define LFU_INTERNAL_SHARD_SHARD_LOCK_H_

#include <atomic>
#include <cstdint>
#include <optional>
#include <shared_mutex>
#include <utility>

#include "absl/base/attributes.h"
#include "lfu/internal/base/backoff.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/queue_count.h"
#include "lfu/internal/shard/lanes.h"

namespace lfu::internal {

class ShardLock {
 public:
  explicit ShardLock(ShardStripes stripes) : stripes_(stripes) {}

  // Takes the lock shared. Returns true having occupied the stripe, or false having taken the
  // mutex.
  LFU_INLINE bool Enter(Stripe& stripe) {
    if (!stripe.occupied.exchange(true)) [[likely]] {
      LFU_RACE_POINT();
      const LaneMask lane = stripe.lane();
      if ((state_.load() & (kWriter | lane)) == lane) [[likely]] {
        return true;
      }
      Vacate(stripe);
    }
    return EnterSlowly(stripe);
  }

  // `occupant` is what Enter returned.
  LFU_INLINE void Leave(Stripe& stripe, bool occupant) {
    LFU_RACE_POINT();
    if (occupant) [[likely]] {
      Vacate(stripe);
    } else {
      mutex_.unlock_shared();
    }
  }

  // For a caller that has let go and will soon lock again: gives those who were waiting their turn.
  void LetOthersIn() const {
    writers_.AwaitThoseAhead();
    readers_.AwaitThoseAhead();
  }

  // Starts to fetch the lines that lock() needs, so that it waits for them once and not in turn.
  LFU_INLINE void PrefetchForWriter() const {
    const LaneMask lanes = state_.load() & ~kWriter;
    PrefetchToWrite(&state_);
    stripes_.ForEach(lanes, [](const Stripe& stripe) { Prefetch(&stripe); });
  }

  LFU_INLINE void lock() {
    if (!mutex_.try_lock()) [[unlikely]] {
      AwaitMutex();
    }
    AwaitReaders();
  }

  // Like lock(), but returns false as soon as `give_up()` is true.
  template <class F>
  bool LockUnless(F&& give_up) {
    const QueueCount::Member queued(writers_);
    for (Backoff backoff; !give_up(); backoff.Wait()) {
      if (mutex_.try_lock()) {
        AwaitReaders();
        return true;
      }
    }
    return false;
  }

  // Waits for nobody: fails if a writer or a reader is in.
  bool try_lock() {
    if (!mutex_.try_lock()) return false;
    bool busy = false;
    const LaneMask lanes = ShutOutReaders();
    stripes_.ForEach(lanes, [&](const Stripe& stripe) { busy |= stripe.occupied.load(); });
    if (busy) Release(lanes);
    return !busy;
  }

  LFU_INLINE void unlock() {
    // Relaxed: this only chooses which lanes stay enrolled, and after W2 any choice is safe.
    const LaneMask lanes = state_.load(std::memory_order_relaxed) & ~kWriter;
    LaneMask excess = lanes;
    for (int i = 0; i < kKeptLanes; ++i) excess &= excess - 1;
    Release(excess == 0 ? lanes : 0);
  }

  // Whether a writer is in, or is waiting for the readers to leave.
  bool has_writer() const { return (state_.load() & kWriter) != 0; }

  // Whether any thread is among those whom LetOthersIn would wait for.
  bool is_awaited() const { return !writers_.empty() || !readers_.empty(); }

  // The lanes whose logs may hold hits. The rest of this section requires the exclusive lock.
  LaneMask visitors() const { return visitors_; }
  void ForgetVisitors() { visitors_ = 0; }
  void AddVisitors(LaneMask lanes) {
    // Checked first, so that the line stays shared between cores when nothing changes.
    if ((lanes & ~visitors_) != 0) visitors_ |= lanes;
  }

 private:
  static constexpr LaneMask kWriter = LaneMask{1} << 63;

  // Checking this many stripes costs a writer less than enrolling again costs their readers.
  static constexpr int kKeptLanes = 4;

  static void Vacate(Stripe& stripe) { stripe.occupied.store(false, std::memory_order_release); }

  ABSL_ATTRIBUTE_NOINLINE bool EnterSlowly(Stripe& stripe) {
    std::optional<QueueCount::Member> queued;
    for (Backoff backoff; !backoff.exhausted(); backoff.Wait()) {
      // Only a long wait is announced, since that writes a shared line.
      if (!backoff.spinning() && !queued) queued.emplace(readers_);
      if (has_writer()) continue;
      if (stripe.occupied.exchange(true)) break;
      LFU_RACE_POINT();
      LaneMask state = state_.load();
      if ((state & stripe.lane()) == 0) state = state_.fetch_or(stripe.lane());
      if ((state & kWriter) == 0) return true;
      Vacate(stripe);
    }
    if (!queued) queued.emplace(readers_);
    // One writer goes first. glibc's mutex prefers readers, so a stream of them could keep it.
    writers_.AwaitOne();
    mutex_.lock_shared();
    return false;
  }

  ABSL_ATTRIBUTE_NOINLINE void AwaitMutex() {
    const QueueCount::Member queued(writers_);
    for (Backoff backoff; !backoff.exhausted(); backoff.Wait()) {
      if (mutex_.try_lock()) return;
    }
    mutex_.lock();
  }

  LFU_INLINE LaneMask ShutOutReaders() {
    LFU_RACE_POINT();
    const LaneMask lanes = state_.fetch_or(kWriter);
    LFU_RACE_POINT();
    AddVisitors(lanes);
    return lanes;
  }

  LFU_INLINE void AwaitReaders() {
    stripes_.ForEach(ShutOutReaders(), [](const Stripe& stripe) {
      if (stripe.occupied.load()) AwaitVacancy(stripe);
    });
  }

  ABSL_ATTRIBUTE_NOINLINE static void AwaitVacancy(const Stripe& stripe) {
    for (Backoff backoff; stripe.occupied.load();) backoff.Wait();
  }

  void Release(LaneMask enrolled) {
    LFU_RACE_POINT();
    state_.store(enrolled, std::memory_order_release);
    mutex_.unlock();
  }

  std::atomic<LaneMask> state_{0};
  std::shared_mutex mutex_;

  const ShardStripes stripes_;
  LaneMask visitors_ = 0;

  QueueCount writers_;  // Those that wait for the mutex.
  QueueCount readers_;  // Those that have waited long for a writer.
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_SHARD_LOCK_H_
