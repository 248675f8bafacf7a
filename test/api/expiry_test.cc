// Deadlines, and the reclaiming of what has passed them.

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <iterator>
#include <optional>
#include <random>
#include <thread>
#include <vector>

#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/support/harness.h"
#include "test/support/recorder.h"

namespace lfu::test {
namespace {

using IntCache = Cache<int, int>;
using namespace std::chrono_literals;

class ExpiryTest : public LayoutTest {
 protected:
  IntCache Make(Options<int, int> options) {
    options.on_removal = heard_.Listener();
    if (!options.clock) options.clock = clock_.Reader();
    return IntCache(InLayout(std::move(options)));
  }

  // Moves the clock on by `span`, and returns whether the key went at just that moment.
  bool ExpiresIn(const IntCache& cache, int key, Duration span) {
    clock_.Advance(span - 1ns);
    const bool before = cache.Contains(key);
    clock_.Advance(1ns);
    return before && !cache.Contains(key);
  }

  // The values must be under `limit`.
  std::ptrdiff_t ValuesReportedOnce(int limit) {
    std::vector<int> reports(static_cast<std::size_t>(limit));
    for (const Notice& notice : heard_.TakeNotices()) {
      ++reports.at(static_cast<std::size_t>(notice.value));
    }
    return std::count(reports.begin(), reports.end(), 1);
  }

