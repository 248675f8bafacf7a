// Atomic updates, bulk calls, and the metrics that count them.

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/support/harness.h"
#include "test/support/recorder.h"

namespace lfu::test {
namespace {

using IntCache = Cache<int, int>;
using Ranking = std::vector<std::pair<int, std::uint64_t>>;

int Increment(const int* old) { return old ? *old + 1 : 1; }

class UpdateTest : public LayoutTest {
 protected:
  Recorder heard_;
  IntCache cache_{InLayout<int, int>({.capacity = 1000, .on_removal = heard_.Listener()})};
};
LFU_OVER_ALL_LAYOUTS(UpdateTest);

TEST_P(UpdateTest, PutIfAbsentLeavesAPresentValueAlone) {
  EXPECT_TRUE(cache_.PutIfAbsent(1, 10));
  EXPECT_FALSE(cache_.PutIfAbsent(1, 11));
  EXPECT_EQ(cache_.Peek(1), 10);
  EXPECT_EQ(heard_.Take(), "");
}

TEST_P(UpdateTest, OneOfManyRacingPutIfAbsentsWins) {
  std::atomic<int> wins = 0;
  RunThreads(8, [&](int thread) {
    for (int key = 0; key < 1000; ++key) {
      const bool won = cache_.PutIfAbsent(key, thread);
      if (won) ++wins;
      ASSERT_EQ(cache_.Peek(key) == thread, won);
    }
  });
  EXPECT_EQ(wins, 1000);
}

TEST_P(UpdateTest, ComputeStoresAndReturnsItsResultAndRemovesOnNullopt) {
  const auto remove = [](const int*) { return std::optional<int>(); };
  EXPECT_EQ(cache_.Compute(1, remove), std::nullopt);
  EXPECT_EQ(cache_.Compute(1, Increment), 1);
  EXPECT_EQ(cache_.Compute(1, Increment), 2);
  EXPECT_EQ(cache_.Compute(1, remove), std::nullopt);
  EXPECT_EQ(heard_.Take(), "1=1 replaced, 1=2 removed");
  EXPECT_EQ(cache_.Len(), 0);
}

TEST_P(UpdateTest, ComputeLosesNoUpdate) {
  RunThreads(8, [&](int /*thread*/) {
    for (int i = 0; i < 1000; ++i) cache_.Compute(i % 2, Increment);
  });
  EXPECT_EQ(cache_.Values(), (std::vector{4000, 4000}));
}

TEST_P(UpdateTest, VisitCallsItsFunctionOnlyOnAHit) {
  cache_.Put(1, 10);
  std::vector<int> seen;
  const auto note = [&](int value) { seen.push_back(value); };
  EXPECT_TRUE(cache_.Visit(1, note));
  EXPECT_FALSE(cache_.Visit(2, note));
  EXPECT_EQ(seen, std::vector{10});
}

TEST_P(UpdateTest, GetManyAnswersEachKeyInOrder) {
  for (int key = 0; key < 60; key += 2) cache_.Put(key, -key);
  std::vector<int> keys;
  std::vector<std::optional<int>> expected;
  for (int count = 0; count < 100; ++count) {
    ASSERT_EQ(cache_.GetMany(keys), expected);
    const int key = keys.emplace_back(count * 7 % 60);
    expected.push_back(key % 2 == 0 ? std::optional(-key) : std::nullopt);
  }
}

TEST_P(UpdateTest, RemoveIfRemovesExactlyTheMatches) {
  for (int key = 0; key < 500; ++key) cache_.Put(key, key % 100);
  EXPECT_EQ(cache_.RemoveIf([](int key, int value) { return key > 200 && value == 7; }), 3);
  EXPECT_EQ(heard_.TakeSorted(), "207=7 removed, 307=7 removed, 407=7 removed");
  EXPECT_EQ(cache_.RemoveIf([](int key, int) { return key != 9; }), 496);
  EXPECT_EQ(cache_.Keys(), std::vector{9});
  EXPECT_TRUE(IsConsistent(cache_));
}

TEST(CountingTest, OnlyLookupsAndReplacementsAddFrequencyAndOnlyLookupsAreHits) {
  IntCache cache(9);
  const auto look_without_counting = [&](int key) {
    cache.Peek(key);
    cache.Contains(key);
    cache.GetFreq(key);
    cache.Items();
    cache.Hottest(1);
    cache.RemoveIf([](int, int) { return false; });
  };
  cache.Put(1, 0);
  cache.PutIfAbsent(1, 0);
  for (const int key : {1, 2}) look_without_counting(key);
  EXPECT_EQ(cache.GetFreq(1), 1);

  cache.Put(1, 0);
  cache.Compute(1, Increment);
  EXPECT_EQ(cache.GetFreq(1), 3);
  EXPECT_EQ(cache.Metrics().hits + cache.Metrics().misses, 0);

  for (const int key : {1, 2}) {
    cache.Get(key);
    cache.Visit(key, [](int) {});
    cache.GetMany(std::vector{key, key});
    cache.GetOrLoad(key, [](int) { return 0; }).IgnoreError();
  }
  EXPECT_EQ(cache.Hottest(2), (Ranking{{1, 8}, {2, 1}}));
  EXPECT_EQ(cache.Metrics().hits, 5);
  EXPECT_EQ(cache.Metrics().misses, 5);
}

TEST(CountingTest, HottestRanksAcrossShards) {
  IntCache cache({.capacity = 100, .shards = 7});
  for (int key = 1; key <= 40; ++key) {
    for (int use = 0; use < key; ++use) cache.Put(key, 0);
  }
  EXPECT_EQ(cache.Hottest(3), (Ranking{{40, 40}, {39, 39}, {38, 38}}));
  EXPECT_EQ(cache.Hottest(0), Ranking{});
  EXPECT_EQ(cache.Hottest(std::numeric_limits<std::size_t>::max()).size(), 40);
}

TEST(CountingTest, MetricsCountEachEventAndOutlastClear) {
  FakeClock clock;
  IntCache cache({.capacity = 10, .weigher = [](int, int) { return 3U; }, .clock = clock.Reader()});
  for (int key = 0; key < 7; ++key) cache.Put(key, 0, Duration(1));
  clock.Advance(Duration(1));
  cache.Clear();
  for (const int key : {1, 1, 1, 1, 1, 1, 2}) {
    cache.GetOrLoad(key, [](int) { return 0; }).IgnoreError();
  }
  cache.GetOrLoad(3, [](int) { return absl::NotFoundError(""); }).IgnoreError();
  const CacheMetrics m = cache.Metrics();
  EXPECT_EQ((std::vector{m.size, m.weight, m.capacity}), (std::vector<std::size_t>{2, 6, 10}));
  EXPECT_EQ((std::vector{m.hits, m.misses, m.evictions, m.expirations, m.loads, m.load_failures}),
            (std::vector<std::uint64_t>{5, 3, 4, 3, 3, 1}));
  EXPECT_EQ(m.HitRatio(), 0.625);
}

TEST(CountingTest, MetricsWaitForNoLock) {
  IntCache cache(9);
  cache.Put(1, 0);
  cache.Get(1);
  cache.Compute(1, [&](const int*) {
    RunThreads(1, [&](int /*thread*/) { EXPECT_EQ(cache.Metrics().hits, 1); });
    return 0;
  });
}

}  // namespace
}  // namespace lfu::test
