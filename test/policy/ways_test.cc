// Each kind of CPU has its own code for these, and `./dev portable` runs them all.

#include "src/policy/ways.h"

#include <cstdint>
#include <random>

#include "gtest/gtest.h"
#include "test/support/threads.h"

namespace lfu::internal {
namespace {

TEST(WaysTest, FindsTheFirstWayWithAFingerprint) {
  for (std::uint32_t matches = 0; matches < 1U << kWays; ++matches) {
    Ways fingerprints;
    std::uint32_t first = kWays;
    for (std::uint32_t way = kWays; way-- > 0;) {
      const bool match = (matches >> way) % 2 == 1;
      // The others differ in one byte alone.
      fingerprints[way] = match ? 0x8181 : way % 2 == 0 ? 0x0181 : 0x8101;
      if (match) first = way;
    }
    ASSERT_EQ(FindWay(fingerprints, 0x8181), first) << matches;
  }
}

TEST(WaysTest, TheStalestIsVacantOrFurthestBehindEvenAsTheClockWraps) {
  std::mt19937_64 random(test::Seed());
  for (int round = 0; round < 10'000; ++round) {
    const auto now = static_cast<std::uint16_t>(random());
    Ways fingerprints;
    Ways ranks;
    int most = INT16_MIN;
    std::uint32_t stalest = 0;
    for (std::uint32_t way = 0; way < kWays; ++way) {
      // A rank may be ahead of the clock.
      int behind = static_cast<int>(random() % 4000) * 8 - (round % 2 == 0 ? 8000 : 32'000);
      ranks[way] = static_cast<std::uint16_t>(now - behind - static_cast<int>(random() % 8));
      fingerprints[way] = static_cast<std::uint16_t>(random() % 16 * 0x1100);
      if (fingerprints[way] == 0) behind = INT16_MAX;
      if (behind < most) continue;
      most = behind;
      stalest = way;
    }
    ASSERT_EQ(StalestWay(fingerprints, ranks, now), stalest) << round;
  }
}

}  // namespace
}  // namespace lfu::internal
