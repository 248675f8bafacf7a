// Ways to see what a call costs, what it holds, and where a key goes.

#ifndef LFU_TEST_API_PROBES_H_
#define LFU_TEST_API_PROBES_H_

#include <cstddef>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "test/support/harness.h"

namespace lfu::test {

struct Allocations {
  std::size_t count = 0;
  std::size_t bytes = 0;
};

// What `work` allocates on this thread, whether or not it frees it again.
Allocations AllocationsOf(const std::function<void()>& work);

// The first `count` keys that belong to shard 0.
inline std::vector<int> KeysOfOneShard(const auto& cache, std::size_t count) {
  std::vector<int> keys;
  for (int key = 0; keys.size() < count; ++key) {
    if (ShardOf(cache, key) == 0) keys.push_back(key);
  }
  return keys;
}

// Whether no shard is locked, not even shared. The caller may be inside a call of the cache's.
template <class Cache>
bool IsUnlocked(const Cache& cache) {
  bool unlocked = true;
  std::thread([&] {
    for (auto& shard : internal::TestAccess::CoreOf(cache).shards()) {
      unlocked = unlocked && std::unique_lock(shard.lock(), std::try_to_lock).owns_lock();
    }
  }).join();
  return unlocked;
}

}  // namespace lfu::test

#endif  // LFU_TEST_API_PROBES_H_
