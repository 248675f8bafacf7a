// What a cache takes from the heap, by counting operator new.

#include <gtest/gtest.h>

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <iostream>
#include <iterator>
#include <optional>
#include <random>
#include <string>
#include <string_view>

#include "lfu/cache.h"
#include "test/support/harness.h"
#include "test/support/heap.h"

namespace lfu::test {
namespace {

using Word = std::uint64_t;
using WordCache = Cache<Word, Word>;
using WordOptions = Options<Word, Word>;

constexpr std::int64_t kKiB = 1024;
constexpr std::size_t kMany = kSlowBuild ? 4000 : 100'000;

// Reads, and on a miss writes, keys that are skewed over twice the capacity.
void Churn(WordCache& cache, std::size_t calls, std::mt19937_64& random) {
  const std::size_t keys = 2 * cache.Cap();
  for (; calls != 0; --calls) {
    const Word key = random() % (1 + random() % keys);
    if (!cache.Get(key) || calls % 8 == 0) cache.Put(key, 1);
  }
}

void Fill(WordCache& cache, std::size_t entries) {
  for (Word key = 0; key < entries; ++key) cache.Put(key, 1);
}

class MemoryTest : public LayoutTest {
 protected:
  // What has been taken since the test began.
  std::int64_t Taken() const { return HeapBytes() - start_; }

  // Generous for a nearly empty cache, and a small fraction of one with kMany entries.
  static std::int64_t Little() {
    return 8 * kKiB * static_cast<std::int64_t>(1 + GetParam().shards);
  }

  static WordOptions Plain(std::size_t capacity) {
    return InLayout<Word, Word>({.capacity = capacity});
  }

  // Uses every column that a shard can have. A value is its own weight.
  static WordOptions WithEverything(std::size_t capacity) {
    WordOptions options = Plain(capacity);
    options.weigher = [](Word, Word value) { return value; };
    options.expire_after_access = options.refresh_after_write = std::chrono::hours(24);
    return options;
  }

  std::mt19937_64 random{Seed()};

