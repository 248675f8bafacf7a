#include "lfu/internal/shard/flights.h"

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <random>
#include <set>
#include <utility>

#include "gtest/gtest.h"
#include "lfu/internal/store/key_ops.h"
#include "test/support/harness.h"

namespace lfu::internal {
namespace {

class FlightsPassTest : public testing::Test {
 protected:
  using Table = Flights<KeyOps<std::size_t, std::hash<std::size_t>, std::equal_to<>>>;

  // A flight's key is its position in `all_`.
  void Add(int count) {
    for (; count != 0; --count) {
      Flight<std::size_t>& flight = all_.emplace_back(std::in_place, all_.size());
      flight.hash = static_cast<std::uint32_t>(random_());
      table_.Add(flight);
    }
  }

  bool Step() {
    return table_.Advance(pass_, [&](const auto& flight) { met_.insert(flight.key); });
  }

  std::mt19937_64 random_{test::Seed()};
  std::deque<Flight<std::size_t>> all_;
  Table table_;
  Table::Pass pass_;
  std::set<std::size_t> met_;
};

TEST_F(FlightsPassTest, ItMeetsEachLastingFlightThoughTheTableGrowsBetweenSteps) {
  Add(4000);
  ASSERT_TRUE(Step());
  EXPECT_LT(met_.size(), 400);
  for (int step = 0; step < 20 && Step(); ++step) Add(1000);
  while (Step()) {
  }
  for (std::size_t key = 0; key < 4000; ++key) ASSERT_TRUE(met_.contains(key)) << key;
}

TEST_F(FlightsPassTest, ItEndsOnceTheTableHasEmptiedAndShrunk) {
  Add(4000);
  ASSERT_TRUE(Step());
  for (const auto& flight : all_) table_.Remove(flight);
  Add(500);
  met_.clear();
  EXPECT_FALSE(Step());
  EXPECT_TRUE(met_.empty());
}

}  // namespace
}  // namespace lfu::internal
