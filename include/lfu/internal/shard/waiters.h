#ifndef LFU_INTERNAL_SHARD_WAITERS_H_
#define LFU_INTERNAL_SHARD_WAITERS_H_

#include <atomic>
#include <cstddef>
#include <memory>
#include <utility>

#include "absl/base/attributes.h"
#include "lfu/internal/base/port.h"

namespace lfu::internal {

// A caller that waits for a load, in any of the ways that load/ has.
class WaiterLink {
 public:
  WaiterLink() = default;
  WaiterLink(const WaiterLink&) = delete;
  WaiterLink& operator=(const WaiterLink&) = delete;
  virtual ~WaiterLink() = default;

 protected:
  // Says that it has stopped waiting, and holds nothing of the user's. A queue may then drop it.
  void MarkGone() { gone_.store(true); }

 private:
  friend class Waiters;

  std::atomic<bool> gone_{false};
  std::shared_ptr<WaiterLink> next_;
};

// A queue of them. All is O(1), amortised.
class Waiters {
 public:
  Waiters() = default;
  Waiters(const Waiters&) = delete;
  Waiters& operator=(const Waiters&) = delete;
  LFU_INLINE ~Waiters() {
    if (!empty()) [[unlikely]] {
      Clear();
    }
  }

  bool empty() const { return first_ == nullptr; }
  std::size_t size() const { return size_; }

  // Now and then drops those that have gone, or a load that hangs would collect them for ever.
  void Push(std::shared_ptr<WaiterLink> waiter) noexcept {
    if (size_ >= prune_at_) {
      for (std::size_t left = size_; left != 0; --left) {
        if (std::shared_ptr<WaiterLink> old = Pop(); !old->gone_.load()) Append(std::move(old));
      }
      prune_at_ = 2 * size_ + kFirstPrune;
    }
    Append(std::move(waiter));
  }

  // Requires !empty().
  std::shared_ptr<WaiterLink> Pop() noexcept {
    std::shared_ptr<WaiterLink> waiter = std::move(first_);
    first_ = std::move(waiter->next_);
    --size_;
    return waiter;
  }

  // Takes all of another queue's.
  void Adopt(Waiters& other) noexcept {
    while (!other.empty()) Append(other.Pop());
  }

  void Append(std::shared_ptr<WaiterLink> waiter) noexcept {
    std::shared_ptr<WaiterLink>& link = empty() ? first_ : last_->next_;
    link = std::move(waiter);
    last_ = link.get();
    ++size_;
  }

 private:
  static constexpr std::size_t kFirstPrune = 64;

  // One at a time, or the stack would grow with the queue.
  ABSL_ATTRIBUTE_NOINLINE void Clear() noexcept {
    while (!empty()) Pop();
  }

  std::shared_ptr<WaiterLink> first_;
  WaiterLink* last_ = nullptr;
  std::size_t size_ = 0;
  std::size_t prune_at_ = kFirstPrune;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_WAITERS_H_
