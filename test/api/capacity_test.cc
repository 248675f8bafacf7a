// One strict budget for the whole cache, and exact counts, on one thread and on many.

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <latch>
#include <numeric>
#include <optional>
#include <random>
#include <set>
#include <thread>
#include <vector>

#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/support/harness.h"
#include "test/support/recorder.h"

namespace lfu::test {
namespace {

using IntCache = Cache<int, int>;

constexpr int kWriters = 8;
constexpr int kCallsPerThread = kSlowBuild ? 1000 : 10000;

std::size_t ValueIsWeight(int /*key*/, int value) { return static_cast<std::size_t>(value); }

std::mt19937_64 RandomFor(int thread) {
  return std::mt19937_64(Seed() * kWriters + static_cast<std::uint64_t>(thread));
}

int Below(int limit, std::mt19937_64& random) {
  return static_cast<int>(random() % static_cast<std::uint64_t>(limit));
}

class CapacityTest : public LayoutTest {
 protected:
  IntCache Make(Options<int, int> options) {
    options.on_removal = heard_.Listener();
    return IntCache(InLayout(std::move(options)));
  }

  // Checks that each of the values 0 to `count` - 1 is resident or has been reported, not both.
  void ExpectAllAccountedFor(const IntCache& cache, int count) {
    std::vector<int> values = cache.Values();
    std::uint64_t evictions = 0;
    for (const Notice& notice : heard_.TakeNotices()) {
      values.push_back(notice.value);
      if (notice.cause == RemovalCause::kEvicted) ++evictions;
    }
    std::sort(values.begin(), values.end());
    std::vector<int> expected(static_cast<std::size_t>(count));
    std::iota(expected.begin(), expected.end(), 0);
    EXPECT_EQ(values, expected);
    EXPECT_EQ(cache.Metrics().evictions, evictions);
    EXPECT_TRUE(IsConsistent(cache));
  }

