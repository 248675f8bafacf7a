#include "src/store/timer_wheel.h"

#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>

namespace lfu::internal {

void TimerWheel::Reserve(std::size_t slots) {
  const std::size_t before = lists_.slots();
  lists_.Reserve(slots);
  for (auto slot = static_cast<Slot>(before); slot < slots; ++slot) {
    lists_.Isolate(Lists::LinkOf(slot));
  }
}

void TimerWheel::Schedule(Slot slot, Instant deadline) {
  Cancel(slot);
  if (deadline == kNever) return;
  Link head = kDue;
  if (deadline > cursor_) {
    head = BucketFor(deadline, cursor_);
    Occupy(head);
  }
  lists_.PushNewest(head, Lists::LinkOf(slot));
}

void TimerWheel::Cancel(Slot slot) {
  lists_.Unlink(Lists::LinkOf(slot));
  lists_.Isolate(Lists::LinkOf(slot));
}

void TimerWheel::Move(Slot from, Slot to) {
  if (lists_.Alone(Lists::LinkOf(from))) return;
  lists_.Move(Lists::LinkOf(from), Lists::LinkOf(to));
  lists_.Isolate(Lists::LinkOf(from));
}

void TimerWheel::TurnTo(Instant now) {
  if (now < cursor_) return Rewind(now);
  for (Link bucket = FirstBucket(); bucket != kBuckets && StartOf(bucket) <= now;
       bucket = FirstBucket()) {
    Empty(bucket, kDue);
  }
  cursor_ = now;
}

// Seen from `now`, the timers that share the cursor's higher digits all belong in the cursor's own
// bucket. The others are filed correctly already.
void TimerWheel::Rewind(Instant now) {
  const Link home = BucketFor(cursor_, now);
  Occupy(home);
  for (Link bucket = FirstBucket(); bucket / kRadix < home / kRadix; bucket = FirstBucket()) {
    Empty(bucket, home);
  }
  cursor_ = now;
}

Slot TimerWheel::FirstDue() const {
  return lists_.Alone(kDue) ? kNoSlot : Lists::SlotOf(lists_.Oldest(kDue));
}

Instant TimerWheel::Earliest() const {
  if (!lists_.Alone(kDue)) return 0;
  const Link bucket = FirstBucket();
  return bucket == kBuckets ? kNever : StartOf(bucket);
}

Link TimerWheel::BucketFor(Instant time, Instant cursor) {
  const auto digit = static_cast<Link>(std::bit_width(time ^ cursor) - 1) / kDigitBits;
  return digit * kRadix + static_cast<Link>(time >> digit * kDigitBits) % kRadix;
}

void TimerWheel::Occupy(Link bucket) { occupied_[bucket / 64] |= std::uint64_t{1} << bucket % 64; }

void TimerWheel::Empty(Link bucket, Link into) {
  lists_.Splice(bucket, into);
  occupied_[bucket / 64] &= ~(std::uint64_t{1} << bucket % 64);
}

Link TimerWheel::FirstBucket() const {
  for (Link word = 0; word < occupied_.size(); ++word) {
    if (occupied_[word] == 0) continue;
    return word * 64 + static_cast<Link>(std::countr_zero(occupied_[word]));
  }
  return kBuckets;
}

Instant TimerWheel::StartOf(Link bucket) const {
  const Link shift = bucket / kRadix * kDigitBits;
  return ((cursor_ >> shift) / kRadix * kRadix + bucket % kRadix) << shift;
}

bool TimerWheel::Holds(std::size_t size, const std::function<Instant(Slot)>& deadline_of) const {
  bool ok = true;
  for (Link head = 0; head <= kDue; ++head) {
    ok = ok && lists_.Verify(head, size, [&](Link link) {
      if (head == kDue) return true;
      const bool flagged = (occupied_[head / 64] >> head % 64 & 1) != 0;
      return flagged && StartOf(head) <= deadline_of(Lists::SlotOf(link));
    });
  }
  for (Slot slot = 0; slot < size; ++slot) {
    ok = ok && (deadline_of(slot) == kNever || !lists_.Alone(Lists::LinkOf(slot)));
  }
  return ok;
}

}  // namespace lfu::internal
