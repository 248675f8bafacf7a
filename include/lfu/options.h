#ifndef LFU_OPTIONS_H_
#define LFU_OPTIONS_H_

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>

#include "absl/status/status.h"
#include "lfu/internal/base/duration.h"
#include "lfu/internal/base/port.h"

namespace lfu {

using Duration = std::chrono::nanoseconds;
using TimePoint = std::chrono::steady_clock::time_point;

// How a shard chooses the entry to evict.
enum class Policy {
  kLfu,       // The lowest frequency, then the least recently used. O(1).
  kLfuFifo,   // The lowest frequency, then the first inserted. O(log n).
  kLru,       // The least recently used. Every frequency is 1. O(1).
  kAdaptive,  // A self-tuning mix of frequency and recency. Frequencies are estimates. O(1).
};

// Why a value left the cache.
enum class RemovalCause {
  kEvicted,   // To make room, or because it is heavier than the whole capacity.
  kExpired,   // Its deadline had passed, whichever call found it.
  kRemoved,   // By Remove, RemoveIf, RemoveKeysIf, Compute or on_refresh_failure.
  kReplaced,  // By a newer value for its key.
  kCleared,   // By Clear.
};

// What becomes of the old value when its refresh fails.
enum class StaleValue { kKeep, kRemove };

// In place of a ttl: a live entry keeps its write deadline.
struct KeepTtl {
  // The ttl if the key is absent, in any std::chrono unit. Empty is the cache's usual one.
  internal::OptionalDuration if_new{};
};

// How long, in real time and any std::chrono unit, a call may wait for a load that it is not
// running itself. Zero or less does not wait.
struct WaitAtMost {
  internal::AnyDuration limit;
};

// What a miss costs, and so what kAdaptive makes least of when entries have weights.
enum class MissCost {
  kEqual,     // Every miss costs the same: the fewest misses.
  kByWeight,  // A miss costs its entry's weight: the least weight missed.
};

// How to build a Cache. Only the capacity is required:
//
//   lfu::Cache<int, std::string> cache({.capacity = 100, .policy = lfu::Policy::kAdaptive});
//
// The functions here are called from many threads at once.
template <class K, class V>
struct Options {
  // The most entries, or the most total weight if there is a weigher. From 1 to 2^62.
  std::size_t capacity = 0;

  // From 1 to 1,024, or 0 to choose from the capacity: 1 under 512, and up to 64.
  std::size_t shards = 0;

  Policy policy = Policy::kLfu;

  // The frequency at which counting stops, for kLfu and kLfuFifo. 0 is no cap.
  std::uint64_t max_frequency = 0;

  // An entry's weight, asked once for each value written. 0 counts as 1.
  std::function<std::size_t(const K&, const V&)> weigher{};

  // An entry expires this long after it was written. Zero is off, here and in the next two.
  Duration expire_after_write{};

  // An entry expires this long after it was inserted or last counted as used.
  Duration expire_after_access{};

  // GetOrLoad reloads an entry that was written this long ago.
  Duration refresh_after_write{};

  // Hears of every value that leaves, except for kReplaced.
  std::function<void(const K&, const V&)> on_evict{};

  // Hears of every value that leaves, exactly once.
  std::function<void(const K&, const V&, RemovalCause)> on_removal{};

  // Empty is the steady clock. It runs under a lock, and must not call the cache.
  std::function<TimePoint()> clock{};

  // Makes a one-thread run repeat, for integer or text keys or a deterministic Hash. Empty is
  // random.
  std::optional<std::uint64_t> hash_seed{};

  // The ttl of each value that is stored without one, in place of expire_after_write.
  std::function<Duration(const K&, const V&)> expire_after{};

  // From 0 to 1. Up to this share, at random, is taken off each lifetime that comes from
  // expire_after_write or expire_after, and off each wait for a refresh.
  double expiry_jitter = 0;

  // Hears, with no lock held, that a reload has failed. Empty is StaleValue::kKeep.
  std::function<StaleValue(const K&, const absl::Status&)> on_refresh_failure{};

  // For kAdaptive with a weigher.
  MissCost miss_cost = MissCost::kEqual;

  // Returns InvalidArgument, naming the field and its value, if a Cache would refuse these.
  absl::Status Validate() const;
};

namespace internal {

// The fields of Options that can be wrong.
struct CheckedOptions {
  std::size_t capacity;
  std::size_t shards;
  Policy policy;
  std::uint64_t max_frequency;
  Duration expire_after_write;
  Duration expire_after_access;
  Duration refresh_after_write;
  double expiry_jitter;
  MissCost miss_cost;
};

LFU_EXPORT absl::Status ValidateCapacity(std::size_t capacity);
LFU_EXPORT absl::Status ValidateOptions(const CheckedOptions& options);

}  // namespace internal

template <class K, class V>
absl::Status Options<K, V>::Validate() const {
  return internal::ValidateOptions({capacity, shards, policy, max_frequency, expire_after_write,
                                    expire_after_access, refresh_after_write, expiry_jitter,
                                    miss_cost});
}

}  // namespace lfu

#endif  // LFU_OPTIONS_H_