  Recorder heard_;
};
LFU_OVER_ALL_LAYOUTS(CapacityTest);

TEST_P(CapacityTest, EvictsNothingUntilTheWholeCacheIsFull) {
  IntCache cache = Make({.capacity = 100});
  int key = 0;
  for (int stored = 0; stored < 100; ++key) {
    if (ShardOf(cache, key) != 0) continue;
    ASSERT_FALSE(cache.Put(key, 0));
    ++stored;
  }
  EXPECT_EQ(cache.Len(), 100);
  EXPECT_EQ(heard_.Take(), "");
  EXPECT_TRUE(cache.Put(key, 0));
  EXPECT_EQ(cache.Len(), 100);
}

TEST_P(CapacityTest, AShardThatHoldsEverythingYieldsToTheOthers) {
  IntCache cache = Make({.capacity = 700});
  int key = 0;
  for (; cache.Len() < 700; ++key) {
    if (ShardOf(cache, key) == 0) cache.Put(key, 0);
  }
  for (const int end = key + 3000; key < end; ++key) cache.Put(key, 0);
  std::vector<std::size_t> sizes(GetParam().shards);
  for (const int resident : cache.Keys()) ++sizes[ShardOf(cache, resident)];
  EXPECT_GT(*std::min_element(sizes.begin(), sizes.end()), 700 / sizes.size() / 2);
}

TEST_P(CapacityTest, APutIsVisibleHoweverHotTheRestAre) {
  for (const std::size_t capacity : {1U, 2U, 20U}) {
    IntCache cache = Make({.capacity = capacity});
    for (int key = 0; key < 100; ++key) {
      cache.Put(key, key);
      for (int hit = 0; hit < 5; ++hit) ASSERT_EQ(cache.Get(key), key);
    }
    EXPECT_EQ(cache.Len(), capacity);
  }
}

TEST_P(CapacityTest, ResizeEvictsDownToTheNewCapacityAndGrowingMakesRoom) {
  IntCache cache = Make({.capacity = 100});
  for (int key = 0; key < 100; ++key) cache.Put(key, key);
  ASSERT_TRUE(cache.Resize(3).ok());
  EXPECT_EQ(cache.Len(), 3);
  ASSERT_TRUE(cache.Resize(200).ok());
  for (int key = 100; key < 297; ++key) ASSERT_FALSE(cache.Put(key, key));
  EXPECT_EQ(cache.Metrics().evictions, 97);
  ExpectAllAccountedFor(cache, 297);
}

TEST_P(CapacityTest, OneEntryMayBeAsHeavyAsTheWholeCapacity) {
  IntCache cache = Make({.capacity = 100, .weigher = ValueIsWeight});
  for (int key = 0; key < 50; ++key) cache.Put(key, 2);
  EXPECT_TRUE(cache.Put(50, 100));
  EXPECT_EQ(cache.Keys(), std::vector{50});
  EXPECT_EQ(cache.Metrics().weight, 100);
  EXPECT_EQ(cache.Metrics().evictions, 50);
}

TEST_P(CapacityTest, AnEntryThatGrowsEvictsOthersAndNeverItself) {
  IntCache cache = Make({.capacity = 30, .weigher = ValueIsWeight});
  for (int key = 0; key < 30; ++key) cache.Put(key, 1);
  for (int use = 0; use < 3 * 29; ++use) cache.Get(1 + use % 29);
  EXPECT_TRUE(cache.Put(0, 21));
  EXPECT_EQ(cache.Peek(0), 21);
  EXPECT_EQ(cache.Len(), 10);
  EXPECT_EQ(cache.Compute(0, [](const int* old) { return *old + 9; }), 30);
  EXPECT_EQ(cache.Keys(), std::vector{0});
  EXPECT_FALSE(cache.Put(0, 5));
  EXPECT_EQ(cache.Metrics().weight, 5);
}

TEST_P(CapacityTest, AnEntryHeavierThanTheCapacityIsRefusedAndTakesItsOlderValue) {
  IntCache cache = Make({.capacity = 10, .weigher = ValueIsWeight});
  for (const int key : {1, 2, 3}) cache.Put(key, 3);
  EXPECT_TRUE(cache.Put(1, 11));
  EXPECT_EQ(heard_.Take(), "1=3 replaced, 1=11 evicted");
  EXPECT_FALSE(cache.PutIfAbsent(1, 12));
  EXPECT_EQ(cache.Compute(2, [](const int*) { return 13; }), 13);
  EXPECT_EQ(cache.GetOrLoad(4, [](int) { return 14; }).value_or(0), 14);
  EXPECT_TRUE(cache.Put(5, -1));  // The largest weight there is.
  EXPECT_EQ(heard_.Take(), "1=12 evicted, 2=3 replaced, 2=13 evicted, 4=14 evicted, 5=-1 evicted");
  EXPECT_EQ(cache.Keys(), std::vector{3});
}

TEST_P(CapacityTest, AWeightOfZeroCountsAsOne) {
  IntCache cache = Make({.capacity = 3, .weigher = ValueIsWeight});
  for (int key = 0; key < 10; ++key) cache.Put(key, 0);
  EXPECT_EQ(cache.Len(), 3);
  EXPECT_EQ(cache.Metrics().weight, 3);
}

TEST_P(CapacityTest, TheLargestWeightsDoNotOverflow) {
  constexpr std::size_t kMost = std::size_t{1} << 62;
  IntCache cache =
      Make({.capacity = kMost, .weigher = [](int, int shift) { return kMost >> shift; }});
  for (int key = 0; key < 20; ++key) cache.Put(key, 2);
  EXPECT_EQ(cache.Len(), 4);
  cache.Put(19, 0);
  EXPECT_EQ(cache.Metrics().weight, kMost);
  EXPECT_EQ(cache.Len(), 1);
}

TEST_P(CapacityTest, LenNeverExceedsCapUnderEightThreads) {
  IntCache cache(InLayout<int, int>({.capacity = 20}));
  RunThreads(kWriters, [&](int thread) {
    std::mt19937_64 random = RandomFor(thread);
    for (int i = 0; i < kCallsPerThread; ++i) {
      cache.Put(Below(200, random), i);
      ASSERT_LE(cache.Len(), cache.Cap());
      if (i % 8 == 0) cache.Remove(Below(200, random));
    }
  });
  EXPECT_TRUE(IsConsistent(cache));
}

TEST_P(CapacityTest, RacingWritersEvictNothingWhileThereIsRoom) {
  IntCache cache = Make({.capacity = std::size_t{kWriters} * 200});
  RunThreads(kWriters, [&](int thread) {
    for (int i = 0; i < 200; ++i) ASSERT_FALSE(cache.Put(i * kWriters + thread, 0));
  });
  EXPECT_EQ(cache.Len(), cache.Cap());
}

TEST_P(CapacityTest, RacingWritersThatChangeWeightsEvictNothingWhileThereIsRoom) {
  IntCache cache = Make({.capacity = std::size_t{kWriters} * 10, .weigher = ValueIsWeight});
  RunThreads(kWriters, [&](int thread) {
    for (int i = 0; i < kCallsPerThread; ++i) ASSERT_FALSE(cache.Put(thread, 10 - i % 3));
  });
  EXPECT_EQ(cache.Len(), kWriters);
}

TEST_P(CapacityTest, AWriteThatAResizeOvertakesLeavesNothingTooHeavy) {
  // A write reads the clock before it starts and before each eviction, which lets the Resize in.
  // The keys share a shard, since a Resize would wait for a write that evicts from others. So it
  // would for one that compares its victims with theirs.
  const bool compares = GetParam().policy == Policy::kAdaptive && GetParam().shards > 1;
  const std::vector<int> keys = KeysOfShard(Make({.capacity = 1}), 0, 21);
  for (const int key : {keys.front(), keys.back()}) {
    for (int overtaken_at = 1; overtaken_at <= (compares ? 1 : 3); ++overtaken_at) {
      std::atomic<int> reads_left = 0;
      std::jthread resizer;
      IntCache cache(1);
      const auto clock = [&] {
        if (--reads_left == 0) {
          resizer = std::jthread([&] { cache.Resize(10).IgnoreError(); });
          Await([&] { return cache.Cap() == 10; });
        }
        return TimePoint();
      };
      cache = Make({.capacity = 20,
                    .weigher = [](int, int value) { return value == 20 ? 20U : 1U; },
                    .expire_after_write = Duration(1),
                    .clock = clock});
      for (std::size_t i = 0; i < 20; ++i) cache.Put(keys[i], static_cast<int>(i));
      reads_left = overtaken_at;
      EXPECT_TRUE(cache.Put(key, 20));
      resizer.join();
      EXPECT_FALSE(cache.Contains(key));
      ExpectAllAccountedFor(cache, 21);
    }
  }
}

TEST_P(CapacityTest, EveryValueIsResidentOrReportedOnceWhileResizeAndClearRace) {
  for (const bool weighted : {false, true}) {
    const auto weigher = [](int, int value) { return static_cast<std::size_t>(value % 23); };
    IntCache cache = weighted ? Make({.capacity = 50, .weigher = weigher}) : Make({.capacity = 50});
    RunThreads(kWriters, [&](int thread) {
      std::mt19937_64 random = RandomFor(thread);
      for (int i = 0; i < kCallsPerThread; ++i) {
        cache.Put(Below(100, random), i * kWriters + thread);
        cache.Get(Below(100, random));
        const int choice = Below(100, random);
        if (choice == 0) cache.Clear();
        if (choice > 90) cache.Remove(Below(100, random));
        if (choice == 1 || choice == 2) cache.Resize(1 + random() % 100).IgnoreError();
      }
    });
    ExpectAllAccountedFor(cache, kWriters * kCallsPerThread);
  }
}

TEST_P(CapacityTest, HeavyWritersOnDifferentShardsNeitherOvershootNorDeadlock) {
  // Any two of the heavy values are too much together.
  const auto weigher = [](int, int value) { return value % 3 == 0 ? 51 + value % 50 : 1; };
  IntCache cache = Make({.capacity = 100, .weigher = weigher});
  RunThreads(kWriters, [&](int thread) {
    std::mt19937_64 random = RandomFor(thread);
    for (int i = 0; i < kCallsPerThread; ++i) {
      const int key = Below(16, random);
      const int value = i * kWriters + thread;
      if (thread % 2 == 0) {
        cache.Put(key, value);
      } else {
        cache.Compute(key, [&](const int*) { return value; });
      }
      ASSERT_LE(cache.Metrics().weight, 100);
    }
  });
  ExpectAllAccountedFor(cache, kWriters * kCallsPerThread);
}

TEST(ShardTest, AnyCountIsHonouredAndOutlastsResize) {
  for (const std::size_t shards : {1U, 3U, 100U, 1024U}) {
    IntCache cache({.capacity = 2, .shards = shards, .hash_seed = Seed()});
    ASSERT_TRUE(cache.Resize(1 << 20).ok());
    std::set<std::size_t> used;
    for (int key = 0; key < 30000; ++key) used.insert(ShardOf(cache, key));
    EXPECT_EQ(used.size(), shards);
  }
}

TEST(ShardTest, ACapacityUnder512EvictsInExactlyTheOrderOfOneList) {
  std::vector<int> evicted;
  IntCache cache(511, [&](int key, int) { evicted.push_back(key); });
  for (int key = 0; key < 1022; ++key) cache.Put(key, 0);
  std::vector<int> expected(511);
  std::iota(expected.begin(), expected.end(), 0);
  EXPECT_EQ(evicted, expected);
}

TEST(ShardTest, AHashSeedRepeatsARunOnIntegerKeys) {
  const auto survivors = [](std::uint64_t seed) {
    IntCache cache({.capacity = 64, .shards = 8, .hash_seed = seed});
    for (int i = 0; i < 2000; ++i) cache.Put(i * i % 499, i);
    return cache.Keys();
  };
  EXPECT_EQ(survivors(Seed()), survivors(Seed()));
  EXPECT_NE(survivors(Seed()), survivors(Seed() + 1));
}

TEST(FrequencyTest, IsExactlyOnePlusTheUsesUnderEightThreads) {
  constexpr int kKeys = 40;
  for (const Layout layout : {Layout{Policy::kLfu, 1}, {Policy::kLfu, 7}, {Policy::kLfuFifo, 2}}) {
    IntCache cache({.capacity = kKeys, .shards = layout.shards, .policy = layout.policy});
    for (int key = 0; key < kKeys; ++key) cache.Put(key, key);
    std::vector<std::atomic<std::uint64_t>> uses(kKeys);
    RunThreads(kWriters, [&](int thread) {
      std::mt19937_64 random = RandomFor(thread);
      for (int i = 0; i < 4 * kCallsPerThread; ++i) {
        const int key = Below(kKeys, random);
        if (i % 4 == 0) {
          cache.Put(key, key);
        } else {
          ASSERT_EQ(cache.Get(key), key);
        }
        if (i % 256 == 0) cache.Stats();
        uses[static_cast<std::size_t>(key)].fetch_add(1, std::memory_order_relaxed);
      }
    });
    for (int key = 0; key < kKeys; ++key) {
      EXPECT_EQ(cache.GetFreq(key), 1 + uses[static_cast<std::size_t>(key)]);
    }
    EXPECT_EQ(cache.Metrics().hits, 3 * kWriters * kCallsPerThread);
  }
}

TEST(FrequencyTest, IsExactWhenAHundredReadersAreInOneShardAtOnce) {
  constexpr int kReaders = 100;  // More than a cache keeps lanes for.
  IntCache cache(1);
  cache.Put(1, 1);
  std::latch inside(kReaders);
  RunThreads(kReaders, [&](int /*thread*/) {
    cache.Get(2);
    cache.Visit(1, [&](int /*value*/) { inside.arrive_and_wait(); });
  });
  EXPECT_EQ(cache.GetFreq(1), 1 + kReaders);
  EXPECT_EQ(cache.Metrics().hits, kReaders);
  EXPECT_EQ(cache.Metrics().misses, kReaders);
}

}  // namespace
}  // namespace lfu::test
