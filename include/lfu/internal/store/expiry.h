// The deadlines of one shard's entries. It allocates nothing until Activate.
//
// A reader compares the entry's own deadlines with the clock, so expiry is exact whatever has been
// reclaimed. The tree only finds entries to reclaim. A hit moves the access deadline at once, and
// the tree hears of it when the hit is applied, so the tree is early for pending hits alone.

#ifndef LFU_INTERNAL_STORE_EXPIRY_H_
#define LFU_INTERNAL_STORE_EXPIRY_H_

#include <cstddef>
#include <cstdint>
#include <span>

#include "lfu/internal/base/clock.h"
#include "lfu/internal/base/column.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/relaxed.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/store/deadline_tree.h"
#include "lfu/internal/store/standing.h"
#include "lfu/internal/store/timing.h"

namespace lfu::internal {

enum class Age { kFresh, kDueForRefresh, kExpired };

// What a lookup wants of the deadlines.
enum class Purpose {
  kPeek,  // Whether the entry is live.
  kUse,   // That, and to count an access if so.
  kLoad,  // Those, and whether a refresh is due.
};

// The const methods are safe together. Those that take a slot require active().
class LFU_EXPORT Expiry {
 public:
  Expiry(const Timing& timing, std::uint64_t seed) : timing_(timing), random_(seed) {}
  void swap(Expiry& other) noexcept;

  bool active() const { return active_; }

  // Nothing expires before this time. Safe at any time.
  Instant due() const { return due_.Load(); }

  // Starts to keep deadlines, with room for `count`. The entries already there never expire.
  void Activate(std::size_t count);

  // Keeps memory for `count` entries. If it throws, there is room for the fewer of old and new.
  void Reserve(std::size_t count);

  // The entry's age now. Nearly always the coarse clock and one word for the whole shard can tell.
  template <Purpose kPurpose>
  LFU_INLINE Age Check(Slot slot) const {
    if (coarse_) [[likely]] {
      const Instant bound = SteadyClockBound();
      if ((bound < due() || bound < Filed(slot)) &&
          (kPurpose != Purpose::kLoad || bound < first_refresh_ || bound < refresh_times_[slot]))
          [[likely]] {
        return Age::kFresh;
      }
    }
    return CheckExactly(slot, kPurpose);
  }

  LFU_INLINE bool IsLiveAt(Slot slot, Instant now) const {
    return timing_.expires_after_access() ? AccessAt(slot, now, false) : now < Filed(slot);
  }

  LFU_INLINE void PrefetchSlot(Slot slot) const { tree_.PrefetchSlot(slot); }

  Instant Deadline(Slot slot) const;
  Instant WriteDeadline(Slot slot) const {
    return timing_.expires_after_access() ? write_deadlines_[slot] : tree_[slot];
  }

  // When a value written at `now` with this positive lifetime expires.
  LFU_INLINE Instant DeadlineFor(const Lifetime& lifetime, Instant now) noexcept {
    return After(now, lifetime.jitters ? Jittered(lifetime.ttl) : lifetime.ttl);
  }

  // Sets the deadlines of an entry written at `now`. `use` is false to leave the access deadline.
  LFU_INLINE void Start(Slot slot, Instant now, Instant write_deadline, bool use) noexcept {
    if (!plain_) [[unlikely]] {
      if (use && timing_.expires_after_access()) {
        access_deadlines_[slot].Store(After(now, timing_.after_access));
      }
      PostponeRefresh(slot, now);
      return SetWriteDeadline(slot, write_deadline);
    }
    if (tree_.Set(slot, write_deadline)) LowerDue();
  }

  void SetWriteDeadline(Slot slot, Instant deadline) noexcept;
  void PostponeRefresh(Slot slot, Instant now) noexcept;

  // An entry's times, counted from `start`.
  Times TimesOf(Slot slot, Instant start) const;

  // Gives a new entry the times that were taken `elapsed` nanoseconds before `now`, within this
  // cache's own limits. They must not have run out.
  void Resume(Slot slot, Instant now, const Times& times, std::uint64_t elapsed) noexcept;

  // Hides one entry from FindExpired, until Refile. It may be renumbered meanwhile, but not read.
  void Unfile(Slot slot) noexcept {
    unfiled_ = tree_[slot];
    tree_.Set(slot, kNever);
  }
  void Refile(Slot slot) noexcept {
    if (tree_.Set(slot, unfiled_)) LowerDue();
  }

  // Forgets `hole`, and renumbers `last` to take its place.
  void Close(Slot hole, Slot last) noexcept;

  // Tells the tree of hits. Safe beside the const methods, but not beside itself.
  void NoteAccesses(std::span<const Slot> used) noexcept;

  // Returns an expired entry, or kNoSlot if there is none.
  Slot FindExpired(Instant now) noexcept;

  // A guess at the next entry to expire, or kNoSlot.
  Slot GuessNext() noexcept { return tree_.earliest() == kNever ? kNoSlot : tree_.First(); }

  // Whether the first `size` slots, and only they, are filed in time. For tests.
  bool Holds(std::size_t size, std::size_t count) const;

 private:
  static constexpr Instant kLapsed = 0;

  LFU_INLINE Instant Filed(Slot slot) const { return late_ ? tree_[slot] : tree_.AsSet(slot); }

  Age CheckExactly(Slot slot, Purpose purpose) const;
  bool AccessAt(Slot slot, Instant now, bool use) const;
  Duration Jittered(Duration span) noexcept;

  // Readers share `due_`, so it is raised only when a search finds it too early.
  void LowerDue() noexcept {
    if (tree_.earliest() < due()) due_.Store(tree_.earliest());
  }

  const Timing& timing_;
  bool active_ = false;
  bool late_ = false;  // Whether there may be entries from before Activate.
  const bool coarse_ = !timing_.clock && !timing_.expires_after_access();
  const bool plain_ = !timing_.expires_after_access() && !timing_.refreshes();
  // Relaxed: the shard's lock orders it for readers, and for others it is a hint.
  Relaxed<Instant> due_{kNever};
  Instant first_refresh_ = kNever;  // No refresh is due before this.
  DeadlineTree tree_;

  Column<Instant> refresh_times_;
  // These two exist only with expire_after_access. Otherwise the tree has the write deadlines.
  Column<Instant> write_deadlines_;
  // Relaxed: racing readers agree through the one word, and the shard's lock orders the rest.
  Column<Relaxed<Instant>> access_deadlines_;
  Instant unfiled_ = kNever;
  std::uint64_t random_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_EXPIRY_H_
