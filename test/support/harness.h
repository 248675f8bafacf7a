// What most tests need: seeds, threads, a fake clock, and a look inside the cache.

#ifndef LFU_TEST_SUPPORT_HARNESS_H_
#define LFU_TEST_SUPPORT_HARNESS_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <string>
#include <vector>

#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/support/threads.h"
#include "tools/common/policy_names.h"
#include "tools/common/test_access.h"

namespace lfu::test {

using internal::TestAccess;

// True under a sanitizer or without optimisation, where the long tests do less.
#if defined(NDEBUG) && !defined(__SANITIZE_THREAD__) && !defined(__SANITIZE_ADDRESS__)
inline constexpr bool kSlowBuild = false;
#else
inline constexpr bool kSlowBuild = true;
#endif

// These are explained in TestAccess.
bool IsConsistent(const auto& cache) { return TestAccess::IsConsistent(cache); }
bool IsUnlocked(const auto& cache) { return TestAccess::IsUnlocked(cache); }
std::size_t ShardOf(const auto& cache, const auto& key) { return TestAccess::ShardOf(cache, key); }

// Returns once this many callers wait for the key's load.
void AwaitWaiters(const auto& cache, const auto& key, int count) {
  Await([&] { return TestAccess::WaitersFor(cache, key) == count; });
}

// The lowest `count` numbers that belong to a shard, as keys.
template <class K, class... Rest>
std::vector<K> KeysOfShard(const Cache<K, Rest...>& cache, std::size_t shard, std::size_t count) {
  std::vector<K> keys;
  for (K key = 0; keys.size() < count; ++key) {
    if (ShardOf(cache, key) == shard) keys.push_back(key);
  }
  return keys;
}

// What `work` throws, or null.
std::exception_ptr Thrown(auto&& work) {
  try {
    work();
  } catch (...) {
    return std::current_exception();
  }
  return nullptr;
}

class FakeClock {
 public:
  explicit FakeClock(TimePoint start = {}) : ticks_(start.time_since_epoch().count()) {}

  void Advance(Duration span) { ticks_ += span.count(); }
  TimePoint now() const { return TimePoint(Duration(ticks_.load())); }

  // For Options::clock.
  std::function<TimePoint()> Reader() {
    return [this] { return now(); };
  }

 private:
  std::atomic<Duration::rep> ticks_;
};

// A policy and a number of shards.
struct Layout {
  Policy policy;
  std::size_t shards;
};

// A fixture for promises that hold under every policy, with one shard or several. Instantiate it
// with LFU_OVER_ALL_LAYOUTS.
class LayoutTest : public testing::TestWithParam<Layout> {
 public:
  static std::vector<Layout> All();
  static std::string Name(const testing::TestParamInfo<Layout>& info);

 protected:
  template <class K, class V>
  static Options<K, V> InLayout(Options<K, V> options) {
    options.policy = GetParam().policy;
    options.shards = GetParam().shards;
    options.hash_seed = Seed();
    return options;
  }
};

#define LFU_OVER_ALL_LAYOUTS(suite) \
  INSTANTIATE_TEST_SUITE_P(, suite, testing::ValuesIn(LayoutTest::All()), LayoutTest::Name)

}  // namespace lfu::test

#endif  // LFU_TEST_SUPPORT_HARNESS_H_
