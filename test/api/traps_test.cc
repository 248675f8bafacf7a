// Arguments that look harmless: huge durations, keys that are NaN, and keys that point into values.

#include <chrono>
#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <ratio>
#include <span>
#include <string>
#include <string_view>
#include <thread>
#include <utility>
#include <vector>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/support/harness.h"

namespace lfu::test {
namespace {

namespace chrono = std::chrono;
using IntCache = Cache<int, int>;
using Seconds = chrono::duration<double>;

// Gives `ttl` to each call that takes one. `expected` is empty if it expires at once.
template <class Rep, class Period>
void ExpectLifetime(chrono::duration<Rep, Period> ttl, std::optional<Duration> expected) {
  FakeClock clock;
  IntCache cache({.capacity = 9, .clock = clock.Reader()});
  const auto one = [](const int*) { return 1; };
  cache.Put(1, 1, ttl);
  cache.Put(2, 1, KeepTtl{ttl});
  cache.PutIfAbsentFor(3, 1, ttl);
  cache.Compute(4, one, ttl);
  cache.Compute(5, one, KeepTtl{.if_new = ttl});
  cache.Put(6, 1, Duration(5));
  cache.SetTimeToLive(6, ttl);
  for (int key = 1; key <= 6; ++key) {
    EXPECT_EQ(cache.TimeToLive(key), expected) << "call " << key << ", count " << ttl.count();
  }
}

TEST(DurationTest, ATimeTooLongForNanosecondsIsForEver) {
  ExpectLifetime(chrono::hours::max(), Duration::max());
  ExpectLifetime(chrono::seconds::max(), Duration::max());
  ExpectLifetime(chrono::seconds(9'223'372'037), Duration::max());
  ExpectLifetime(chrono::years(1000), Duration::max());
  ExpectLifetime(chrono::duration<std::uint64_t, std::nano>::max(), Duration::max());
  ExpectLifetime(Seconds(1e300), Duration::max());
  ExpectLifetime(Seconds(std::numeric_limits<double>::infinity()), Duration::max());
}

TEST(DurationTest, ATimeThatFitsIsExactInAnyUnit) {
  ExpectLifetime(chrono::seconds(9'223'372'036), Duration(9'223'372'036'000'000'000));
  ExpectLifetime(chrono::years(1), Duration(31'556'952'000'000'000));
  ExpectLifetime(Seconds(1.5), Duration(1'500'000'000));
  ExpectLifetime(chrono::duration<std::int64_t, std::pico>(7000), Duration(7));
}

TEST(DurationTest, AHugeNegativeTimeExpiresAtOnce) {
  ExpectLifetime(chrono::hours::min(), std::nullopt);
  ExpectLifetime(chrono::years(-400), std::nullopt);  // It would wrap to 184 years.
  ExpectLifetime(Seconds(-1e300), std::nullopt);
}

TEST(DurationTest, AHugeLimitOnAWaitIsNoLimit) {
  IntCache cache(9);
  for (const WaitAtMost limit : {WaitAtMost{chrono::hours::max()}, WaitAtMost{Duration::max()},
                                 WaitAtMost{.limit = chrono::years(1000)}}) {
    cache.Clear();
    std::jthread waiter;
    const auto load = [&](int key) {
      waiter = std::jthread(
          [&, key] { EXPECT_EQ(cache.GetOrLoad(key, std::negate(), limit).value_or(0), 7); });
      AwaitWaiters(cache, key, 1);
      return 7;
    };
    EXPECT_TRUE(cache.GetOrLoad(1, load).ok());
    waiter.join();
  }
}

TEST(DurationTest, TheErrorForANegativeOptionNamesOverflow) {
  using IntOptions = Options<int, int>;
  for (const auto field : {&IntOptions::expire_after_write, &IntOptions::expire_after_access,
                           &IntOptions::refresh_after_write}) {
    IntOptions options{.capacity = 1};
    options.*field = chrono::hours(-1);  // What hours::max() wraps to.
    EXPECT_THAT(std::string(options.Validate().message()), testing::HasSubstr("overflow"));
  }
}

TEST(NanKeyTest, EveryCallThatStoresRefusesItLikeAnEntryThatIsTooHeavy) {
  constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
  std::vector<int> refused;
  Cache<double, int> cache({.capacity = 2, .on_removal = [&](double key, int value, auto cause) {
                              EXPECT_TRUE(std::isnan(key) && cause == RemovalCause::kEvicted);
                              refused.push_back(value);
                            }});
  cache.Put(0.5, 0);
  cache.Put(std::numeric_limits<double>::infinity(), 0);

  EXPECT_TRUE(cache.Put(kNan, 1));
  EXPECT_TRUE(cache.Put(-kNan, 2, chrono::hours(1)));
  EXPECT_TRUE(cache.Put(kNan, 3, KeepTtl{}));
  EXPECT_FALSE(cache.PutIfAbsent(kNan, 4));
  EXPECT_FALSE(cache.PutIfAbsentFor(kNan, 5, chrono::hours(1)));
  cache.Compute(kNan, [](const int*) { return 6; });
  EXPECT_EQ(cache.GetOrLoad(kNan, [](double) { return 7; }).value_or(0), 7);
  cache.Refresh(kNan, [](double) { return 8; });
  int loaded = 0;
  cache.GetOrLoadAsync(
      kNan, [](double, const Completion<int>& done) { done.Finish(9); },
      [&](const absl::StatusOr<int>& value) { loaded = value.value_or(0); });
  EXPECT_EQ(loaded, 9);
  EXPECT_EQ(refused, (std::vector{1, 2, 3, 4, 5, 6, 7, 8, 9}));

  // No pair that a loader returns can be matched with a NaN.
  const auto answers = cache.GetOrLoadMany(
      std::vector{kNan, 0.5},
      [](std::span<const double> keys) { return std::vector{std::pair(keys[0], 10)}; });
  EXPECT_EQ(answers.at(0).status().code(), absl::StatusCode::kNotFound);
  EXPECT_EQ(answers.at(1).value_or(-1), 0);
  EXPECT_EQ(cache.Values(), (std::vector{0, 0}));
  EXPECT_TRUE(IsConsistent(cache));
}

TEST(NanKeyTest, AKeyWithOneInsideIsRefusedToo) {
  Cache<std::pair<int, float>, int> cache(2);
  EXPECT_TRUE(cache.Put({1, std::numeric_limits<float>::quiet_NaN()}, 1));
  EXPECT_EQ(cache.Len(), 0);
}

// A word can be replaced without the exclusive lock, which is a path of its own.
TEST(ReplacedKeyTest, APutOfAWordStoresTheKeyThatItWasGiven) {
  Cache<double, int> cache(2);
  cache.Put(0.0, 1);
  cache.Put(-0.0, 2);
  EXPECT_TRUE(std::signbit(cache.Keys().at(0)));
  EXPECT_EQ(cache.GetFreq(0.0), 2);
}

TEST(ReplacedKeyTest, AKeyMayPointIntoItsValue) {
  using Text = std::shared_ptr<const std::string>;
  int heard = 0;
  const auto expect_paired = [](std::string_view key, const Text& text) {
    EXPECT_EQ(static_cast<const void*>(key.data()), text->data());
  };
  for (const bool weighted : {false, true}) {
    Options<std::string_view, Text> options{.capacity = 2};
    if (weighted) options.weigher = [&](std::string_view, const Text&) { return 1 + heard % 2; };
    options.on_removal = [&](std::string_view key, const Text& text, RemovalCause) {
      ++heard;
      expect_paired(key, text);
    };
    FakeClock clock;
    options.clock = clock.Reader();
    Cache<std::string_view, Text> cache(options);
    for (int put = 0; put < 8; ++put) {
      const Text text = std::make_shared<const std::string>("key");
      if (put % 4 == 0) cache.Put(*text, text);
      if (put % 4 == 1) cache.Put(*text, text, KeepTtl{});
      if (put % 4 == 2) cache.Put(*text, text, Duration(1));
      if (put % 4 == 3) {
        clock.Advance(Duration(1));
        cache.PutIfAbsent(*text, text);
      }
      ASSERT_EQ(cache.Peek("key"), text);
      cache.ForEach(expect_paired);
    }
  }
  EXPECT_EQ(heard, 14);
}

}  // namespace
}  // namespace lfu::test
