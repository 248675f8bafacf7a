// How often the policies miss: on the public traces, and for kAdaptive on its hardest workloads.

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <iostream>
#include <limits>
#include <numeric>
#include <random>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "src/policy/turnover_clock.h"
#include "test/support/harness.h"
#include "test/support/traces.h"
#include "tools/common/zipf.h"

namespace lfu::test {
namespace {

using Key = std::uint64_t;
using Keys = std::vector<Key>;
using KeyCache = Cache<Key, Key>;

// Gets each key, and puts it on a miss. Returns the misses.
std::uint64_t Replay(KeyCache& cache, std::span<const Key> keys) {
  std::uint64_t misses = 0;
  for (const Key key : keys) {
    if (cache.Get(key) == ~key) continue;
    cache.Put(key, ~key);
    ++misses;
  }
  return misses;
}

double Ratio(std::uint64_t a, std::uint64_t b) {
  return static_cast<double>(a) / static_cast<double>(b);
}

class ReferenceTest : public TraceTest {
 protected:
  struct Result {
    ReferenceCell cell;
    std::uint64_t misses;
    std::string name;
  };

  // Replays every cell, or in a slow build those of the short traces. The bounds on all cells
  // together mean nothing for a part of them, so that build checks only the bounds on each.
  static std::vector<Result> ReplayCells(Options<Key, Key> options) {
    std::vector<Result> results;
    std::string loaded;
    Keys keys;
    for (const ReferenceCell& cell : ReadReference()) {
      if (kSlowBuild && cell.requests > 20'000) continue;
      if (std::exchange(loaded, cell.trace) != cell.trace) keys = ReadTrace(cell.trace);
      options.capacity = cell.capacity;
      options.hash_seed = Seed();
      KeyCache cache(options);
      results.push_back(
          {cell, Replay(cache, keys), cell.trace + " at " + std::to_string(cell.capacity)});
    }
    EXPECT_EQ(results.size(), kSlowBuild ? 9 : 36);
    return results;
  }

  static void ExpectColumn(const Options<Key, Key>& options, std::uint64_t ReferenceCell::*column) {
    for (const auto& [cell, misses, name] : ReplayCells(options)) {
      EXPECT_EQ(misses, cell.*column) << name;
    }
  }

  // The score is the geometric mean of the misses over LRU's, and a cell is held against the best
  // of the other policies there.
  static void ExpectAdaptiveWithin(std::size_t shards, double max_score, double max_cell) {
    const std::vector<Result> results =
        ReplayCells({.shards = shards, .policy = Policy::kAdaptive});
    double log_sum = 0;
    double worst = 0;
    for (const auto& [cell, misses, name] : results) {
      const double against_best = Ratio(misses, cell.requests) / cell.best_peer_ratio;
      EXPECT_LE(against_best, max_cell) << name;
      worst = std::max(worst, against_best);
      log_sum += std::log(Ratio(misses, cell.lru_misses));
    }
    if (kSlowBuild) return;
    const double score = std::exp(log_sum / static_cast<double>(results.size()));
    std::cout << "score " << score << ", worst cell " << worst << "\n";
    EXPECT_LE(score, max_score);
  }
};

TEST_F(ReferenceTest, LfuMissesExactlyAsTheGoLibraryDoes) {
  ExpectColumn({.shards = 1}, &ReferenceCell::lfu_misses);
}

TEST_F(ReferenceTest, LfuFifoMatchesItsColumn) {
  ExpectColumn({.shards = 1, .policy = Policy::kLfuFifo}, &ReferenceCell::lfu_fifo_misses);
}

TEST_F(ReferenceTest, ACapOfFourMatchesItsColumn) {
  ExpectColumn({.shards = 1, .max_frequency = 4}, &ReferenceCell::lfu_max4_misses);
}

TEST_F(ReferenceTest, LruMatchesItsColumn) {
  ExpectColumn({.shards = 1, .policy = Policy::kLru}, &ReferenceCell::lru_misses);
}

TEST_F(ReferenceTest, DefaultShardingCostsLfuNothingOverallAndLittleInAnyCell) {
  double log_sum = 0;
  std::uint64_t total = 0;
  std::uint64_t reference_total = 0;
  for (const auto& [cell, misses, name] : ReplayCells({})) {
    EXPECT_LE(Ratio(misses, cell.lfu_misses), 1.05) << name;
    log_sum += std::log(Ratio(misses, cell.lfu_misses));
    total += misses;
    reference_total += cell.lfu_misses;
  }
  if (kSlowBuild) return;
  EXPECT_LE(log_sum, 0);
  EXPECT_LE(total, reference_total);
}

TEST_F(ReferenceTest, AdaptiveKeepsItsScoreOnOneShard) { ExpectAdaptiveWithin(1, 0.870, 1.06); }

TEST_F(ReferenceTest, AdaptiveKeepsItsScoreWithDefaultSharding) {
  ExpectAdaptiveWithin(0, 0.875, 1.10);
}

TEST_F(ReferenceTest, HitsAndMissesAddUpWhenThreadsShareATrace) {
  constexpr int kThreads = 4;
  const Keys keys = ReadTrace(kSlowBuild ? "multi3" : "web12");
  for (const Policy policy : tools::kPolicies) {
    KeyCache cache({.capacity = 1024, .policy = policy});
    std::atomic<std::uint64_t> misses = 0;
    RunThreads(kThreads, [&](int thread) {
      const std::size_t begin = keys.size() * static_cast<std::size_t>(thread) / kThreads;
      const std::size_t end = keys.size() * static_cast<std::size_t>(thread + 1) / kThreads;
      misses += Replay(cache, std::span(keys).subspan(begin, end - begin));
    });
    EXPECT_EQ(cache.Metrics().misses, misses);
    EXPECT_EQ(cache.Metrics().hits, keys.size() - misses);
    EXPECT_EQ(cache.Len(), 1024);
    EXPECT_TRUE(IsConsistent(cache));
  }
}

// Each range or distribution of keys that it makes is new.
class AdaptiveTest : public testing::Test {
 protected:
  static KeyCache Make(std::size_t capacity, Policy policy = Policy::kAdaptive) {
    return KeyCache({.capacity = capacity, .policy = policy, .hash_seed = Seed()});
  }

