// The same operations on a cache, compiled once into a program and once into its plugin.

#ifndef LFU_TEST_PACKAGING_CONSUMER_PLUGIN_H_
#define LFU_TEST_PACKAGING_CONSUMER_PLUGIN_H_

#include <lfu/cache.h>

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "absl/hash/hash.h"
#include "absl/status/statusor.h"

struct Point {
  int x;
  int y;

  bool operator==(const Point&) const = default;

  template <class H>
  friend H AbslHashValue(H state, const Point& point) {
    return H::combine(std::move(state), point.x, point.y);
  }
};

template <class K>
struct Operations {
  using Cache = lfu::Cache<K, int>;
  using Loader = std::function<absl::StatusOr<int>(const K&)>;

  std::unique_ptr<Cache> (*make)(std::size_t) = [](std::size_t capacity) {
    return std::make_unique<Cache>(capacity);
  };
  void (*put)(Cache&, const K&, int) = [](Cache& cache, const K& key, int value) {
    cache.Put(key, value);
  };
  std::optional<int> (*get)(Cache&, const K&) = [](Cache& cache, const K& key) {
    return cache.Get(key);
  };
  absl::StatusOr<int> (*load)(Cache&, const K&, const Loader&) =
      [](Cache& cache, const K& key, const Loader& loader) { return cache.GetOrLoad(key, loader); };
};

// Its pointers lead to the code of whichever shared object constructed it.
struct Side {
  Operations<std::string> strings;
  Operations<Point> points;

  std::size_t (*abseil_hash)() = [] { return absl::Hash<Point>{}({1, 2}); };
  const void* (*thread_state)() = []() -> const void* {
    static thread_local char state;
    return &state;
  };
};

extern "C" __attribute__((visibility("default"))) const Side* PluginSide();

#endif  // LFU_TEST_PACKAGING_CONSUMER_PLUGIN_H_
