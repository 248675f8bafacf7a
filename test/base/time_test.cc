#include <chrono>
#include <cstdint>
#include <limits>
#include <ratio>

#include "gtest/gtest.h"
#include "lfu/internal/base/clock.h"
#include "lfu/internal/base/duration.h"

namespace lfu::internal {
namespace {

using std::chrono::duration;
using std::chrono::nanoseconds;
using Time = std::chrono::steady_clock::time_point;

TEST(SaturateTest, IsExactUpToTheLimitAndStopsThere) {
  using std::chrono::microseconds;
  constexpr std::int64_t kMost = std::numeric_limits<std::int64_t>::max() / 1000;
  EXPECT_EQ(Saturate(microseconds(kMost)).count(), kMost * 1000);
  EXPECT_EQ(Saturate(microseconds(kMost + 1)), nanoseconds::max());
  EXPECT_EQ(Saturate(microseconds(-kMost)).count(), -kMost * 1000);
  EXPECT_EQ(Saturate(microseconds(-kMost - 1)), nanoseconds::min());
  EXPECT_EQ(Saturate(duration<std::uint8_t>(255)).count(), 255'000'000'000);
}

TEST(SaturateTest, APositiveTimeStaysPositiveAndANanIsZero) {
  EXPECT_EQ(Saturate(duration<int, std::pico>(1)).count(), 1);
  EXPECT_EQ(Saturate(duration<double>(1e-30)).count(), 1);
  EXPECT_EQ(Saturate(duration<int, std::ratio<1, 3>>(1)).count(), 333'333'334);
  EXPECT_EQ(Saturate(duration<float>(std::numeric_limits<float>::quiet_NaN())).count(), 0);
}

TEST(InstantTest, KeepsTheOrderOfTimesAndNoneIsNever) {
  EXPECT_EQ(ToInstant(Time::min()), 0);
  EXPECT_EQ(ToInstant(Time(nanoseconds(-1))) + 1, ToInstant(Time()));
  EXPECT_EQ(ToInstant(Time::max()), kNever - 1);
}

TEST(InstantTest, ASumThatOverflowsIsNever) {
  EXPECT_EQ(After(kNever - 10, nanoseconds(9)), kNever - 1);
  EXPECT_EQ(After(kNever - 10, nanoseconds(11)), kNever);
  EXPECT_EQ(After(0, kForever), kNever);
}

TEST(InstantTest, TheSteadyClockHasNotPassedItsBound) {
  const Instant now = ToInstant(std::chrono::steady_clock::now());
  EXPECT_GE(SteadyClockBound(), now);
}

}  // namespace
}  // namespace lfu::internal