  Keys Scan(std::size_t count) {
    Keys keys(count);
    std::iota(keys.begin(), keys.end(), NextBase());
    return keys;
  }

  Keys Popular(std::size_t distinct, double skew, std::size_t count) {
    Keys keys = tools::Zipf(distinct, skew).Draw(count, Seed());
    const Key base = NextBase();
    for (Key& key : keys) key += base;
    return keys;
  }

 private:
  Key NextBase() { return ++ranges_ << 32; }

  Key ranges_ = 0;
};

TEST_F(AdaptiveTest, AtCapacityOneItHitsExactlyOnRepeats) {
  Keys keys = Popular(4, 1, 5000);
  KeyCache cache = Make(1);
  const std::uint64_t misses = Replay(cache, keys);
  EXPECT_EQ(misses, std::unique(keys.begin(), keys.end()) - keys.begin());
  EXPECT_TRUE(IsConsistent(cache));
}

TEST_F(AdaptiveTest, AHugeCapacityMissesEachKeyOnceAndEstimatesItsFrequency) {
  const Keys keys = Scan(100);
  KeyCache cache = Make(std::size_t{1} << 62);
  EXPECT_EQ(Replay(cache, keys), 100);
  EXPECT_EQ(Replay(cache, Keys(999, keys[7])), 0);
  EXPECT_EQ(Replay(cache, Keys(4, keys[8])), 0);
  EXPECT_NEAR(static_cast<double>(cache.GetFreq(keys[7])), 1000, 125);
  EXPECT_EQ(cache.GetFreq(keys[8]), 5);
  EXPECT_EQ(cache.GetFreq(keys[9]), 1);
}

TEST_F(AdaptiveTest, AfterAResizeItMissesLikeACacheBuiltAtThatSize) {
  const Keys keys = Popular(5000, 0.9, 20000);
  KeyCache resized = Make(400);
  Replay(resized, keys);
  for (const std::size_t capacity : {20U, 500U, 1U, 100U}) {
    ASSERT_TRUE(resized.Resize(capacity).ok());
    KeyCache built = Make(capacity);
    EXPECT_LE(Ratio(Replay(resized, keys), Replay(built, keys)), 1.05) << capacity;
    EXPECT_TRUE(IsConsistent(resized));
  }
}

TEST_F(AdaptiveTest, RecoversWhenThePopularKeysChangeWhereLfuDoesNot) {
  const Keys before = Popular(250, 0, 20000);
  const Keys after = Popular(150, 0, 4000);
  const auto misses_once_settled = [&](Policy policy) {
    KeyCache cache = Make(200, policy);
    Replay(cache, before);
    Replay(cache, std::span(after).first(2000));
    return Replay(cache, std::span(after).last(2000));
  };
  EXPECT_LE(misses_once_settled(Policy::kAdaptive), 20);
  EXPECT_GE(misses_once_settled(Policy::kLfu), 1900);
}

TEST_F(AdaptiveTest, KeepsItsHotSetThroughAScanWhereLruDoesNot) {
  const Keys hot = Popular(150, 0, 3000);
  const Keys scan = Scan(10000);
  const auto misses_after_the_scan = [&](Policy policy) {
    KeyCache cache = Make(200, policy);
    Replay(cache, hot);
    Replay(cache, scan);
    return Replay(cache, hot);
  };
  EXPECT_LE(misses_after_the_scan(Policy::kAdaptive), 15);
  EXPECT_EQ(misses_after_the_scan(Policy::kLru), 150);
}

TEST_F(AdaptiveTest, AShrinkingResizeKeepsTheMostUsedEvenIfAllHaveBeenUsed) {
  const Keys keys = Scan(400);
  const std::span<const Key> hot = std::span(keys).first(20);
  KeyCache cache = Make(400);
  for (int pass = 0; pass < 2; ++pass) Replay(cache, keys);
  for (int pass = 0; pass < 10; ++pass) Replay(cache, hot);
  ASSERT_TRUE(cache.Resize(100).ok());
  EXPECT_LE(Replay(cache, hot), 4);
}

// How many insertions take the clock of a cache with this many entries once round.
std::size_t OneWrap(std::size_t entries) {
  using internal::TurnoverClock;
  constexpr std::size_t kTicks = std::size_t{std::numeric_limits<TurnoverClock::Stamp>::max()} + 1;
  return entries * kTicks / TurnoverClock::kTicksPerTurnover;
}

TEST_F(AdaptiveTest, MissesTheSameAfterItsClockHasWrappedManyTimes) {
  constexpr std::size_t kCapacity = 50;
  constexpr std::size_t kWraps = kSlowBuild ? 2 : 10;
  KeyCache cache = Make(kCapacity);
  Replay(cache, Popular(500, 0.9, 5000));
  const std::uint64_t young = Replay(cache, Popular(500, 0.9, 5000));
  while (cache.Metrics().evictions < kWraps * OneWrap(kCapacity)) {
    ASSERT_NEAR(Ratio(Replay(cache, Popular(500, 0.9, 5000)), young), 1, 0.06);
    ASSERT_TRUE(IsConsistent(cache));
  }
}

TEST_F(AdaptiveTest, AnEntryIdleForWholeWrapsOfTheClockNeverLooksFreshAgain) {
  constexpr std::size_t kCapacity = 40;
  const std::size_t step = OneWrap(kCapacity) / 16;
  for (const std::size_t steps : {15U, 16U, 17U, 32U, 33U}) {
    KeyCache cache = Make(kCapacity);
    Replay(cache, Popular(kCapacity, 0, 4000));
    for (std::size_t i = 0; i < steps; ++i) {
      Replay(cache, Scan(step));
      ASSERT_TRUE(IsConsistent(cache));
    }
    EXPECT_EQ(cache.Hottest(1).at(0).second, 1) << steps;
    EXPECT_LE(Replay(cache, Popular(30, 0, 1000)), 3 * 30) << steps;
  }
}

constexpr Key kKiB = 1024;
constexpr Key kMiB = 1024 * kKiB;

// A value is its own weight.
KeyCache MakeWeighted(std::size_t capacity, std::size_t shards, MissCost cost) {
  return KeyCache({.capacity = capacity,
                   .shards = shards,
                   .policy = Policy::kAdaptive,
                   .weigher = [](Key, Key value) { return value; },
                   .hash_seed = Seed(),
                   .miss_cost = cost});
}

std::uint64_t Replay(KeyCache& cache, std::span<const Key> keys, Key weight) {
  std::uint64_t misses = 0;
  for (const Key key : keys) {
    if (cache.Get(key)) continue;
    cache.Put(key, weight);
    ++misses;
  }
  return misses;
}

TEST_F(AdaptiveTest, HeavyValuesThatNobodyReadsDoNotFlushTheHotSet) {
  constexpr std::size_t kPasses = 20;
  const Keys hot = Scan(4096);
  for (const MissCost cost : {MissCost::kEqual, MissCost::kByWeight}) {
    for (const std::size_t shards : {1U, 0U, 64U}) {
      KeyCache cache = MakeWeighted(10 * kMiB, shards, cost);
      Replay(cache, hot, kKiB);
      std::uint64_t misses = 0;
      for (const Key heavy : Scan(kPasses)) {
        cache.Put(heavy, 5 * kMiB / 2);
        misses += Replay(cache, hot, kKiB);
      }
      EXPECT_LE(Ratio(misses, kPasses * hot.size()), 0.01) << shards;
      EXPECT_TRUE(IsConsistent(cache));
    }
  }
}

TEST_F(AdaptiveTest, ShardsWithFewHeavyEntriesEachMissLikeOneShard) {
  const Keys keys = Popular(1000, 0.99, kSlowBuild ? 20'000 : 100'000);
  const auto misses = [&](std::size_t shards) {
    KeyCache cache = MakeWeighted(256 * kMiB, shards, MissCost::kEqual);
    const std::uint64_t count = Replay(cache, keys, 4 * kMiB);
    EXPECT_TRUE(IsConsistent(cache));
    return count;
  };
  EXPECT_LE(Ratio(misses(0), misses(1)), 1.05);
}

TEST_F(AdaptiveTest, TheCostOfAMissDecidesBetweenManyLightEntriesAndAFewHotterHeavyOnes) {
  const Keys light = Scan(1000);
  const Keys heavy = Scan(100);
  // Either set fills the cache. Returns the last round's misses of each.
  const auto misses = [&](MissCost cost) {
    KeyCache cache = MakeWeighted(10'000, 1, cost);
    std::pair<std::uint64_t, std::uint64_t> last;
    for (int round = 0; round < 30; ++round) {
      last = {Replay(cache, light, 10), 0};
      for (int pass = 0; pass < 3; ++pass) last.second += Replay(cache, heavy, 100);
    }
    return last;
  };
  const auto [equal_light, equal_heavy] = misses(MissCost::kEqual);
  const auto [weight_light, weight_heavy] = misses(MissCost::kByWeight);
  EXPECT_LT(equal_light + equal_heavy, weight_light + weight_heavy);
  EXPECT_LT(weight_light + 10 * weight_heavy, equal_light + 10 * equal_heavy);
}

// Draws keys by Zipf, each with its weight here. Returns what the second half of a long run misses,
// over what a cache would that knew their popularity and kept the best for good.
double OverTheBestFixedChoice(const Keys& weights, std::size_t capacity, std::size_t shards,
                              MissCost cost) {
  const Keys keys = tools::Zipf(weights.size(), 0.9).Draw(600'000, Seed());
  const auto cost_of = [&](Key key) { return cost == MissCost::kEqual ? 1 : weights[key]; };
  const auto worth = [&](Key key) {
    return std::pow(key + 1, -0.9) * Ratio(cost_of(key), weights[key]);
  };
  Keys best_first(weights.size());
  std::iota(best_first.begin(), best_first.end(), 0);
  std::sort(best_first.begin(), best_first.end(),
            [&](Key a, Key b) { return worth(a) > worth(b); });
  std::vector<bool> kept(weights.size());
  Key room = capacity;
  for (const Key key : best_first) {
    kept[key] = weights[key] <= room;
    if (kept[key]) room -= weights[key];
  }

  KeyCache cache = MakeWeighted(capacity, shards, cost);
  std::uint64_t missed = 0;
  std::uint64_t least = 0;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const std::uint64_t misses = Replay(cache, {&keys[i], 1}, weights[keys[i]]);
    if (i < keys.size() / 2) continue;
    missed += misses * cost_of(keys[i]);
    if (!kept[keys[i]]) least += cost_of(keys[i]);
  }
  EXPECT_TRUE(IsConsistent(cache));
  return Ratio(missed, least);
}

// Hundreds of turnovers, which no public trace has: time for one shard or class to starve the rest.
TEST_F(AdaptiveTest, WithMixedWeightsItStaysNearTheBestFixedChoiceInALongRun) {
  if (kSlowBuild) GTEST_SKIP() << "it takes too long";
  std::mt19937_64 random(Seed());
  Keys spread(8192);
  Keys two_kinds(spread.size());
  for (Key& weight : spread) weight = (48 + random() % 48) << random() % 5;
  for (Key& weight : two_kinds) weight = random() % 10 == 0 ? 2000 + random() % 1000 : 24;
  for (const std::size_t shards : {1U, 8U}) {
    EXPECT_LT(OverTheBestFixedChoice(spread, 150'000, shards, MissCost::kEqual), 1.2);
    EXPECT_LT(OverTheBestFixedChoice(spread, 150'000, shards, MissCost::kByWeight), 1.15);
    EXPECT_LT(OverTheBestFixedChoice(two_kinds, 150'000, shards, MissCost::kByWeight), 1.15);
    // Every Put is stored, so each heavy miss takes room that the fixed choice never gives up.
    EXPECT_LT(OverTheBestFixedChoice(two_kinds, 150'000, shards, MissCost::kEqual), 1.6);
  }
}

TEST_F(AdaptiveTest, AValueThatIsHotEnoughStaysHoweverHeavy) {
  const Keys light = Popular(200'000, 0.9, kSlowBuild ? 100'000 : 300'000);
  const Keys heavy = Scan(1);
  for (const std::size_t shards : {1U, 8U}) {
    KeyCache cache = MakeWeighted(20'000, shards, MissCost::kEqual);
    std::uint64_t misses = 0;
    for (std::size_t i = 0; i < light.size(); i += 4) {
      Replay(cache, std::span(light).subspan(i, 4), 1);
      misses += Replay(cache, heavy, 5000);
    }
    EXPECT_LT(Ratio(misses, light.size() / 4), 0.01) << shards;
  }
}

TEST_F(AdaptiveTest, AHotHeavyValueDoesNotShieldTheColdOnesOfItsWeight) {
  if (kSlowBuild) GTEST_SKIP() << "it takes too long";
  std::mt19937_64 random(Seed());
  Keys weights(8192);
  for (Key& weight : weights) weight = random() % 10 == 0 ? 10'000 + random() % 5000 : 128;
  // There is room for every light entry, and for a few heavy ones besides.
  EXPECT_LT(OverTheBestFixedChoice(weights, 1'400'000, 1, MissCost::kEqual), 1.2);
}

TEST_F(AdaptiveTest, AValueThatGrowsHeavyIsJudgedByItsNewWeight) {
  const Keys keys = Scan(100);
  KeyCache cache = MakeWeighted(1000, 1, MissCost::kEqual);
  for (int pass = 0; pass < 3; ++pass) Replay(cache, keys, 1);
  cache.Put(keys[50], 901);
  Replay(cache, Scan(1), 1);
  EXPECT_FALSE(cache.Contains(keys[50]));
  EXPECT_EQ(cache.Len(), 100);
}

}  // namespace
}  // namespace lfu::test
