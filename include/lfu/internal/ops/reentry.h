#ifndef LFU_INTERNAL_OPS_REENTRY_H_
#define LFU_INTERNAL_OPS_REENTRY_H_

#include "lfu/internal/base/port.h"

namespace lfu::internal {

// Marks the thread as running a user's function under one of a cache's locks, so that a call back
// into that cache aborts with a message instead of deadlocking now and then. Under NDEBUG it does
// nothing. No shared state depends on it, so builds with and without NDEBUG can be mixed.
class NoReentry {
 public:
  NoReentry(const NoReentry&) = delete;
  NoReentry& operator=(const NoReentry&) = delete;

  explicit NoReentry(const void* cache) : cache_(cache) {
    if constexpr (kEnabled) {
      outer_ = innermost_;
      innermost_ = this;
    }
  }

  ~NoReentry() {
    if constexpr (kEnabled) innermost_ = outer_;
  }

  static void Check(const void* cache) {
    for (const NoReentry* scope = kEnabled ? innermost_ : nullptr; scope; scope = scope->outer_) {
      if (scope->cache_ == cache) {
        Abort(
            "a function given to Visit, Compute, ForEach, RemoveIf or RemoveKeysIf must not call "
            "the cache");
      }
    }
  }

 private:
#ifdef NDEBUG
  static constexpr bool kEnabled = false;
#else
  static constexpr bool kEnabled = true;
#endif

  // A plain pointer has no destructor, so this works while the thread exits.
  static inline thread_local const NoReentry* innermost_ = nullptr;

  const void* const cache_;
  const NoReentry* outer_ = nullptr;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_OPS_REENTRY_H_
