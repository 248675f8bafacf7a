// What most tests need: seeds, threads, a fake clock, and a look inside the cache.

#ifndef LFU_TEST_SUPPORT_HARNESS_H_
#define LFU_TEST_SUPPORT_HARNESS_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "tools/common/policy_names.h"

namespace lfu::internal {

struct TestAccess {
  template <class Cache>
  static auto& CoreOf(const Cache& cache) {
    return cache.core();
  }
};

}  // namespace lfu::internal

namespace lfu::test {

// True under a sanitizer or without optimisation, where the long tests do less.
#if defined(NDEBUG) && !defined(__SANITIZE_THREAD__) && !defined(__SANITIZE_ADDRESS__)
inline constexpr bool kSlowBuild = false;
#else
inline constexpr bool kSlowBuild = true;
#endif

// LFU_TEST_SEED, or a fixed default. Prints it.
std::uint64_t Seed();

// Starts `work(0)` to `work(count - 1)` together, each on its own thread, and joins them.
void RunThreads(int count, const std::function<void(int)>& work);

// Yields until `condition` holds. Aborts after a minute, which is a hang.
void Await(const std::function<bool()>& condition);

// Whether all of the cache's invariants hold. No other call may be under way.
template <class Cache>
bool IsConsistent(const Cache& cache) {
  return internal::IsConsistent(internal::TestAccess::CoreOf(cache));
}

// Which shard a key belongs to.
template <class Cache, class K>
std::size_t ShardOf(const Cache& cache, const K& key) {
  auto& core = internal::TestAccess::CoreOf(cache);
  return static_cast<std::size_t>(&core.PlaceOf(key).shard - core.shards().data());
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