  FakeClock clock_;
  Recorder heard_;
};
LFU_OVER_ALL_LAYOUTS(ExpiryTest);

TEST_P(ExpiryTest, AWriteRestartsTheWriteDeadlineAndAHitDoesNot) {
  IntCache cache = Make({.capacity = 9, .expire_after_write = 10s});
  cache.Put(1, 10);
  clock_.Advance(9s);
  cache.Put(1, 11);
  clock_.Advance(9s);
  cache.Compute(1, [](const int*) { return 12; });
  clock_.Advance(4s);
  cache.Get(1);
  cache.PutIfAbsent(1, 13);
  EXPECT_TRUE(ExpiresIn(cache, 1, 6s));
}

TEST_P(ExpiryTest, OnlyACountedUseRestartsTheAccessDeadline) {
  IntCache cache = Make({.capacity = 9, .expire_after_access = 10s});
  cache.Put(1, 10);
  clock_.Advance(9s);
  EXPECT_EQ(cache.Get(1), 10);
  clock_.Advance(9s);
  EXPECT_TRUE(cache.Visit(1, [](int) {}));
  clock_.Advance(9s);
  EXPECT_EQ(cache.GetMany(std::vector{1}).at(0), 10);
  clock_.Advance(9s);
  EXPECT_EQ(cache.GetOrLoad(1, [](int) { return 0; }).value_or(0), 10);
  clock_.Advance(9s);
  cache.CleanUp();
  cache.Peek(1);
  cache.GetFreq(1);
  cache.Keys();
  cache.PutIfAbsent(1, 11);
  EXPECT_TRUE(ExpiresIn(cache, 1, 1s));
}

TEST_P(ExpiryTest, TheEarlierOfTheTwoDeadlinesCounts) {
  IntCache cache = Make({.capacity = 9, .expire_after_write = 10s, .expire_after_access = 6s});
  for (const int key : {1, 2}) cache.Put(key, 0);
  clock_.Advance(5s);
  cache.Get(2);
  EXPECT_TRUE(ExpiresIn(cache, 1, 1s));
  EXPECT_TRUE(ExpiresIn(cache, 2, 4s));
}

TEST_P(ExpiryTest, ATtlStandsInForTheWriteDeadlineOnThatWriteOnly) {
  IntCache cache = Make({.capacity = 9, .expire_after_write = 10s, .expire_after_access = 30s});
  cache.Put(1, 0, 1s);
  cache.Put(2, 0, 1s);
  cache.Put(2, 0);
  cache.Put(3, 0, 20s);
  cache.Put(4, 0, Duration::max());
  EXPECT_TRUE(ExpiresIn(cache, 1, 1s));
  EXPECT_TRUE(ExpiresIn(cache, 2, 9s));
  EXPECT_TRUE(ExpiresIn(cache, 3, 10s));
  EXPECT_TRUE(ExpiresIn(cache, 4, 10s));
}

TEST_P(ExpiryTest, ATtlWorksOnAnyCacheAndLeavesOtherEntriesAlone) {
  IntCache cache = Make({.capacity = 100});
  for (int round = 0; round < 2; ++round) {
    for (int key = 0; key < 50; ++key) cache.Put(key, 0);
    cache.Put(1, 0, 1s);
    cache.Put(2, 0, 1s);
    cache.Put(2, 0);
    EXPECT_TRUE(ExpiresIn(cache, 1, 1s));
    clock_.Advance(100'000h);
    cache.CleanUp();
    EXPECT_EQ(cache.Len(), 49);
    cache.Clear();
  }
}

TEST_P(ExpiryTest, ATtlOfZeroOrLessExpiresAtOnceAndEvictsNothing) {
  IntCache cache = Make({.capacity = 1});
  cache.Put(1, 10);
  EXPECT_FALSE(cache.Put(2, 20, Duration::min()));
  EXPECT_FALSE(cache.Put(1, 11, 0s));
  EXPECT_EQ(heard_.Take(), "2=20 expired, 1=10 replaced, 1=11 expired");
  EXPECT_EQ(cache.Len(), 0);
  EXPECT_EQ(cache.Metrics().expirations, 2);
}

TEST_P(ExpiryTest, CleanUpIsExactToTheNanosecondAtEveryScale) {
  IntCache cache = Make({.capacity = 100});
  std::vector<Duration> ttls = {1ns};
  while (ttls.back() < Duration::max() / 3) ttls.push_back(2 * ttls.back() + 3ns);
  for (std::size_t i = 0; i < ttls.size(); ++i) cache.Put(static_cast<int>(i), 0, ttls[i]);
  for (std::size_t i = 0; i < ttls.size(); ++i) {
    clock_.Advance(TimePoint(ttls[i] - 1ns) - clock_.now());
    cache.CleanUp();
    ASSERT_EQ(heard_.Take(), "");
    clock_.Advance(1ns);
    cache.CleanUp();
    ASSERT_EQ(heard_.Take(), std::to_string(i) + "=0 expired");
  }
}

TEST_P(ExpiryTest, DeadlinesSaturate) {
  constexpr Duration kLong = Duration::max() - 1ns;
  TimePoint now = TimePoint::min();
  const auto clock = [&] { return now; };
  IntCache plain = Make({.capacity = 9, .clock = clock});
  plain.Put(1, 0, Duration::max());
  plain.Put(2, 0, 1ns);
  EXPECT_TRUE(plain.Contains(2));

  now = TimePoint::max() - 1h;
  IntCache timed = Make({.capacity = 9,
                         .expire_after_write = kLong,
                         .expire_after_access = kLong,
                         .refresh_after_write = kLong,
                         .clock = clock});
  timed.Put(1, 10);
  timed.Put(2, 20, 2h);
  now = TimePoint::max();
  plain.CleanUp();
  timed.CleanUp();
  EXPECT_EQ(heard_.Take(), "2=0 expired");
  EXPECT_EQ(timed.GetOrLoad(1, [](int) { return 0; }).value_or(0), 10);
  EXPECT_EQ(timed.Get(2), 20);
}

TEST_P(ExpiryTest, NoMethodReturnsListsOrFindsAnExpiredEntry) {
  IntCache cache = Make({.capacity = 9, .expire_after_write = 1s});
  const auto expired = [&]() -> IntCache& {
    cache.Put(1, 10);
    clock_.Advance(1s);
    return cache;
  };
  EXPECT_EQ(expired().Get(1), std::nullopt);
  EXPECT_EQ(expired().Peek(1), std::nullopt);
  EXPECT_EQ(expired().Remove(1), std::nullopt);
  EXPECT_EQ(expired().GetMany(std::vector{1}).at(0), std::nullopt);
  EXPECT_FALSE(expired().Contains(1));
  EXPECT_FALSE(expired().Visit(1, [](int) {}));
  EXPECT_EQ(expired().GetFreq(1), 0);
  EXPECT_TRUE(expired().Keys().empty() && cache.Values().empty() && cache.Items().empty());
  EXPECT_TRUE(expired().Hottest(1).empty());
  EXPECT_EQ(expired().RemoveIf([](int, int) { return true; }), 0);
  EXPECT_EQ(expired().Compute(1, [](const int* old) { return old ? 1 : 2; }), 2);
  EXPECT_EQ(expired().GetOrLoad(1, [](int) { return 3; }).value_or(0), 3);
  EXPECT_TRUE(expired().PutIfAbsent(1, 4));
  EXPECT_EQ(cache.GetFreq(1), 1);
}

TEST_P(ExpiryTest, AShardDropsAnExpiredEntryBeforeALiveOne) {
  IntCache cache = Make({.capacity = 300});
  const std::vector<int> keys = KeysOfShard(cache, 0, 301);
  // The one that expires is the hottest, and its timer is behind more than one write will look at.
  for (std::size_t i = 0; i < 299; ++i) cache.Put(keys[i], 0, 1s + 1ns);
  cache.Put(keys[299], 0, 1s);
  cache.Get(keys[299]);
  clock_.Advance(1s);
  EXPECT_FALSE(cache.Put(keys[300], 0));
  EXPECT_EQ(heard_.Take(), std::to_string(keys[299]) + "=0 expired");
}

TEST_P(ExpiryTest, WritesAloneKeepExpiredEntriesFromPilingUp) {
  for (const Duration step : {1ns, 1'000'000'000ns}) {
    IntCache cache = Make({.capacity = 1 << 30, .expire_after_write = 200 * step});
    for (int key = 0; key < 5000; ++key) {
      cache.Put(key, 0);
      clock_.Advance(step);
      ASSERT_LT(cache.Len(), 260);
    }
  }
}

TEST_P(ExpiryTest, AnInsertionTakesOverAnExpiredSlotThoughThereIsRoom) {
  IntCache cache = Make({.capacity = 1000});
  // One more expires than a write reclaims in passing.
  const std::vector<int> keys = KeysOfShard(cache, 0, 6);
  for (std::size_t i = 0; i < 5; ++i) cache.Put(keys[i], 0, 1s);
  clock_.Advance(1s);
  EXPECT_FALSE(cache.Put(keys[5], 7, 2s));
  EXPECT_EQ(cache.Len(), 1);
  EXPECT_EQ(cache.Metrics().expirations, 5);
  EXPECT_EQ(cache.GetFreq(keys[5]), 1);
  EXPECT_TRUE(ExpiresIn(cache, keys[5], 2s));
  EXPECT_TRUE(IsConsistent(cache));
}

// The steady clock is the only one under which expired entries wait for an insertion.
TEST_P(ExpiryTest, UnderTheSteadyClockReadsAloneReclaimAllAndEachValueIsReportedOnce) {
  constexpr int kThreads = 4;
  constexpr int kWrites = kSlowBuild ? 1000 : 10000;
  IntCache cache(InLayout<int, int>({
      .capacity = 1 << 30,
      .weigher = [](int /*key*/, int value) { return static_cast<std::size_t>(value % 7 + 1); },
      .expire_after_write = 100us,
      .on_removal = heard_.Listener(),
  }));
  RunThreads(kThreads, [&](int thread) {
    std::mt19937_64 random(Seed() + static_cast<std::uint64_t>(thread));
    for (int i = 0; i < kWrites; ++i) {
      const int key = static_cast<int>(random() % 2000);
      cache.Put(key, i * kThreads + thread);
      cache.Get(key);
    }
  });
  EXPECT_TRUE(IsConsistent(cache));
  Await([&] {
    for (int call = 0; call < 1000; ++call) cache.Get(-1);
    return cache.Len() == 0;
  });
  EXPECT_EQ(cache.Metrics().evictions, 0);
  EXPECT_EQ(ValuesReportedOnce(kThreads * kWrites), kThreads * kWrites);
}

TEST_P(ExpiryTest, CallsOnOneKeyReclaimEveryShardALittleAtATime) {
  for (const bool writes : {false, true}) {
    IntCache cache = Make({.capacity = 1000});
    for (int key = 1; key < 500; ++key) cache.Put(key, 0, 1s);
    cache.Put(0, 0);
    clock_.Advance(1s);
    for (int call = 0; call < 3000; ++call) {
      const std::size_t before = cache.Len();
      ASSERT_TRUE(writes ? !cache.Put(0, 0) : cache.Get(0).has_value());
      ASSERT_LE(before - cache.Len(), 16);
    }
    EXPECT_EQ(cache.Len(), 1);
  }
}

TEST_P(ExpiryTest, AClockThatGoesBackStopsNothingFromExpiring) {
  IntCache cache = Make({.capacity = 9});
  clock_.Advance(1000h);
  cache.Put(1, 10, 1ns);
  cache.Put(2, 20, 5ns);
  cache.Put(3, 30, 5000h);
  clock_.Advance(1ns);
  cache.CleanUp();
  EXPECT_EQ(heard_.Take(), "1=10 expired");

  clock_.Advance(-1000h);
  cache.Put(1, 11, 1s);
  clock_.Advance(1s);
  cache.CleanUp();
  EXPECT_EQ(heard_.Take(), "1=11 expired");
  EXPECT_TRUE(IsConsistent(cache));

  EXPECT_TRUE(ExpiresIn(cache, 2, 1000h - 1s + 4ns));
  cache.CleanUp();
  EXPECT_EQ(heard_.Take(), "2=20 expired");
}

TEST_P(ExpiryTest, CleanUpIsExactUnderAClockThatWanders) {
  IntCache cache = Make({.capacity = 100});
  std::mt19937_64 random(Seed());
  const auto any_span = [&] { return Duration(1 + (random() >> (24 + random() % 40))); };
  for (int step = 0; step < 1000; ++step) {
    cache.Put(step % 100, step, any_span());
    clock_.Advance(random() % 2 == 0 ? any_span() : -any_span());
    cache.CleanUp();
    ASSERT_EQ(cache.Len(), cache.Keys().size());
    ASSERT_TRUE(step % 10 != 0 || IsConsistent(cache));
  }
}

TEST_P(ExpiryTest, ACacheWithNoDeadlinesNeverReadsTheClock) {
  int reads = 0;
  IntCache cache = Make({.capacity = 20, .clock = [&] { return TimePoint(Duration(++reads)); }});
  for (int key = 0; key < 100; ++key) {
    cache.Put(key, 0);
    cache.Put(key, 1, Duration::max());
    cache.Get(key);
    cache.GetOrLoad(-key, [](int) { return 0; }).IgnoreError();
    cache.Compute(key, [](const int*) { return 2; });
    cache.Remove(key - 3);
  }
  cache.Items();
  cache.Hottest(3);
  cache.RemoveIf([](int key, int) { return key < 0; });
  cache.CleanUp();
  cache.Resize(1).IgnoreError();
  cache.Clear();
  EXPECT_EQ(reads, 0);
  cache.Put(1, 0, 1s);
  EXPECT_GT(reads, 0);
}

TEST_P(ExpiryTest, AHitTakesNoExclusiveLock) {
  IntCache cache = Make({.capacity = 9, .expire_after_write = 1h, .expire_after_access = 10s});
  for (const int key : {1, 2}) cache.Put(key, 10);
  cache.Visit(1, [&](int /*value*/) {
    // While this thread holds the shared lock, an exclusive one would never be granted.
    RunThreads(1, [&](int /*thread*/) {
      for (int i = 0; i < 3000; ++i) {
        clock_.Advance(1s);
        ASSERT_EQ(cache.Get(1), 10);
      }
      EXPECT_EQ(cache.Get(2), std::nullopt);
    });
  });
  EXPECT_TRUE(ExpiresIn(cache, 1, 10s));
}

TEST_P(ExpiryTest, RacingThreadsSeeNoExpiredValueAndEachIsReportedOnce) {
  constexpr int kThreads = 4;
  constexpr int kWrites = kSlowBuild ? 1000 : 10000;
  IntCache cache = Make({.capacity = 40, .expire_after_write = 50ns, .expire_after_access = 20ns});
  RunThreads(kThreads, [&](int thread) {
    // Each thread writes its own keys, so it knows a time by which each must have gone.
    std::vector<TimePoint> gone_by(16);
    std::mt19937_64 random(Seed() + static_cast<std::uint64_t>(thread));
    const auto key_at = [&](std::size_t index) {
      return static_cast<int>(index) * kThreads + thread;
    };
    for (int i = 0; i < kWrites; ++i) {
      const std::size_t written = random() % 16;
      cache.Put(key_at(written), i * kThreads + thread);
      gone_by[written] = clock_.now() + 50ns;
      clock_.Advance(1ns);
      const std::size_t read = random() % 16;
      const bool gone = clock_.now() >= gone_by[read];
      ASSERT_FALSE(cache.Get(key_at(read)).has_value() && gone);
      cache.Get(static_cast<int>(random() % 64));
    }
  });
  clock_.Advance(20ns);
  cache.CleanUp();
  EXPECT_EQ(ValuesReportedOnce(kThreads * kWrites), kThreads * kWrites);
  EXPECT_TRUE(IsConsistent(cache));
}

TEST(ClockTest, TheDefaultIsTheSteadyClock) {
  IntCache cache({.capacity = 9, .expire_after_write = 1000h});
  cache.Put(1, 10);
  cache.Put(2, 20, 1000ns);
  const TimePoint deadline = std::chrono::steady_clock::now() + 1000ns;
  Await([&] { return std::chrono::steady_clock::now() >= deadline; });
  EXPECT_EQ(cache.Keys(), std::vector{1});
}

TEST(ClockTest, TheLibraryStartsNoThread) {
  const std::filesystem::path tasks = "/proc/self/task";
  if (!std::filesystem::exists(tasks)) GTEST_SKIP() << "This system does not list threads.";
  const auto threads = [&] {
    return std::distance(std::filesystem::directory_iterator(tasks), {});
  };
  const auto before = threads();
  IntCache cache({.capacity = 9, .expire_after_write = 1h, .refresh_after_write = 1ns});
  for (int i = 0; i < 100; ++i) cache.GetOrLoad(i % 12, [](int) { return 0; }).IgnoreError();
  EXPECT_LE(threads(), before);  // An earlier test's may still have been ending.
}

}  // namespace
}  // namespace lfu::test
