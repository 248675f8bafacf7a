// Lifetimes of one entry: taken from its value, kept, read, moved and jittered.

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <functional>
#include <limits>
#include <optional>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/match.h"
#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/load/fixture.h"

namespace lfu::test {
namespace {

using namespace std::chrono_literals;

// A token that says in how many seconds it expires.
Duration AsWritten(int /*key*/, int value) { return std::chrono::seconds(value); }

std::optional<int> Increment(const int* old) { return old ? *old + 1 : 1; }

class LifetimeTest : public LoadTest {
 protected:
  // Every way to store a value under an absent key 1 with no ttl of its own.
  std::vector<std::function<void(int)>> AllStores() {
    return {[this](int value) { cache_.Put(1, value); },
            [this](int value) { cache_.Put(1, value, KeepTtl{}); },
            [this](int value) { cache_.PutIfAbsent(1, value); },
            [this](int value) { cache_.Compute(1, [=](const int*) { return value; }); },
            [this](int value) {
              cache_.Compute(
                  1, [=](const int*) { return value; }, KeepTtl{});
            },
            [this](int value) { Load(1, Gives(value)); },
            [this](int value) { Load(1, AtOnce(Gives(value))); },
            [this](int value) { LoadMany({1}, Each(Gives(value))); },
            [this](int value) { cache_.Refresh(1, Gives(value)); }};
  }

