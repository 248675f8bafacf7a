#ifndef LFU_STATS_H_
#define LFU_STATS_H_

#include <cstddef>
#include <cstdint>
#include <map>

namespace lfu {

// How often the entries have been used.
struct CacheStats {
  std::size_t size = 0;
  std::size_t capacity = 0;
  std::uint64_t min_freq = 1;                              // 1 when the cache is empty.
  std::map<std::uint64_t, std::size_t> freq_distribution;  // Entries by frequency. No zeros.
};

// The counters include every call that has returned, and never go back, not even on Clear.
struct CacheMetrics {
  std::size_t size = 0;
  std::size_t weight = 0;  // The same as `size` if there is no weigher.
  std::size_t capacity = 0;

  // Lookups by Get, Visit, GetMany and GetOrLoad. To wait for another's load is to miss.
  std::uint64_t hits = 0;
  std::uint64_t misses = 0;

  std::uint64_t evictions = 0;      // Values that left as kEvicted.
  std::uint64_t expirations = 0;    // Values that left as kExpired.
  std::uint64_t loads = 0;          // Loaders that have finished, refreshes and failures included.
  std::uint64_t load_failures = 0;  // Those that returned an error or threw.

  // Hits over lookups, or 0 before the first lookup.
  double HitRatio() const {
    return hits == 0 ? 0 : static_cast<double>(hits) / static_cast<double>(hits + misses);
  }
};

}  // namespace lfu

#endif  // LFU_STATS_H_