 private:
  const std::int64_t start_ = HeapBytes();
};

TEST_P(MemoryTest, ClearGivesItBack) {
  WordCache cache(WithEverything(kMany));
  const std::int64_t when_new = Taken();
  Fill(cache, kMany + kMany / 4);
  Churn(cache, kMany, random);
  cache.Clear();
  EXPECT_LE(Taken(), when_new + kKiB);
}

TEST_P(MemoryTest, AShrinkingResizeGivesItBackWhereverTheSurvivorsLie) {
  WordCache cache(WithEverything(kMany));
  Fill(cache, kMany + kMany / 4);
  for (Word key = 0; key < kMany + kMany / 4; key += kMany / 16) {
    for (int use = 0; use < 5; ++use) cache.Put(key, 1);
  }
  ASSERT_TRUE(cache.Resize(20).ok());
  EXPECT_EQ(cache.Len(), 20);
  EXPECT_LT(Taken(), Little());
}

// Small entries are the hardest case, since any bookkeeping is large beside them.
TEST_P(MemoryTest, FreeingMemoryTakesLittleMoreOnTheWay) {
  if (kSlowBuild) GTEST_SKIP() << "needs a cache that is large beside one batch";
  constexpr std::size_t kEntries = 200'000;
  FakeClock clock;
  const std::function<void(WordCache&)> calls[] = {
      [](WordCache& cache) { cache.Clear(); },
      [](WordCache& cache) { cache.Resize(kEntries / 3).IgnoreError(); },
      [](WordCache& cache) { cache.Resize(1).IgnoreError(); },
      [](WordCache& cache) { cache.RemoveIf([](Word key, Word) { return key % 4 != 0; }); },
      [](WordCache& cache) { cache.RemoveKeysIf([](Word) { return true; }); },
      [&](WordCache& cache) {
        clock.Advance(std::chrono::hours(1));
        cache.CleanUp();
      }};
  for (const bool listening : {false, true}) {
    for (const auto& call : calls) {
      WordOptions options = Plain(kEntries);
      options.clock = clock.Reader();
      if (&call == std::end(calls) - 1) options.expire_after_write = std::chrono::hours(1);
      if (listening) options.on_removal = [](Word, Word, RemovalCause) {};
      const std::int64_t empty = HeapBytes();
      WordCache cache(options);
      Fill(cache, kEntries);
      const std::int64_t full = HeapBytes() - empty;
      const std::int64_t peak = PeakBytesOf([&] { call(cache); }) - empty;
      EXPECT_LE(peak, full + full / 10) << "call " << &call - calls << ", listening " << listening;
      EXPECT_LE(cache.Len(), kEntries / 3);
    }
  }
}

TEST_P(MemoryTest, ForEachTakesAlmostNothing) {
  WordCache cache(Plain(kMany));
  Fill(cache, kMany);
  const std::int64_t before = HeapBytes();
  EXPECT_LE(PeakBytesOf([&] { cache.ForEach([](Word, Word) {}); }) - before, Taken() / 50);
}

TEST_P(MemoryTest, RemovingMostEntriesGivesItBack) {
  WordCache cache(Plain(kMany));
  Fill(cache, kMany);
  for (Word key = 20; key < kMany; ++key) cache.Remove(key);
  EXPECT_LT(Taken(), Little());
}

TEST_P(MemoryTest, AHeavyEntryThatEvictsManyLightOnesGivesItBack) {
  for (const Word key : {Word{0}, Word{kMany}}) {  // One that grows, and a new one.
    WordCache cache(WithEverything(kMany));
    Fill(cache, kMany);
    cache.Put(key, kMany - 20);
    EXPECT_EQ(cache.Len(), 21);
    EXPECT_LT(Taken(), Little());
  }
}

TEST_P(MemoryTest, ItDoesNotGrowWithTheNumberOfCalls) {
  WordCache cache(WithEverything(500));
  Churn(cache, 10'000 + kMany, random);
  const std::int64_t warm = Taken();
  for (int round = 0; round < 10; ++round) {
    Churn(cache, kMany / 4, random);
    for (Word key = 0; key < 100; ++key) {
      cache.Remove(key);
      ASSERT_TRUE(cache.GetOrLoad(key, [](Word) { return Word{1}; }).ok());
    }
  }
  EXPECT_LT(Taken(), warm + warm / 4);
}

TEST_P(MemoryTest, ItDoesNotGrowWithThreadsThatComeAndGoAndTheirHitsAreKept) {
  constexpr int kThreads = 40;  // At once, so that they are told apart and outnumber the lanes.
  constexpr int kWaves = kSlowBuild ? 3 : 20;
  constexpr int kHits = 10;
  WordCache cache(Plain(100));
  cache.Put(1, 1);
  for (int wave = 0; wave < kWaves; ++wave) {
    RunThreads(kThreads, [&](int) {
      for (int hit = 0; hit < kHits; ++hit) cache.Get(1);
    });
  }
  // A lane has a stripe in each shard, and one log that is in use.
  const auto lane = static_cast<std::int64_t>(64 * GetParam().shards) + kKiB;
  EXPECT_LT(Taken(), Little() + lane * (kThreads + 1));
  EXPECT_EQ(cache.Metrics().hits, kWaves * kThreads * kHits);
  if (GetParam().policy == Policy::kLfu || GetParam().policy == Policy::kLfuFifo) {
    EXPECT_EQ(cache.GetFreq(1), 1 + kWaves * kThreads * kHits);
  }
}

TEST_P(MemoryTest, AHugeCapacityCostsNothingUpFront) {
  WordCache cache(WithEverything(std::size_t{1} << 62));
  Fill(cache, 20);
  for (Word key = 0; key < 20; ++key) cache.Get(key);
  EXPECT_LT(Taken(), Little());
}

TEST_P(MemoryTest, TheSteadyStateAllocatesNothingPerCall) {
  constexpr std::size_t kCapacity = kSlowBuild ? 500 : 5000;
  for (WordOptions options : {Plain(kCapacity), WithEverything(kCapacity)}) {
    std::size_t notices = 0;
    options.on_removal = [&](Word, Word, RemovalCause) { ++notices; };
    WordCache cache(options);
    Churn(cache, 20 * kCapacity, random);
    notices = 0;
    const std::int64_t allocations = AllocationsOf([&] { Churn(cache, 10 * kCapacity, random); });
    EXPECT_GT(notices, kCapacity);
    // Shards drift in size, and frequencies spread, so an array still grows once in a while.
    EXPECT_LE(allocations, GetParam().shards == 1 ? 2 : 20);
  }
}

TEST_P(MemoryTest, RewritingOneKeyForEverGrowsNothing) {
  FakeClock clock;
  WordCache cache(InLayout<Word, Word>({.capacity = 9, .clock = clock.Reader()}));
  const auto rewrite = [&] {
    for (Word i = 0; i < 3000; ++i) {
      cache.Put(1, i, std::chrono::seconds(i % 2 == 0 ? 3600 : 10));
      clock.Advance(std::chrono::seconds(1));
    }
  };
  rewrite();
  EXPECT_EQ(AllocationsOf(rewrite), 0);
}

LFU_OVER_ALL_LAYOUTS(MemoryTest);

TEST(FootprintTest, ABusyCacheOfSixteenTakesUnder8KiB) {
  std::mt19937_64 random(Seed());
  for (const Policy policy : tools::kPolicies) {
    for (const Duration ttl : {Duration::zero(), Duration(std::chrono::hours(24))}) {
      const std::int64_t before = HeapBytes();
      WordCache cache({.capacity = 16, .policy = policy, .expire_after_write = ttl});
      Churn(cache, 5000, random);
      for (int hit = 0; hit < 5000; ++hit) cache.Get(random() % 32);
      EXPECT_LT(HeapBytes() - before, 8 * kKiB) << tools::PolicyName(policy) << " " << ttl.count();
    }
  }
}

TEST(FootprintTest, ACacheOfSixteenThatFourThreadsReadTakesUnder8KiB) {
  for (const Policy policy : tools::kPolicies) {
    const std::int64_t before = HeapBytes();
    WordCache cache({.capacity = 16, .policy = policy});
    Fill(cache, 32);
    // In turn, so that each sizes its log before it knows of the later ones.
    std::atomic<int> turn = 0;
    RunThreads(4, [&](int id) {
      Await([&] { return turn == id; });
      for (int hit = 0; hit < 2000; ++hit) cache.Get(31);
      ++turn;
    });
    EXPECT_LT(HeapBytes() - before, 8 * kKiB) << tools::PolicyName(policy);
  }
}

TEST(FootprintTest, AHugeCapacityWithTheDefaultShardsCostsLittleUpFront) {
  for (const Policy policy : tools::kPolicies) {
    const std::int64_t before = HeapBytes();
    WordCache cache({.capacity = std::size_t{1} << 62, .policy = policy});
    cache.Put(1, 1);
    EXPECT_LT(HeapBytes() - before, 128 * kKiB) << tools::PolicyName(policy);
  }
}

TEST(FootprintTest, AViewOrALiteralFindsAStringWithoutBuildingOne) {
  constexpr std::string_view kKey = "a key that is too long to be kept inside a std::string";
  ASSERT_EQ(AllocationsOf([&] { EXPECT_EQ(std::string(kKey), kKey); }), 1);
  Cache<std::string, int> cache(4);
  cache.Put(std::string(kKey), 7);
  for (int i = 0; i < 100; ++i) cache.Get(kKey);  // The first hits allocate a log.
  ASSERT_EQ(cache.GetFreq(kKey), 101);

  const std::int64_t allocations = AllocationsOf([&] {
    EXPECT_EQ(cache.Get(kKey), 7);
    EXPECT_EQ(cache.Get("a key that is too long to be kept inside a std::string"), 7);
    EXPECT_EQ(cache.Peek(kKey.data()), 7);
    EXPECT_FALSE(cache.Contains(kKey.substr(0, 40)));
    EXPECT_TRUE(cache.Visit(kKey, [](int /*value*/) {}));
    EXPECT_EQ(cache.GetOrLoad(kKey, [](const std::string&) { return 0; }).value_or(0), 7);
    EXPECT_EQ(cache.Remove(kKey.substr(1)), std::nullopt);
  });
  EXPECT_EQ(allocations, 0);
}

TEST(FootprintTest, AFullCacheOfWordsTakesAtMost44BytesAnEntryOr56IfAdaptive) {
  if (kSlowBuild) GTEST_SKIP() << "needs millions of calls";
  std::mt19937_64 random(Seed());
  for (const Policy policy : {Policy::kLfu, Policy::kAdaptive}) {
    for (const std::size_t capacity : {300'000U, 324'000U, 404'000U}) {
      const std::int64_t before = HeapBytes();
      WordCache cache({.capacity = capacity, .policy = policy, .hash_seed = Seed()});
      Fill(cache, capacity);
      for (std::size_t call = 0; call < capacity; ++call) cache.Put(random(), 1);
      // Several threads, since each has hit logs of its own.
      const std::uint64_t seed = random();
      RunThreads(8, [&](int id) {
        std::mt19937_64 own(seed + static_cast<std::uint64_t>(id));
        Churn(cache, capacity / 2, own);
      });
      const double each = static_cast<double>(HeapBytes() - before) / static_cast<double>(capacity);
      std::cout << tools::PolicyName(policy) << ", " << capacity << ": " << each << " bytes\n";
      EXPECT_EQ(cache.Len(), capacity);
      EXPECT_LE(each, policy == Policy::kLfu ? 44 : 56);
    }
  }
}

}  // namespace
}  // namespace lfu::test
