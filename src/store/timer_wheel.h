// A hierarchical timer wheel (Varghese and Lauck, SOSP 1987) that reaches down to the nanosecond.
//
// Read a time as 16 hexadecimal digits. A timer is filed under the highest digit in which it
// differs from the cursor, and that digit's value. Taken in that order the 256 buckets are in
// order of time. Advancing the cursor splices each bucket that it reaches onto the due list, whose
// timers may have fired. The owner schedules those that have not again, and they land at a lower
// digit. So a timer is handled at most 16 times, and none fires early or late.

#ifndef LFU_SRC_STORE_TIMER_WHEEL_H_
#define LFU_SRC_STORE_TIMER_WHEEL_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>

#include "lfu/internal/base/slot.h"
#include "lfu/internal/store/expiry.h"
#include "src/policy/rings.h"

namespace lfu::internal {

class TimerWheel {
 public:
  void Reserve(std::size_t slots);

  // Replaces the slot's timer, if it has one. kNever sets none.
  void Schedule(Slot slot, Instant deadline);
  void Cancel(Slot slot);

  // `to` must have no timer.
  void Move(Slot from, Slot to);

  // Moves the cursor to `now`, which is behind it if the user's clock has gone back.
  void TurnTo(Instant now);

  // The first slot on the due list, or kNoSlot.
  Slot FirstDue() const;

  // No timer fires before this.
  Instant Earliest() const;

  // Whether the slots below `size` with a deadline, and no others, have timers that are not late.
  bool Holds(std::size_t size, const std::function<Instant(Slot)>& deadline_of) const;

 private:
  static constexpr Link kDigitBits = 4;
  static constexpr Link kRadix = 1 << kDigitBits;
  static constexpr Link kBuckets = kRadix * 64 / kDigitBits;
  static constexpr Link kDue = kBuckets;
  using Lists = Rings<PlainNode, kBuckets + 1>;

  // Requires time > cursor.
  static Link BucketFor(Instant time, Instant cursor);

  void Rewind(Instant now);
  void Occupy(Link bucket);
  void Empty(Link bucket, Link into);

  // The earliest bucket that may hold timers, or kBuckets.
  Link FirstBucket() const;
  Instant StartOf(Link bucket) const;

  Lists lists_;
  std::array<std::uint64_t, kBuckets / 64> occupied_{};  // Cancel leaves a bit set.
  Instant cursor_ = 0;
};

}  // namespace lfu::internal

#endif  // LFU_SRC_STORE_TIMER_WHEEL_H_
