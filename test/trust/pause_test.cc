// No call holds a lock for work in proportion to the cache. Each test counts the longest stretch of
// work under the lock of a cache with one shard, at two sizes, and expects about the same.

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <iostream>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/support/harness.h"
#include "test/trust/meter.h"

namespace lfu::test {
namespace {

using Word = std::uint64_t;
using WordCache = Cache<Word, Word>;
using std::chrono::hours;

// The smaller is past the size at which a shard's arrays and index are kept in parts.
constexpr Word kSmall = 70'000;
constexpr Word kLarge = 5 * kSmall;

class Rig {
 public:
  Rig(Options<Word, Word> options, Word entries)
      : size(entries), cache(Complete(std::move(options))) {}

  void Fill() {
    for (Word key = 0; key < size; ++key) cache.Put(key, 1);
  }

  void Measure(const std::string& name, const std::function<void()>& work) {
    pauses[name] = LongestStretch(TestAccess::WatchLock(cache), work);
  }

  const Word size;
  FakeClock clock;
  WordCache cache;
  std::map<std::string, std::int64_t> pauses;

 private:
  Options<Word, Word> Complete(Options<Word, Word> options) {
    options.capacity = size;
    options.shards = 1;
    options.clock = clock.Reader();
    options.hash_seed = Seed();
    return options;
  }
};

class PauseTest : public testing::TestWithParam<Policy> {
 protected:
  static void ExpectNoGrowth(Options<Word, Word> options, const std::function<void(Rig&)>& calls) {
    options.policy = GetParam();
    Rig small(options, kSmall);
    Rig large(options, kLarge);
    calls(small);
    calls(large);
    for (const auto& [name, blocks] : small.pauses) {
      std::cout << name << ": " << blocks << " blocks, then " << large.pauses[name] << "\n";
      EXPECT_GT(blocks, 0) << name;
      // A pass over the cache would be five times as long, and a block or more for each entry.
      EXPECT_LE(large.pauses[name], 2 * blocks + static_cast<std::int64_t>(kLarge / 4)) << name;
    }
  }
};
INSTANTIATE_TEST_SUITE_P(, PauseTest, testing::ValuesIn(tools::kPolicies));

TEST_P(PauseTest, CallsThatReadTheWholeCacheWorkInShortBatches) {
  ExpectNoGrowth({}, [](Rig& rig) {
    WordCache& cache = rig.cache;
    rig.Fill();
    Word sum = 0;
    rig.Measure("ForEach", [&] { cache.ForEach([&](Word, Word value) { sum += value; }); });
    EXPECT_EQ(sum, rig.size);
    rig.Measure("Keys", [&] { cache.Keys(); });
    rig.Measure("Values", [&] { cache.Values(); });
    rig.Measure("Items", [&] { cache.Items(); });
    rig.Measure("Hottest", [&] { cache.Hottest(10); });
    rig.Measure("Hottest of all", [&] { cache.Hottest(rig.size); });
    rig.Measure("Stats", [&] { cache.Stats(); });
    rig.Measure("RemoveIf of none",
                [&] { cache.RemoveIf([](Word, Word value) { return value == 0; }); });
  });
}

TEST_P(PauseTest, CallsThatRemoveManyEntriesWorkInShortBatches) {
  ExpectNoGrowth({.on_removal = [](Word, Word, RemovalCause) {}}, [](Rig& rig) {
    WordCache& cache = rig.cache;
    rig.Fill();
    rig.Measure("RemoveIf", [&] { cache.RemoveIf([](Word key, Word) { return key % 4 == 0; }); });
    rig.Measure("RemoveKeysIf", [&] { cache.RemoveKeysIf([](Word key) { return key % 4 == 1; }); });
    rig.Measure("Resize", [&] { cache.Resize(1).IgnoreError(); });
    ASSERT_TRUE(cache.Resize(rig.size).ok());
    rig.Fill();
    rig.Measure("Clear", [&] { cache.Clear(); });
  });
}

TEST_P(PauseTest, NoCallPaysForEntriesThatShareALifetime) {
  ExpectNoGrowth({.expire_after_write = hours(24)}, [](Rig& rig) {
    WordCache& cache = rig.cache;
    rig.Measure("Put, as it grows", [&] { rig.Fill(); });
    rig.Measure("Put, as their deadline nears and passes", [&] {
      for (Word minute = 0; minute < Word{25} * 60; ++minute) {
        rig.clock.Advance(std::chrono::minutes(1));
        cache.Put(rig.size + minute, 1);
      }
    });
    EXPECT_GT(cache.Len(), rig.size / 4);
    rig.Measure("Get", [&] { cache.Get(rig.size / 2); });
    rig.Measure("CleanUp", [&] { cache.CleanUp(); });
    EXPECT_LT(cache.Len(), 25 * 60);
  });
}

TEST_P(PauseTest, NoCallPaysForEntriesWhoseAccessDeadlinesHaveAllMoved) {
  ExpectNoGrowth({.expire_after_access = hours(2)}, [](Rig& rig) {
    rig.Fill();
    rig.clock.Advance(hours(1));
    rig.Measure("Get", [&] {
      for (Word key = 0; key < rig.size; ++key) rig.cache.Get(key);
    });
    rig.cache.Stats();  // Empties the hit log, which is fuller at one size than at the other.
    rig.clock.Advance(hours(1));
    rig.Measure("Put", [&] { rig.cache.Put(rig.size, 1); });
    EXPECT_EQ(rig.cache.Metrics().expirations, 0);
  });
}

TEST_P(PauseTest, NeitherTheFirstTtlNorRemovalsOneByOnePayForTheWholeCache) {
  ExpectNoGrowth({}, [](Rig& rig) {
    rig.Fill();
    rig.Measure("The first ttl", [&] { rig.cache.Put(0, 1, hours(1)); });
    rig.Measure("Remove", [&] {
      for (Word key = 0; key < rig.size; ++key) rig.cache.Remove(key);
    });
  });
}

TEST_P(PauseTest, InvalidatingWorksInShortBatchesAmongLoadsUnderWay) {
  ExpectNoGrowth({}, [](Rig& rig) {
    WordCache& cache = rig.cache;
    std::vector<Completion<Word>> loads;
    const auto start = [&](Word, Completion<Word> load) { loads.push_back(std::move(load)); };
    for (Word key = 0; key < rig.size; ++key) cache.Refresh(key, start);
    rig.Measure("RemoveKeysIf", [&] { cache.RemoveKeysIf([](Word key) { return key % 2 == 1; }); });
    for (Completion<Word>& load : loads) load.Finish(1);
    EXPECT_EQ(cache.Len(), rig.size / 2);
  });
}

TEST(MeterTest, ItSeesAFunctionThatIsSlowUnderTheLockAndNoOther) {
  Rig rig({}, 1);
  rig.Fill();
  const auto slow = [](auto) {
    for (volatile Word turn = 0; turn < kLarge;) turn = turn + 1;
    return Word{1};
  };
  rig.Measure("shared", [&] { rig.cache.Visit(0, slow); });
  rig.Measure("exclusive", [&] { rig.cache.Compute(0, slow); });
  rig.Measure("unlocked", [&] { rig.cache.GetOrLoad(1, slow).IgnoreError(); });
  EXPECT_GE(rig.pauses["shared"], kLarge);
  EXPECT_GE(rig.pauses["exclusive"], kLarge);
  EXPECT_LT(rig.pauses["unlocked"], kLarge / 100);
}

}  // namespace
}  // namespace lfu::test
