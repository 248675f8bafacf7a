// Renders metrics in the Prometheus text format, to be served as "text/plain; version=0.0.4".
//
//   std::string page = lfu::ToPrometheus({{"users", users.Metrics()}, {"ads", ads.Metrics()}});
//
// Each sample has the label cache="NAME". The counters are lfu_hits_total, lfu_misses_total,
// lfu_evictions_total, lfu_expirations_total, lfu_loads_total and lfu_load_failures_total. The
// gauges are lfu_entries, lfu_weight and lfu_capacity.

#ifndef LFU_PROMETHEUS_H_
#define LFU_PROMETHEUS_H_

#include <initializer_list>
#include <span>
#include <string>
#include <string_view>

#include "lfu/internal/base/port.h"
#include "lfu/stats.h"

namespace lfu {

struct NamedMetrics {
  // Any text. Bytes that are not UTF-8 are shown as U+FFFD. If that makes it look like another name
  // on the page, its samples also have the label cache_hex, with its bytes in hexadecimal.
  std::string name;
  CacheMetrics metrics;
};

// Give all of a page's caches in one call, under different names: the format allows each metric
// only one heading.
LFU_EXPORT std::string ToPrometheus(std::span<const NamedMetrics> caches);

inline std::string ToPrometheus(std::initializer_list<NamedMetrics> caches) {
  return ToPrometheus(std::span(caches.begin(), caches.size()));
}

inline std::string ToPrometheus(std::string_view name, const CacheMetrics& metrics) {
  return ToPrometheus({NamedMetrics{std::string(name), metrics}});
}

}  // namespace lfu

#endif  // LFU_PROMETHEUS_H_
