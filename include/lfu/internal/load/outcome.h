#ifndef LFU_INTERNAL_LOAD_OUTCOME_H_
#define LFU_INTERNAL_LOAD_OUTCOME_H_

#include <concepts>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

#include "absl/base/config.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/internal/base/as_value.h"
#include "lfu/internal/base/port.h"

namespace lfu::internal {

// The ways in which the cache itself fails a load or a wait.
enum class LoadError { kCircular, kTimedOut, kAbandoned, kCancelled, kCacheGone, kLeftOut };

LFU_EXPORT absl::Status ToStatus(LoadError error);
LFU_EXPORT bool IsCallerOnly(const absl::Status& status);

// Copies a status without sharing its reference count. That count is kept inside Abseil's compiled
// code, so a user's ThreadSanitizer would take two threads' use of it for a race.
LFU_EXPORT absl::Status Unshared(const absl::Status& status);

// Unknown, with what the exception says. `what` may be null.
LFU_EXPORT absl::Status ExceptionStatus(const char* what);

inline absl::Status ToStatus([[maybe_unused]] const std::exception_ptr& exception) {
#if defined(__cpp_exceptions)
  try {
    std::rethrow_exception(exception);
  } catch (const std::exception& thrown) {
    return ExceptionStatus(thrown.what());
  } catch (...) {  // It has no message to give.
  }
#endif
  return ExceptionStatus(nullptr);
}

// An exception cannot be copied, and its reference count is inside the compiled C++ runtime.
// ThreadSanitizer would take the last catcher's freeing of it for a race with the others, so under
// that tool alone an exception that threads share is never freed.
inline void MarkShared([[maybe_unused]] const std::exception_ptr& exception) noexcept {
#if defined(ABSL_HAVE_THREAD_SANITIZER)
  alignas(std::exception_ptr) char never_destroyed[sizeof(std::exception_ptr)];
  std::construct_at(reinterpret_cast<std::exception_ptr*>(never_destroyed), exception);
#endif
}

// What a loader gave: an exception, or else a result. Neither, if its thread was cancelled.
template <class V>
struct Outcome {
  template <class F, class K>
  LFU_INLINE void Run(F& load, const K& key) {
    exception = Capture([&]() LFU_INLINE {
      auto&& loaded = std::invoke(load, key);
      // Or GCC warns that emplace may destroy a result that was never made.
      Assume(!result.has_value());
      if constexpr (std::same_as<std::remove_cvref_t<decltype(loaded)>, V>) {
        result.emplace(kAsValue, std::forward<decltype(loaded)>(loaded));
      } else {
        result.emplace(std::forward<decltype(loaded)>(loaded));
      }
    });
  }

  bool ok() const { return result && result->ok(); }
  bool caller_only() const { return result && !result->ok() && IsCallerOnly(result->status()); }

  // Requires !ok().
  absl::Status Failure() const {
    if (exception) return ToStatus(exception);
    return result ? Unshared(result->status()) : ToStatus(LoadError::kAbandoned);
  }

  // For another thread. An exception comes as Unknown.
  absl::StatusOr<V> Copy() const {
    if (!ok()) return Failure();
    return absl::StatusOr<V>(kAsValue, **result);
  }

  // For the one who owns it. An exception is thrown.
  LFU_INLINE absl::StatusOr<V> Take() {
    if (exception) std::rethrow_exception(exception);
    return std::move(*result);
  }

  std::exception_ptr exception{};
  std::optional<absl::StatusOr<V>> result{};
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_LOAD_OUTCOME_H_
