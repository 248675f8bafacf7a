#ifndef LFU_INTERNAL_SHARD_NOTICES_H_
#define LFU_INTERNAL_SHARD_NOTICES_H_

#include <algorithm>
#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

#include "absl/base/attributes.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/unless_done.h"
#include "lfu/internal/shard/nesting.h"
#include "lfu/options.h"

namespace lfu::internal {

// The first of the exceptions that a call meets on its way, to be thrown once it has finished.
class FirstError {
 public:
  // Calls `f`, and returns false if it threw.
  template <class F>
  LFU_INLINE bool Try(F&& f) {
    std::exception_ptr thrown = Capture(f);
    if (!thrown) [[likely]] {
      return true;
    }
    if (!error_) error_ = std::move(thrown);
    return false;
  }

  LFU_INLINE void Rethrow() const {
    if (error_) [[unlikely]] {
      std::rethrow_exception(error_);
    }
  }

 private:
  std::exception_ptr error_;
};

template <class K, class V>
struct Listeners {
  // Calls both, even if one throws or the thread is cancelled.
  void Tell(const K& key, const V& value, RemovalCause cause, FirstError& error) const {
    const auto tell_removal = [&] {
      if (on_removal) error.Try([&] { on_removal(key, value, cause); });
    };
    if (on_evict && cause != RemovalCause::kReplaced) {
      UnlessDone cancelled(tell_removal);
      error.Try([&] { on_evict(key, value); });
      cancelled.Done();
    }
    tell_removal();
  }

  // Calls both, then throws the first exception.
  void Tell(const K& key, const V& value, RemovalCause cause) const {
    const Nesting nesting;
    FirstError error;
    Tell(key, value, cause, error);
    error.Rethrow();
  }

  std::function<void(const K&, const V&)> on_evict;
  std::function<void(const K&, const V&, RemovalCause)> on_removal;
  const bool any = on_evict || on_removal;
};

// The entries that one call has removed, kept until it holds no lock. Only then are they reported
// and destroyed.
template <class Item>
class Notices {
 public:
  using Audience = Listeners<typename Item::Key, typename Item::Value>;

  LFU_INLINE explicit Notices(const Audience& listeners) : listeners_(listeners) {}
  Notices(const Notices&) = delete;
  Notices& operator=(const Notices&) = delete;

  // Some are left only if the thread is being cancelled.
  LFU_INLINE ~Notices() {
    if (next_ != end_ || first_ != InPlace()) [[unlikely]] {
      Abandon();
    }
  }

  // Calls `work(notices)` and delivers them, whether or not it throws. Then throws the first
  // exception, from `work` or from a listener.
  template <class F>
  LFU_INLINE static void Around(const Audience& listeners, F&& work) {
    FirstError error;
    Notices notices(listeners);
    error.Try([&]() LFU_INLINE { work(notices); });
    notices.Deliver(error);
    error.Rethrow();
  }

  // Call this before removing entries, so that a failed allocation cannot lose one.
  LFU_INLINE void Reserve(std::size_t more) {
    if (listeners_.any) Item::Prepare(scratch_);
    if (static_cast<std::size_t>(limit_ - end_) < more) [[unlikely]] {
      Grow(more);
    }
  }

  LFU_INLINE void Add(Item&& entry, RemovalCause cause) noexcept {
    if (!std::is_trivially_destructible_v<Item> || listeners_.any) {
      ::new (end_++) Notice(std::move(entry), cause);  // GCC would not inline construct_at.
    }
  }

  // Reports and destroys them, in order. Requires that no lock is held.
  LFU_INLINE void Deliver(FirstError& error) {
    if (next_ == end_) return;
    if (listeners_.any || Nesting::IsDeep()) return DeliverToListeners(error);
    const Nesting nesting;
    std::destroy(first_, end_);
    end_ = first_;
  }

  // How many entries have been evicted, kept here or not.
  std::size_t evictions() const { return evictions_; }
  void CountEviction() { ++evictions_; }

 private:
  struct Notice {
    LFU_INLINE Notice(Item&& gone, RemovalCause why) noexcept
        : entry(std::move(gone)), cause(why) {}

    Item entry;
    RemovalCause cause;
  };

  // Takes the notices of the calls that are nested in a deep one.
  struct Backlog : Nesting::Collector {
    explicit Backlog(const Audience& listeners) : Collector(&listeners), notices(listeners) {}

    Notices notices;
  };

  // Enough for an ordinary write and the expired entries that it reclaims, stack permitting.
  static constexpr std::size_t kInPlace = sizeof(Item) <= 1024 ? 6 : 1;

  Notice* InPlace() { return reinterpret_cast<Notice*>(in_place_); }

  ABSL_ATTRIBUTE_NOINLINE void DeliverToListeners(FirstError& error) {
    if (!Nesting::IsDeep()) return TellEach(error);
    if (auto* const outer = static_cast<Backlog*>(Nesting::Collector::For(&listeners_))) {
      if (Capture([&] { MoveTo(outer->notices); })) TellEach(error);
      return;
    }
    Backlog backlog(listeners_);
    TellEach(error);
    backlog.notices.TellEach(error);
  }

  // More may be added meanwhile.
  void TellEach(FirstError& error) {
    const Nesting nesting;
    while (next_ != end_) {
      const Notice notice(std::move(*next_));
      std::destroy_at(next_++);
      if (next_ == end_) next_ = end_ = first_;
      if (!listeners_.any) continue;
      listeners_.Tell(notice.entry.key(scratch_), notice.entry.value(), notice.cause, error);
    }
  }

  void MoveTo(Notices& other) {
    other.Reserve(static_cast<std::size_t>(end_ - next_));
    other.end_ = std::uninitialized_move(next_, end_, other.end_);
    std::destroy(next_, end_);
    next_ = end_ = first_;
  }

  ABSL_ATTRIBUTE_NOINLINE void Grow(std::size_t more) {
    const auto count = static_cast<std::size_t>(end_ - next_);
    const std::size_t room = count + (std::max)(count, more);
    Notice* const grown = std::allocator<Notice>().allocate(room);
    std::uninitialized_move(next_, end_, grown);
    std::destroy(next_, end_);
    Free();
    next_ = first_ = grown;
    end_ = grown + count;
    limit_ = grown + room;
  }

  void Free() {
    if (first_ == InPlace()) return;
    std::allocator<Notice>().deallocate(first_, static_cast<std::size_t>(limit_ - first_));
  }

  ABSL_ATTRIBUTE_NOINLINE void Abandon() {
    FirstError ignored;
    TellEach(ignored);
    Free();
  }

  const Audience& listeners_;
  Notice* first_ = InPlace();
  Notice* next_ = first_;  // The next to deliver.
  Notice* end_ = first_;
  Notice* limit_ = first_ + kInPlace;
  std::size_t evictions_ = 0;
  [[no_unique_address]] typename Item::Scratch scratch_;
  alignas(Notice) std::byte in_place_[kInPlace * sizeof(Notice)];
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_NOTICES_H_
