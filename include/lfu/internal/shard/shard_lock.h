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
// when it has more than a few. So a write costs O(1) stripes, plus one for each enrolment.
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
#include <shared_mutex>
#include <utility>

#include "absl/base/attributes.h"
#include "lfu/internal/base/backoff.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/relaxed.h"
#include "lfu/internal/shard/lanes.h"

namespace lfu::internal {

class alignas(kCacheLine) ShardLock {
 public:
  // Holds the lock shared.
  class Reader {
   public:
    LFU_INLINE Reader(ShardLock& lock, Seat seat)
        : lock_(lock), stripe_(*seat.stripe), occupant_(lock.Enter(seat)) {}
    Reader(const Reader&) = delete;
    Reader& operator=(const Reader&) = delete;
    LFU_INLINE ~Reader() {
      LFU_RACE_POINT();
      if (occupant_) [[likely]] {
        Vacate(stripe_);
      } else {
        lock_.mutex_.unlock_shared();
      }
    }

    Stripe& stripe() const { return stripe_; }

    // True if this reader has its stripe to itself, false if it holds the mutex instead.
    bool occupant() const { return occupant_; }

   private:
    ShardLock& lock_;
    Stripe& stripe_;
    const bool occupant_;
  };

  explicit ShardLock(ShardStripes stripes) : stripes_(stripes) {}

  // Starts to fetch the lines that lock() needs, so that it waits for them once and not in turn.
  LFU_INLINE void PrefetchForWriter() const {
    const LaneMask lanes = state_.load() & ~kWriter;
    PrefetchToWrite(&state_);
    stripes_.ForEach(lanes, [](const Stripe& stripe) { Prefetch(&stripe); });
  }

  void lock() {
    if (!mutex_.try_lock()) [[unlikely]] {
      AwaitMutex();
    }
    AwaitReaders();
  }

  // Like lock(), but returns false as soon as `give_up()` is true.
  template <class F>
  bool LockUnless(F&& give_up) {
    const Queued queued(*this);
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

  void unlock() {
    // Relaxed: this only chooses which lanes stay enrolled, and after W2 any choice is safe.
    const LaneMask lanes = state_.load(std::memory_order_relaxed) & ~kWriter;
    LaneMask excess = lanes;
    for (int i = 0; i < kKeptLanes; ++i) excess &= excess - 1;
    Release(excess == 0 ? lanes : 0);
  }

  // Whether a writer is in, or is waiting for the readers to leave.
  bool has_writer() const { return (state_.load() & kWriter) != 0; }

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

  // Makes readers who want the mutex let one writer go first. glibc's prefers readers, so
  // without this a stream of them could hold it for ever.
  class Queued {
   public:
    explicit Queued(ShardLock& lock) : lock_(lock) { lock_.arrived_.FetchAdd(1); }
    Queued(const Queued&) = delete;
    Queued& operator=(const Queued&) = delete;
    ~Queued() { lock_.served_.FetchAdd(1); }

   private:
    ShardLock& lock_;
  };

  static void Vacate(Stripe& stripe) { stripe.occupied.store(false, std::memory_order_release); }

  // Returns true having occupied the stripe, or false having taken the mutex shared.
  LFU_INLINE bool Enter(Seat seat) {
    if (!seat.stripe->occupied.exchange(true)) [[likely]] {
      LFU_RACE_POINT();
      if ((state_.load() & (kWriter | seat.lane)) == seat.lane) [[likely]] {
        return true;
      }
      Vacate(*seat.stripe);
    }
    return EnterSlowly(seat);
  }

  ABSL_ATTRIBUTE_NOINLINE bool EnterSlowly(Seat seat) {
    for (Backoff backoff; !backoff.exhausted(); backoff.Wait()) {
      if (has_writer()) continue;
      if (seat.stripe->occupied.exchange(true)) {
        if (backoff.spinning()) continue;
        break;
      }
      LFU_RACE_POINT();
      LaneMask state = state_.load();
      if ((state & seat.lane) == 0) state = state_.fetch_or(seat.lane);
      if ((state & kWriter) == 0) return true;
      Vacate(*seat.stripe);
    }
    const std::uint32_t served = served_.Load();
    for (Backoff backoff; arrived_.Load() != served && served_.Load() == served;) backoff.Wait();
    mutex_.lock_shared();
    return false;
  }

  ABSL_ATTRIBUTE_NOINLINE void AwaitMutex() {
    const Queued queued(*this);
    for (Backoff backoff; !backoff.exhausted(); backoff.Wait()) {
      if (mutex_.try_lock()) return;
    }
    mutex_.lock();
  }

  LaneMask ShutOutReaders() {
    LFU_RACE_POINT();
    const LaneMask lanes = state_.fetch_or(kWriter);
    LFU_RACE_POINT();
    AddVisitors(lanes);
    return lanes;
  }

  void AwaitReaders() {
    stripes_.ForEach(ShutOutReaders(), [](const Stripe& stripe) {
      for (Backoff backoff; stripe.occupied.load();) backoff.Wait();
    });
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

  // Writers that have queued for the mutex, and that have got it. Relaxed: they only decide who
  // goes first, and the mutex does the excluding.
  Relaxed<std::uint32_t> arrived_;
  Relaxed<std::uint32_t> served_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_SHARD_LOCK_H_
