#ifndef LFU_INTERNAL_STORE_EXPIRY_H_
#define LFU_INTERNAL_STORE_EXPIRY_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "lfu/internal/base/port.h"
#include "lfu/internal/base/relaxed.h"
#include "lfu/internal/base/slot.h"
#include "lfu/options.h"

namespace lfu::internal {

// A TimePoint, shifted to be unsigned so that the timer wheel can read its digits.
using Instant = std::uint64_t;

// No clock reading reaches this.
inline constexpr Instant kNever = ~Instant{0};

// Returns start + span, or kNever if that overflows or the span is Duration::max().
inline Instant After(Instant start, Duration span) {
  const auto ticks = static_cast<Instant>(span.count());
  return span == Duration::max() || ticks > kNever - start ? kNever : start + ticks;
}

// A cache's clock and its durations. One that is off is Duration::max() here.
struct LFU_EXPORT Timing {
  Instant Now() const;

  bool expires_after_access() const { return after_access != Duration::max(); }
  bool refreshes() const { return refresh != Duration::max(); }
  bool any() const {
    return after_write != Duration::max() || expires_after_access() || refreshes();
  }

  Duration after_write;
  Duration after_access;
  Duration refresh;
  std::function<TimePoint()> clock;
};

class TimerWheel;

// The deadlines of one shard's entries. It allocates nothing until Activate.
//
// A reader compares the entry's own deadlines with the clock, so expiry is exact whatever the
// wheel has got round to. The wheel only finds entries to reclaim. A hit moves the access deadline
// and leaves the timer alone; a timer that turns out to be early is set again.
//
// Methods require the shard's exclusive lock unless they say otherwise. All but the first four
// require active().
class LFU_EXPORT Expiry {
 public:
  explicit Expiry(const Timing& timing);
  ~Expiry();

  // Requires the shared lock.
  bool active() const { return wheel_ != nullptr; }

  // Nothing has expired before this time. Needs no lock.
  Instant due() const { return due_.Load(); }

  // Starts to keep deadlines. The entries already there never expire.
  void Activate(std::size_t slots, std::size_t size);
  void Deactivate() noexcept;

  // Keeps memory for `slots` entries. If it throws, there is room for the fewer of old and new.
  void Reserve(std::size_t slots);

  // Whether the entry is live now; if so and `use` is true, counts an access. Reads the clock only
  // if the entry can expire. Requires the shared lock.
  bool Check(Slot slot, bool use) {
    if (write_deadlines_[slot] == kNever && !timing_.expires_after_access()) return true;
    return CheckAt(slot, use, timing_.Now());
  }

  bool CheckAt(Slot slot, bool use, Instant now) {
    if (now >= write_deadlines_[slot]) return false;
    if (!timing_.expires_after_access()) return true;
    Relaxed<Instant>& deadline = access_deadlines_[slot];
    const Instant extended = use ? After(now, timing_.after_access) : 0;
    for (Instant seen = deadline.Load();;) {
      // Flagging a deadline that has passed stops a reader with an earlier time from reviving it.
      const Instant next = now >= seen ? kLapsed : std::max(seen, extended);
      if (next == seen || deadline.CompareExchange(seen, next)) return next != kLapsed;
    }
  }

  // Requires the shared lock.
  bool NeedsRefresh(Slot slot) const {
    return timing_.refreshes() && timing_.Now() >= refresh_times_[slot];
  }
  void PostponeRefresh(Slot slot, Instant now) noexcept;

  // Sets the deadlines of an entry written at `now`, which must have no timer. `ttl` is positive.
  void Start(Slot slot, Instant now, std::optional<Duration> ttl, bool use) noexcept;
  void Stop(Slot slot) noexcept;
  void Move(Slot from, Slot to) noexcept;

  // Returns an expired entry, or kNoSlot if there is none or `steps` runs down to 0.
  Slot FindExpired(Instant now, std::size_t& steps) noexcept;

  // Whether each of the first `size` slots has a timer no later than its deadline. For tests.
  bool Holds(std::size_t size) const;

 private:
  static constexpr Instant kLapsed = 0;

  void ReserveDeadlines(std::size_t slots);
  Instant Deadline(Slot slot) const;
  void PublishDue();

  std::unique_ptr<TimerWheel> wheel_;
  const Timing& timing_;
  std::vector<Instant> write_deadlines_;
  // Relaxed: racing readers agree through the one word, and the shard's lock orders the rest.
  std::vector<Relaxed<Instant>> access_deadlines_;
  std::vector<Instant> refresh_times_;
  // Relaxed: a hint, checked again under the lock.
  Relaxed<Instant> due_{kNever};
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_EXPIRY_H_
