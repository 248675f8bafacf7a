#ifndef LFU_INTERNAL_SHARD_NOTICES_H_
#define LFU_INTERNAL_SHARD_NOTICES_H_

#include <cstddef>
#include <exception>
#include <functional>
#include <type_traits>
#include <utility>

#include "absl/container/inlined_vector.h"
#include "lfu/internal/base/port.h"
#include "lfu/options.h"

namespace lfu::internal {

template <class K, class V>
struct Listeners {
  bool any() const { return on_evict || on_removal; }

  // Calls both even if one throws. Keeps the first exception in `error`, unless that has one.
  void Tell(const K& key, const V& value, RemovalCause cause, std::exception_ptr& error) const {
    const auto call = [&error](auto&& listener) {
      std::exception_ptr thrown = Capture(listener);
      if (!error) error = std::move(thrown);
    };
    if (on_evict && cause != RemovalCause::kReplaced) call([&] { on_evict(key, value); });
    if (on_removal) call([&] { on_removal(key, value, cause); });
  }

  // Calls both, then throws the first exception.
  void Tell(const K& key, const V& value, RemovalCause cause) const {
    std::exception_ptr error;
    Tell(key, value, cause, error);
    if (error) std::rethrow_exception(error);
  }

  std::function<void(const K&, const V&)> on_evict;
  std::function<void(const K&, const V&, RemovalCause)> on_removal;
};

// The entries that one call has removed, kept until it holds no lock. Only then are they reported
// and destroyed.
template <class Item>
class Notices {
 public:
  using Audience = Listeners<decltype(Item::key), decltype(Item::value)>;

  // Calls `work(notices)` and delivers them, whether or not it throws. Then throws the first
  // exception, from `work` or from a listener.
  template <class F>
  LFU_INLINE static void Around(const Audience& listeners, F&& work) {
    Notices notices(listeners);
    std::exception_ptr error = Capture([&] { work(notices); });
    for (const Notice& notice : notices.notices_) {
      listeners.Tell(notice.entry.key, notice.entry.value, notice.cause, error);
    }
    if (error) std::rethrow_exception(error);
  }

  // Call this before removing entries, so that a failed allocation cannot lose one.
  void Reserve(std::size_t more) {
    if (wanted_) notices_.reserve(notices_.size() + more);
  }

  void Add(Item&& entry, RemovalCause cause) noexcept {
    if (wanted_) notices_.push_back({std::move(entry), cause});
  }

  // How many entries have been evicted, wanted or not.
  std::size_t evictions() const { return evictions_; }
  void CountEviction() { ++evictions_; }

 private:
  struct Notice {
    Item entry;
    RemovalCause cause;
  };

  // Enough for an ordinary write and the expired entries that it reclaims, stack permitting.
  static constexpr std::size_t kInline = sizeof(Item) <= 1024 ? 6 : 1;

  explicit Notices(const Audience& listeners)
      : wanted_(!std::is_trivially_destructible_v<Item> || listeners.any()) {}

  const bool wanted_;
  std::size_t evictions_ = 0;
  absl::InlinedVector<Notice, kInline> notices_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_NOTICES_H_
