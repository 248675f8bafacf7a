// How a call goes over a whole cache and leaves it in use: in short batches, each under one shard's
// lock. Between them it delivers its notices, and lets in those who have been waiting.

#ifndef LFU_INTERNAL_OPS_BATCHES_H_
#define LFU_INTERNAL_OPS_BATCHES_H_

#include <algorithm>
#include <cstddef>

#include "lfu/internal/base/clock.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/shard/notices.h"
#include "lfu/internal/shard/read_guard.h"
#include "lfu/internal/shard/write_guard.h"
#include "lfu/internal/store/cursor.h"

namespace lfu::internal {

// The most entries in a batch: some microseconds of work, and little memory for their notices.
template <class Item>
inline constexpr std::size_t kBatchOf = std::clamp<std::size_t>((64 << 10) / sizeof(Item), 1, 256);

// The batches of one call. A listener's exception does not stop them, and any other does. Finish
// throws the first.
template <class Core>
class Batches {
 public:
  explicit Batches(Core& core) : departures_(core.listeners()) {}

  bool stopped() const { return stopped_; }

  // Calls `step(departures)`, and then the listeners, until it returns false.
  template <class F>
  void Repeat(F&& step) {
    for (bool more = true; more && !stopped_; departures_.Deliver(error_)) {
      stopped_ = !error_.Try([&] { more = step(departures_); });
    }
  }

  // Likewise with `step(guard, departures)`, under the shard's exclusive lock.
  template <class F>
  void RepeatIn(typename Core::ShardType& shard, F&& step) {
    Repeat([&](auto& departures) {
      shard.lock().LetOthersIn();
      return step(WriteGuard(shard), departures);
    });
  }

  void Finish() const { error_.Rethrow(); }

 private:
  FirstError error_;
  bool stopped_ = false;
  typename Core::Departures departures_;
};

// Meets, once each, the entries that stay in a shard from its start to its end, and no newer ones.
// It is made and destroyed with no lock held.
template <class Shard>
class Walk {
 public:
  // First calls `prepare(guard)`, a batch at a time, until it returns false. Its last call is under
  // the same lock that fixes which entries are to be met.
  template <class F>
  Walk(Shard& shard, F&& prepare) : shard_(shard) {
    for (;; shard.lock().LetOthersIn()) {
      if (const std::size_t size = shard.evictable(); size >= cursor_.room()) {
        cursor_.Reserve(size + size / 8 + 1);
      }
      const WriteGuard guard(shard);
      if (guard.view().size() > cursor_.room() || prepare(guard)) continue;
      cursor_.Start(guard.view().size());
      guard.cursors().Add(cursor_);
      return;
    }
  }
  explicit Walk(Shard& shard)
      : Walk(shard, [](const WriteGuard<Shard>& /*guard*/) { return false; }) {}
  Walk(const Walk&) = delete;
  Walk& operator=(const Walk&) = delete;
  ~Walk() { WriteGuard(shard_).cursors().Remove(cursor_); }

  // Calls `f(slot)`, which may remove that entry, for the next batch. Returns true if there are
  // more. Requires the shard's lock, of either kind.
  template <class F>
  bool Advance(F&& f) {
    for (std::size_t left = kBatchOf<typename Shard::Item>; left != 0 && !cursor_.done(); --left) {
      if (const Slot slot = cursor_.Step(); slot != kNoSlot) f(slot);
    }
    return !cursor_.done();
  }

 private:
  Shard& shard_;
  Cursor cursor_;
};

// Calls `f(entry)` for each live entry, under its shard's shared lock.
template <class Core, class F>
void ReadAll(Core& core, F&& f) {
  for (auto& shard : core.shards()) {
    const auto visitor = [&](const auto& guard) {
      return [&f, &store = guard.store(), now = guard.Now()](Slot slot) {
        if (store.IsLiveAt(slot, now)) f(store[slot]);
      };
    };
    Stripe& stripe = shard.MyStripe();
    if (const ReadGuard guard(shard, stripe);
        guard.store().size() <= kBatchOf<typename Core::Item>) {
      const auto visit = visitor(guard);
      for (Slot slot = 0; slot < guard.store().size(); ++slot) visit(slot);
      continue;
    }
    Walk walk(shard);
    while (walk.Advance(visitor(ReadGuard(shard, stripe)))) {
    }
  }
}

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_OPS_BATCHES_H_