  // The lifetimes of 1,000 entries that are written at one instant.
  std::multiset<Duration> Lifetimes(const std::function<void(int)>& write) {
    std::multiset<Duration> lifetimes;
    for (int key = 0; key < 1000; ++key) {
      write(key);
      lifetimes.insert(cache_.TimeToLive(key).value_or(0s));
    }
    return lifetimes;
  }
};
LFU_OVER_ALL_LAYOUTS(LifetimeTest);

TEST_P(LifetimeTest, ExpireAfterIsAskedOnceForEachValueHoweverItIsStored) {
  int asked = 0;
  Make({.capacity = 9, .expire_after_write = 1s, .expire_after = [&](int key, int value) {
          ++asked;
          return AsWritten(key, value);
        }});
  for (const auto& store : AllStores()) {
    asked = 0;
    store(30);
    clock_.Advance(30s - 1ns);
    EXPECT_EQ(cache_.Get(1), 30);
    clock_.Advance(1ns);
    EXPECT_EQ(cache_.Get(1), std::nullopt);
    EXPECT_EQ(asked, 1);
  }
}

TEST_P(LifetimeTest, ARefreshedValueGetsALifetimeOfItsOwn) {
  Make({.capacity = 9, .refresh_after_write = 10s, .expire_after = AsWritten});
  cache_.Put(1, 60);
  clock_.Advance(10s);
  EXPECT_EQ(Load(1, Gives(5)), "5");
  EXPECT_EQ(cache_.TimeToLive(1), 5s);
}

TEST_P(LifetimeTest, ExpireAfterIsNotAskedForAValueWithATtl) {
  Make(
      {.capacity = 9, .expire_after = [](int key, int) { return MustNotRun(key).ok() ? 0s : 1s; }});
  cache_.Put(1, 10, 5s);
  cache_.PutIfAbsentFor(2, 20, 5s);
  cache_.Compute(3, Increment, 5s);
  cache_.Put(4, 40, KeepTtl{5s});
  cache_.Compute(4, Increment, KeepTtl{9s});
  for (const int key : {1, 2, 3, 4}) EXPECT_EQ(cache_.TimeToLive(key), 5s);
}

TEST_P(LifetimeTest, TheResultOfExpireAfterIsReadAsATtlIs) {
  Make({.capacity = 9, .expire_after_write = 1s, .expire_after = [](int, int value) {
          return value > 0 ? Duration::max() : Duration(value);
        }});
  cache_.Put(1, 1);
  EXPECT_EQ(cache_.TimeToLive(1), Duration::max());
  EXPECT_FALSE(cache_.Put(1, 0));
  EXPECT_EQ(Load(2, Gives(-5)), "-5");
  EXPECT_EQ(heard_.Take(), "1=1 replaced, 1=0 expired, 2=-5 expired");
  EXPECT_EQ(cache_.Len(), 0);
}

TEST_P(LifetimeTest, ExpireAfterRunsWithNoLockHeldExceptOnComputesResult) {
  int unlocked = 0;
  Make({.capacity = 9, .expire_after = [&](int, int) {
          unlocked += IsUnlocked(cache_) ? 1 : 0;
          return 1s;
        }});
  cache_.Put(1, 10);
  cache_.PutIfAbsent(2, 20);
  cache_.Put(3, 30, KeepTtl{});
  Load(4, Gives(40));
  Load(5, AtOnce(Gives(50)));
  LoadMany({6}, Each(Gives(60)));
  EXPECT_EQ(unlocked, 6);
}

TEST_P(LifetimeTest, IfExpireAfterThrowsTheOldValueStays) {
  Make({.capacity = 9, .expire_after = [](int, int) -> Duration { throw std::range_error("up"); }});
  cache_.Put(1, 10, 5s);
  EXPECT_THROW(cache_.Put(1, 11), std::range_error);
  EXPECT_THROW(cache_.Compute(1, Increment), std::range_error);
  EXPECT_EQ(Load(2, Gives(20)), "threw up");
  EXPECT_EQ(cache_.Peek(1), 10);
  EXPECT_EQ(cache_.Len(), 1);
}

TEST_P(LifetimeTest, KeepTtlCountsRequestsInAFixedWindow) {
  Make({.capacity = 9});
  for (int second = 0; second < 25; ++second) {
    EXPECT_EQ(cache_.Compute(1, Increment, KeepTtl{10s}), second % 10 + 1);
    clock_.Advance(1s);
  }
}

TEST_P(LifetimeTest, KeepTtlKeepsTheWriteDeadlineOfALiveEntryEvenIfThatIsNever) {
  Make({.capacity = 9, .expire_after_write = 60s});
  cache_.Put(1, 10, 10s);
  cache_.Put(2, 20, Duration::max());
  clock_.Advance(4s);
  cache_.Put(1, 11, KeepTtl{0s});
  cache_.Put(2, 21, KeepTtl{1s});
  EXPECT_EQ(cache_.TimeToLive(1), 6s);
  EXPECT_EQ(cache_.TimeToLive(2), Duration::max());
  EXPECT_EQ(heard_.Take(), "1=10 replaced, 2=20 replaced");
}

TEST_P(LifetimeTest, KeepTtlGivesANewEntryIfNewOrElseTheUsualLifetime) {
  Make({.capacity = 9, .expire_after_write = 60s});
  cache_.Put(1, 10, KeepTtl{5s});
  cache_.Put(2, 20, KeepTtl{});
  cache_.Put(3, 30, KeepTtl{0s});
  cache_.Put(4, 40, {});
  EXPECT_EQ(cache_.TimeToLive(1), 5s);
  EXPECT_EQ(cache_.TimeToLive(2), 60s);
  EXPECT_EQ(heard_.Take(), "3=30 expired, 4=40 expired");
}

TEST_P(LifetimeTest, AWriteWithKeepTtlIsAUseAndPutsOffTheRefresh) {
  Make({.capacity = 9, .expire_after_access = 15s, .refresh_after_write = 10s});
  PutStale();
  cache_.Put(1, 11, KeepTtl{});
  EXPECT_EQ(cache_.TimeToLive(1), 15s);
  EXPECT_EQ(Load(1, MustNotRun), "11");
}

TEST_P(LifetimeTest, ComputeTakesATtlAndWithoutOneStartsTheUsualLifetime) {
  Make({.capacity = 9});
  EXPECT_EQ(cache_.Compute(1, Increment, 10s), 1);
  clock_.Advance(4s);
  EXPECT_EQ(cache_.Compute(1, Increment, 10s), 2);
  EXPECT_EQ(cache_.TimeToLive(1), 10s);
  EXPECT_EQ(cache_.Compute(1, Increment), 3);
  EXPECT_EQ(cache_.TimeToLive(1), Duration::max());
  EXPECT_EQ(cache_.Compute(1, Increment, 0s), 4);
  EXPECT_FALSE(cache_.Contains(1));
}

TEST_P(LifetimeTest, PutIfAbsentForLeavesALiveEntryAloneAndTakesAnExpiredOnesPlace) {
  EXPECT_TRUE(cache_.PutIfAbsentFor(1, 10, 5s));
  clock_.Advance(4s);
  EXPECT_FALSE(cache_.PutIfAbsentFor(1, 11, 60s));
  EXPECT_FALSE(cache_.PutIfAbsentFor(1, 12, 0s));
  clock_.Advance(1s);
  EXPECT_TRUE(cache_.PutIfAbsentFor(1, 13, 60s));
  EXPECT_FALSE(cache_.PutIfAbsentFor(2, 20, 0s));
  EXPECT_EQ(heard_.Take(), "1=10 expired, 2=20 expired");
}

TEST_P(LifetimeTest, TimeToLiveIsTheTimeToTheEarlierDeadline) {
  Make({.capacity = 9});
  EXPECT_EQ(cache_.TimeToLive(1), std::nullopt);
  cache_.Put(1, 10);
  EXPECT_EQ(cache_.TimeToLive(1), Duration::max());

  Make({.capacity = 9, .expire_after_write = 15s, .expire_after_access = 10s});
  cache_.Put(1, 10);
  clock_.Advance(8s);
  EXPECT_EQ(cache_.TimeToLive(1), 2s);
  cache_.Get(1);
  EXPECT_EQ(cache_.TimeToLive(1), 7s);
  clock_.Advance(7s);
  EXPECT_EQ(cache_.TimeToLive(1), std::nullopt);
}

TEST_P(LifetimeTest, SetTimeToLiveShortensLengthensOrEndsALifetimeOnAnyCache) {
  Make({.capacity = 9});
  for (const int key : {1, 2, 3, 4}) cache_.Put(key, 10 * key);
  EXPECT_FALSE(cache_.SetTimeToLive(5, 5s));
  for (const int key : {1, 2, 3}) EXPECT_TRUE(cache_.SetTimeToLive(key, 1h));
  EXPECT_TRUE(cache_.SetTimeToLive(1, 5s));
  EXPECT_TRUE(cache_.SetTimeToLive(2, Duration::max()));
  EXPECT_TRUE(cache_.SetTimeToLive(4, 0s));
  EXPECT_FALSE(cache_.Contains(4));
  clock_.Advance(5s);
  EXPECT_FALSE(cache_.SetTimeToLive(1, 5s));
  cache_.CleanUp();
  EXPECT_EQ(heard_.TakeSorted(), "1=10 expired, 4=40 expired");
  clock_.Advance(1h);
  cache_.CleanUp();
  EXPECT_EQ(heard_.Take(), "3=30 expired");
}

TEST_P(LifetimeTest, ReadingOrSettingTheTimeToLiveIsNoUseAndNoWrite) {
  Make({.capacity = 9, .expire_after_access = 15s, .refresh_after_write = 10s});
  PutStale();
  EXPECT_TRUE(cache_.SetTimeToLive(1, 60s));
  EXPECT_EQ(cache_.TimeToLive(1), 5s);
  EXPECT_EQ(cache_.GetFreq(1), 1);
  EXPECT_EQ(cache_.Metrics().hits + cache_.Metrics().misses, 0);
  EXPECT_EQ(Load(1, origin_.Start()), "10");
  EXPECT_TRUE(cache_.SetTimeToLive(1, 60s));
  origin_.Finish(0, 11);
  EXPECT_EQ(cache_.Peek(1), 11);
}

TEST_P(LifetimeTest, JitterSpreadsLifetimesEvenlyAndNeverLengthensOne) {
  for (Options<int, int> options : {Options<int, int>{.expire_after_write = 100s},
                                    Options<int, int>{.expire_after = AsWritten}}) {
    options.capacity = 1000;
    options.expiry_jitter = 0.2;
    Make(options);
    const std::multiset<Duration> lifetimes = Lifetimes([&](int key) { cache_.Put(key, 100); });
    EXPECT_GE(*lifetimes.begin(), 80s);
    EXPECT_LE(*lifetimes.rbegin(), 100s);
    for (Duration from = 80s; from < 100s; from += 5s) {
      const auto count =
          std::distance(lifetimes.lower_bound(from), lifetimes.lower_bound(from + 5s));
      EXPECT_NEAR(static_cast<double>(count), 250, 90);  // Over six standard deviations.
    }
  }
}

TEST_P(LifetimeTest, JitterIsDrawnAgainForEachWriteOfAKey) {
  Make({.capacity = 9, .expire_after_write = 100s, .expiry_jitter = 0.5});
  std::set<std::optional<Duration>> lifetimes;
  for (int i = 0; i < 20; ++i) {
    cache_.Put(1, 10);
    lifetimes.insert(cache_.TimeToLive(1));
  }
  EXPECT_GT(lifetimes.size(), 10);
}

TEST_P(LifetimeTest, JitterTouchesNoTtlArgumentNoAccessDeadlineAndNoEndlessLife) {
  const std::vector<std::function<void(int)>> writes = {
      [&](int key) { cache_.Put(key, 0, 100s); },
      [&](int key) { cache_.Put(key, 0, KeepTtl{100s}); },
      [&](int key) { cache_.PutIfAbsentFor(key, 0, 100s); },
      [&](int key) { cache_.Compute(key, Increment, 100s); },
      [&](int key) { cache_.Put(key, 0, 1s), cache_.SetTimeToLive(key, 100s); }};
  for (const auto& write : writes) {
    Make({.capacity = 9, .expire_after_write = 5s, .expiry_jitter = 1});
    write(1);
    EXPECT_EQ(cache_.TimeToLive(1), 100s);
  }
  Make({.capacity = 9, .expire_after_access = 100s, .expiry_jitter = 1});
  cache_.Put(1, 0);
  EXPECT_EQ(cache_.TimeToLive(1), 100s);
  Make({.capacity = 9,
        .expire_after = [](int, int) { return Duration::max(); },
        .expiry_jitter = 1});
  cache_.Put(1, 0);
  EXPECT_EQ(cache_.TimeToLive(1), Duration::max());
}

TEST_P(LifetimeTest, JitterSpreadsEachWaitForARefreshEvenAfterAFailure) {
  constexpr int kKeys = 400;
  Make({.capacity = kKeys, .refresh_after_write = 100s, .expiry_jitter = 0.2});
  const auto refreshes_after = [&](Duration span) {
    clock_.Advance(span);
    const std::uint64_t before = cache_.Metrics().loads;
    for (int key = 0; key < kKeys; ++key) Load(key, Down);
    return static_cast<double>(cache_.Metrics().loads - before);
  };
  for (int key = 0; key < kKeys; ++key) cache_.Put(key, 0);
  EXPECT_EQ(refreshes_after(80s - 1ns), 0);
  const double early = refreshes_after(10s);
  EXPECT_NEAR(early, kKeys / 2.0, 65);
  EXPECT_EQ(early + refreshes_after(10s + 1ns), kKeys);
  EXPECT_EQ(refreshes_after(100s), kKeys);
  EXPECT_NEAR(refreshes_after(90s), kKeys / 2.0, 65);
}

TEST_P(LifetimeTest, AHashSeedRepeatsTheJitter) {
  const auto run = [&] {
    Make({.capacity = 1000, .expire_after_write = 100s, .expiry_jitter = 1});
    return Lifetimes([&](int key) { cache_.Put(key, 0); });
  };
  EXPECT_EQ(run(), run());
}

TEST(JitterTest, OneOutsideZeroToOneIsRefusedByName) {
  using Limits = std::numeric_limits<double>;
  for (const double jitter : {-0.01, 1.01, Limits::infinity(), Limits::quiet_NaN()}) {
    const absl::Status status =
        Options<int, int>{.capacity = 1, .expiry_jitter = jitter}.Validate();
    EXPECT_TRUE(absl::IsInvalidArgument(status)) << jitter;
    EXPECT_TRUE(absl::StrContains(status.message(), "expiry_jitter")) << status;
  }
}

}  // namespace
}  // namespace lfu::test
