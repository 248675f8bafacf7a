// Small numbers for threads. A thread takes the lowest free one at its first call and gives it back
// when it exits, so the numbers stay as dense as the live threads, however many have come and gone.
//
// Each shared object may have its own copy of all this. See Lanes for how they agree.

#ifndef LFU_INTERNAL_BASE_THREAD_NUMBER_H_
#define LFU_INTERNAL_BASE_THREAD_NUMBER_H_

#include <atomic>
#include <bit>
#include <cstdint>

#include "absl/base/attributes.h"
#include "lfu/internal/base/port.h"

namespace lfu::internal {

class ThreadNumber {
 public:
  // No two threads have the same number below this. A thread that finds none free, or that is
  // exiting, has one from here up, and its remainder by kUnique never changes.
  static constexpr std::uint32_t kUnique = 256;

  // The calling thread's number, or more than any if it has none yet.
  LFU_INLINE static std::uint32_t Peek() { return number_; }

  ABSL_ATTRIBUTE_NOINLINE static std::uint32_t Get() {
    if (number_ == kNone) number_ = Take();
    return number_;
  }

  // Tells this copy of the numbering from those in other shared objects.
  static const void* Identity() { return &taken_; }

 private:
  static constexpr std::uint32_t kNone = ~std::uint32_t{0};

#if defined(_WIN32)
  // MinGW frees a thread's variables before it runs their destructors, so a Lease cannot work.
  static std::uint32_t Take() {
    const std::uint32_t number = NumberOfThisThread(kUnique);
    return number < kUnique ? number : kUnique + overflow_.fetch_add(1) % kUnique;
  }
#else
  struct Lease {
    ~Lease() {
      taken_[number_ / 64].fetch_and(~(std::uint64_t{1} << number_ % 64));
      number_ += kUnique;
    }
  };

  static std::uint32_t Take() {
    for (std::uint32_t word = 0; word < kUnique / 64; ++word) {
      for (std::uint64_t bits = taken_[word].load(); ~bits != 0;) {
        if (!taken_[word].compare_exchange_weak(bits, bits | (bits + 1))) continue;
        static thread_local const Lease lease;
        return word * 64 + static_cast<std::uint32_t>(std::countr_one(bits));
      }
    }
    return kUnique + overflow_.fetch_add(1) % kUnique;
  }
#endif

  // It has no destructor, so it needs no guard and is valid while the thread exits.
  static inline thread_local std::uint32_t number_ = kNone;
  static inline std::atomic<std::uint64_t> taken_[kUnique / 64];
  static inline std::atomic<std::uint32_t> overflow_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_BASE_THREAD_NUMBER_H_
