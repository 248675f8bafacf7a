#ifndef LFU_INTERNAL_BASE_RELAXED_H_
#define LFU_INTERNAL_BASE_RELAXED_H_

#include <atomic>

#include "lfu/internal/base/port.h"

namespace lfu::internal {

// An atomic that orders no other memory. Each declaration of one says why that is enough.
template <class T>
class Relaxed {
 public:
  Relaxed() = default;
  explicit Relaxed(T value) : value_(value) {}
  Relaxed(const Relaxed& other) : value_(other.Load()) {}
  Relaxed& operator=(const Relaxed& other) {
    Store(other.Load());
    return *this;
  }

  LFU_INLINE T Load() const { return value_.load(std::memory_order_relaxed); }
  LFU_INLINE void Store(T value) { value_.store(value, std::memory_order_relaxed); }

  // Exact only while writers exclude each other, and far cheaper than FetchAdd.
  LFU_INLINE void Increment() { Store(Load() + 1); }

  void FetchAdd(T amount) { value_.fetch_add(amount, std::memory_order_relaxed); }
  bool CompareExchange(T& expected, T desired) {
    return value_.compare_exchange_weak(expected, desired, std::memory_order_relaxed);
  }

 private:
  std::atomic<T> value_{};
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_BASE_RELAXED_H_
