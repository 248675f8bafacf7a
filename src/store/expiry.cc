#include "lfu/internal/store/expiry.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "lfu/internal/base/hash.h"

namespace lfu::internal {

void Expiry::swap(Expiry& other) noexcept {
  std::swap(active_, other.active_);
  std::swap(late_, other.late_);
  std::swap(due_, other.due_);
  std::swap(first_refresh_, other.first_refresh_);
  std::swap(tree_, other.tree_);
  refresh_times_.swap(other.refresh_times_);
  write_deadlines_.swap(other.write_deadlines_);
  access_deadlines_.swap(other.access_deadlines_);
}

void Expiry::Activate(std::size_t count) {
  // Only a cache with no durations of its own has entries by now, so only the tree is in use.
  Reserve(count);
  active_ = true;
  late_ = count != 0;
}

void Expiry::Reserve(std::size_t count) {
  tree_.Reserve(count);
  if (timing_.refreshes()) refresh_times_.Refit(count);
  if (timing_.expires_after_access()) {
    write_deadlines_.Refit(count);
    access_deadlines_.Refit(count);
  }
}

Age Expiry::CheckExactly(Slot slot, Purpose purpose) const {
  const bool refreshes = purpose == Purpose::kLoad && timing_.refreshes();
  const bool by_access = timing_.expires_after_access();
  if (!refreshes && !by_access && Filed(slot) == kNever) return Age::kFresh;
  const Instant now = timing_.Now();
  if (by_access ? !AccessAt(slot, now, purpose != Purpose::kPeek) : now >= Filed(slot)) {
    return Age::kExpired;
  }
  return refreshes && now >= refresh_times_[slot] ? Age::kDueForRefresh : Age::kFresh;
}

bool Expiry::AccessAt(Slot slot, Instant now, bool use) const {
  if (now >= write_deadlines_[slot]) return false;
  Relaxed<Instant>& deadline = access_deadlines_[slot];
  const Instant extended = use ? After(now, timing_.after_access) : 0;
  for (Instant seen = deadline.Load();;) {
    // Flagging a deadline that has passed stops a reader with an earlier time from reviving it.
    const Instant next = now >= seen ? kLapsed : std::max(seen, extended);
    if (next == seen || deadline.CompareExchange(seen, next)) return next != kLapsed;
  }
}

Instant Expiry::Deadline(Slot slot) const {
  if (!timing_.expires_after_access()) return tree_[slot];
  return std::min(write_deadlines_[slot], access_deadlines_[slot].Load());
}

void Expiry::SetWriteDeadline(Slot slot, Instant deadline) noexcept {
  if (timing_.expires_after_access()) {
    write_deadlines_[slot] = deadline;
    deadline = Deadline(slot);
  }
  if (tree_.Set(slot, deadline)) LowerDue();
}

void Expiry::PostponeRefresh(Slot slot, Instant now) noexcept {
  if (!timing_.refreshes()) return;
  const Instant time = After(now, Jittered(timing_.refresh));
  refresh_times_[slot] = time;
  if (time < first_refresh_) first_refresh_ = time;
}

Times Expiry::TimesOf(Slot slot, Instant start) const {
  const auto until = [&](Instant time) {
    return time == kNever ? kUnstated : SaturatingDifference(time, start);
  };
  Times times{.write_left = until(WriteDeadline(slot))};
  if (timing_.expires_after_access()) times.access_left = until(access_deadlines_[slot].Load());
  if (timing_.refreshes() && refresh_times_[slot] != kNever) {
    times.age = SaturatingDifference(After(start, timing_.refresh), refresh_times_[slot]);
  }
  return times;
}

void Expiry::Resume(Slot slot, Instant now, const Times& times, std::uint64_t elapsed) noexcept {
  const auto deadline = [&](std::uint64_t left) {
    if (left == kUnstated || std::cmp_greater(left - elapsed, kForever.count())) return kNever;
    return After(now, Duration(static_cast<Duration::rep>(left - elapsed)));
  };
  Instant by_write = deadline(times.write_left);
  if (by_write > After(now, timing_.after_write)) {
    by_write = After(now, Jittered(timing_.after_write));
  }
  const Instant by_access = std::min(deadline(times.access_left), After(now, timing_.after_access));
  if (timing_.expires_after_access()) access_deadlines_[slot].Store(by_access);
  SetWriteDeadline(slot, timing_.expires_after_access() ? by_write : std::min(by_write, by_access));

  if (!timing_.refreshes() || times.age == kUnstated) return PostponeRefresh(slot, now);
  refresh_times_[slot] =
      SaturatingDifference(After(now, timing_.refresh), SaturatingSum(times.age, elapsed));
  first_refresh_ = std::min(first_refresh_, refresh_times_[slot]);
}

void Expiry::Close(Slot hole, Slot last) noexcept {
  if (hole != last) {
    tree_.Set(hole, tree_[last]);
    if (timing_.refreshes()) refresh_times_[hole] = refresh_times_[last];
    if (timing_.expires_after_access()) {
      write_deadlines_[hole] = write_deadlines_[last];
      access_deadlines_[hole] = access_deadlines_[last];
    }
  }
  tree_.Set(last, kNever);
}

void Expiry::NoteAccesses(std::span<const Slot> used) noexcept {
  for (const Slot slot : used) {
    if (const Instant deadline = Deadline(slot); deadline > tree_[slot]) tree_.Set(slot, deadline);
  }
}

Slot Expiry::FindExpired(Instant now) noexcept {
  while (tree_.earliest() <= now) {
    const Slot slot = tree_.First();
    if (Deadline(slot) <= now) return slot;
    tree_.Set(slot, Deadline(slot));
  }
  if (due() != tree_.earliest()) due_.Store(tree_.earliest());
  return kNoSlot;
}

bool Expiry::Holds(std::size_t size, std::size_t count) const {
  for (Slot slot = 0; slot < count; ++slot) {
    // A lapsed entry has lost the deadline that it was filed under.
    const bool in_time = slot < size ? tree_[slot] <= Deadline(slot) || Deadline(slot) == kLapsed
                                     : tree_[slot] == kNever;
    if (!in_time) return false;
  }
  return due() <= tree_.earliest() && tree_.IsSound();
}

Duration Expiry::Jittered(Duration span) noexcept {
  if (timing_.jitter == 0 || span == kForever) return span;
  const double share = timing_.jitter * static_cast<double>(Mix(++random_) >> 11) * 0x1p-53;
  // The share is under 1, so the cut fits. A nanosecond is left, since zero would not be stored.
  const auto cut = static_cast<Duration::rep>(share * static_cast<double>(span.count()));
  return Duration(std::max<Duration::rep>(span.count() - cut, 1));
}

}  // namespace lfu::internal
