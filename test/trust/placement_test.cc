// Keys, hashes and shard counts that could put entries in the wrong place, or evict the wrong one.

#include <gtest/gtest.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <random>
#include <thread>
#include <vector>

#include "lfu/cache.h"
#include "test/support/harness.h"

namespace lfu::test {
namespace {

using Word = std::uint64_t;

// The identity under a mask.
struct WeakHash {
  std::size_t operator()(Word key) const { return key & mask; }

  Word mask = ~Word{0};
};

struct CountingEq {
  bool operator()(Word a, Word b) const {
    if (count) ++*count;
    return a == b;
  }

  std::size_t* count = nullptr;
};

using WeakCache = Cache<Word, Word, WeakHash, CountingEq>;

class PlacementTest : public LayoutTest {
 protected:
  static Options<Word, Word> Plain(std::size_t capacity) {
    return InLayout<Word, Word>({.capacity = capacity});
  }
};

TEST_P(PlacementTest, PatternedKeysUnderTheIdentityHashSpreadEvenlyAndRarelyCollide) {
  constexpr std::size_t kKeys = 2800;
  for (const int shift : {0, 4, 8, 12, 20, 32, 50}) {
    std::size_t comparisons = 0;
    WeakCache cache(Plain(kKeys), {}, {&comparisons});
    const Cache<Word, Word> stock(Plain(kKeys));  // Its integer keys skip the hash.
    std::vector<std::size_t> weak_loads(GetParam().shards);
    std::vector<std::size_t> stock_loads(GetParam().shards);
    for (Word i = 0; i < kKeys; ++i) {
      cache.Put(i << shift, i);
      ++weak_loads.at(ShardOf(cache, i << shift));
      ++stock_loads.at(ShardOf(stock, i << shift));
    }
    for (Word i = 0; i < kKeys; ++i) ASSERT_EQ(cache.Get(i << shift), i);
    // One finds each key, and one shows that it equals itself.
    EXPECT_LT(comparisons, 2 * kKeys + kKeys / 4) << shift;
    for (const auto& loads : {weak_loads, stock_loads}) {
      EXPECT_LT(*std::max_element(loads.begin(), loads.end()) * loads.size(), kKeys * 13 / 10);
    }
  }
}

// More entries than the index's overflow counts can count.
TEST_P(PlacementTest, AConstantHashIsStillCorrect) {
  constexpr std::size_t kCapacity = 300;
  std::map<Word, Word> expected;
  Options<Word, Word> options = Plain(kCapacity);
  options.on_evict = [&](Word key, Word) { EXPECT_EQ(expected.erase(key), 1); };
  WeakCache cache(options, {.mask = 0});
  std::mt19937_64 random(Seed());
  for (Word call = 0; call < 2500; ++call) {
    const Word key = random() % (2 * kCapacity);
    const auto found = expected.find(key);
    ASSERT_EQ(cache.Get(key),
              found == expected.end() ? std::nullopt : std::optional(found->second));
    if (call % 8 == 0) {
      cache.Remove(key);
    } else {
      cache.Put(key, call);
      expected[key] = call;
    }
    ASSERT_EQ(cache.Len(), expected.size());
  }
  EXPECT_GT(cache.Metrics().evictions, 0);
  EXPECT_TRUE(IsConsistent(cache));
}

TEST_P(PlacementTest, ASmallCapacityOverManyShardsHoldsExactlyThatMany) {
  for (const std::size_t capacity : {1U, 3U, 10U}) {
    Options<Word, Word> options = Plain(capacity);
    options.shards = GetParam().shards == 1 ? 1024 : 64;
    WeakCache cache(options);
    for (Word key = 0; key < 50; ++key) {
      cache.Put(key, key);
      ASSERT_TRUE(cache.Contains(key));
      ASSERT_EQ(cache.Len(), std::min<std::size_t>(key + 1, capacity));
    }
    RunThreads(4, [&](int id) {
      for (Word key = 0; key < 50; ++key) cache.Put(key * 4 + static_cast<Word>(id), key);
    });
    EXPECT_EQ(cache.Keys().size(), capacity);
  }
}

// The oldest entry would go next, but for hits that are too few to have left their thread's log.
TEST_P(PlacementTest, AHotKeyIsNotEvictedWhileItsHitsAreStillInALog) {
  constexpr Word kCapacity = 100;
  const auto survivors = [](bool weighted, bool on_another_thread) {
    Options<Word, Word> options = Plain(kCapacity);
    if (weighted) options.weigher = [](Word, Word) { return 1U; };
    WeakCache cache(options, {.mask = 0});  // One shard has them all.
    for (Word key = 0; key < kCapacity; ++key) cache.Put(key, key);
    const auto heat = [&] {
      for (int hit = 0; hit < 3; ++hit) cache.Get(0);
    };
    if (on_another_thread) {
      std::thread(heat).join();
    } else {
      heat();
    }
    for (Word key = kCapacity; key < kCapacity + 20; ++key) cache.Put(key, key);
    return cache.Keys();
  };
  for (const bool weighted : {false, true}) {
    for (const bool on_another_thread : {false, true}) {
      const std::vector<Word> keys = survivors(weighted, on_another_thread);
      EXPECT_EQ(std::count(keys.begin(), keys.end(), 0), 1) << weighted << on_another_thread;
    }
  }
}

TEST_P(PlacementTest, AShardThatRunsOutOfSlotNumbersEvicts) {
  constexpr std::size_t kSlots = 10;
  for (const bool weighted : {false, true}) {
    std::size_t evicted = 0;
    Options<Word, Word> options = Plain(1'000'000);
    options.on_evict = [&](Word, Word) { ++evicted; };
    if (weighted) options.weigher = [](Word key, Word) { return key; };
    auto cache = TestAccess::WithSlotLimit<WeakCache>(options, kSlots);
    for (Word key = 0; key < 500; ++key) {
      const std::size_t before = evicted;
      const bool said_so = cache.Put(key, key);
      ASSERT_EQ(said_so, evicted != before);
      ASSERT_EQ(cache.Get(key), key);
    }
    std::vector<std::size_t> sizes(GetParam().shards);
    for (const Word key : cache.Keys()) ++sizes.at(ShardOf(cache, key));
    EXPECT_EQ(sizes, std::vector<std::size_t>(GetParam().shards, kSlots));
    EXPECT_EQ(evicted, 500 - kSlots * GetParam().shards);
    EXPECT_TRUE(IsConsistent(cache));
  }
}

LFU_OVER_ALL_LAYOUTS(PlacementTest);

}  // namespace
}  // namespace lfu::test
