// The policies on their own, with no table or lock.

#include "lfu/internal/store/order.h"

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <random>

#include "gtest/gtest.h"
#include "lfu/internal/base/column.h"
#include "lfu/internal/base/slot.h"
#include "lfu/options.h"
#include "test/support/harness.h"
#include "test/support/heap.h"

namespace lfu::test {
namespace {

using internal::kNoSlot;
using internal::kPageSlots;
using internal::Order;
using internal::OrderOptions;
using internal::Slot;

// Keeps an order's slots dense, as a store does.
class Driver {
 public:
  Driver(const OrderOptions& options, std::size_t count) : order_(internal::MakeOrder(options)) {
    order_->Reserve(count);
  }

  Order& order() { return *order_; }
  Slot size() const { return size_; }

  std::uint32_t Random(std::uint32_t range) {
    return static_cast<std::uint32_t>(random_() % range);
  }

  void Insert(std::size_t weight = 1) { order_->Insert(size_++, Hash(), weight); }
  void Use(Slot slot) { order_->Use(std::array{slot}); }

  void Recycle(std::size_t weight = 1) {
    const Slot victim = order_->Victim(kNoSlot, Order::Need::kRoom);
    order_->Recycle(victim, Hash(), Hash(), weight);
  }

  Slot Evict(Slot spare, Order::Need need) {
    const Slot victim = order_->Victim(spare, need);
    order_->Evict(victim, Hash());
    Close(victim);
    return victim;
  }

  void Erase(Slot slot) {
    order_->Erase(slot);
    Close(slot);
  }

  void FillTo(Slot size, std::size_t weight) {
    while (size_ < size) Insert(weight);
  }

 private:
  // One of a few hundred, so that keys come back.
  std::uint32_t Hash() { return Random(300) * 0x9e3779b1; }

  void Close(Slot hole) {
    if (hole != --size_) order_->Move(size_, hole);
  }

  std::unique_ptr<Order> order_;
  Slot size_ = 0;
  std::mt19937_64 random_{Seed()};
};

class OrderTest : public testing::TestWithParam<OrderOptions> {};

TEST_P(OrderTest, StaysSoundThroughAnyCallsWithAnyWeights) {
  constexpr Slot kSlots = 60;
  Driver driver(GetParam(), kSlots);
  for (int phase = 0; phase < (kSlowBuild ? 60 : 600); ++phase) {
    const Slot limit = 2 + driver.Random(kSlots - 1);
    const std::uint32_t spread =
        GetParam().weighted ? std::array{1U, 3U, 64U}[driver.Random(3)] : 1;
    const auto weight = [&] { return std::size_t{1} << driver.Random(spread); };
    const std::size_t typical_size = driver.Random(20);
    for (int call = 0; call < 400; ++call) {
      driver.FillTo(2, weight());
      const Slot slot = driver.Random(driver.size());
      const std::uint32_t kind = driver.size() > limit ? 0 : driver.Random(12);
      if (kind == 0) {
        const auto need = call % 2 == 0 ? Order::Need::kRoom : Order::Need::kShrink;
        ASSERT_NE(driver.Evict(slot, need), slot);
      } else if (kind == 1) {
        driver.Erase(slot);
      } else if (kind == 2) {
        driver.order().Reweigh(slot, weight());
      } else if (kind == 3) {
        const Slot victim = driver.order().Victim(kNoSlot, Order::Need::kRoom);
        ASSERT_GE(driver.order().Waste(victim, typical_size), 0);
      } else if (kind < 7) {
        driver.Use(slot);
      } else if (kind < 10 && driver.size() < limit) {
        driver.Insert(weight());
      } else {
        driver.Recycle(weight());
      }
      ASSERT_TRUE(driver.order().Holds(driver.size())) << phase << " " << call;
    }
  }
}

// Memory stands in for time here: a call that built or copied a table would have to allocate it.
TEST_P(OrderTest, NoCallInALargeShardTakesMoreThanAFewPagesOfMemory) {
  constexpr std::size_t kSlots = 24 * kPageSlots;
  constexpr std::int64_t kFewPages = 80 * kPageSlots;
  Driver driver(GetParam(), kSlots);
  while (driver.size() < kSlots) driver.Insert();
  const auto extra = [](auto call) {
    const std::int64_t before = HeapBytes();
    return PeakBytesOf(call) - before;
  };
  for (int call = 0; call < 200; ++call) {
    ASSERT_LT(extra([&] { driver.Recycle(); }), kFewPages);
    ASSERT_LT(extra([&] { driver.Use(driver.Random(kSlots)); }), kFewPages);
  }
  const auto shrink = [&] {
    while (driver.size() > kSlots * 2 / 3 + 1) driver.Evict(kNoSlot, Order::Need::kShrink);
    driver.order().Reserve(driver.size());
  };
  EXPECT_LT(extra(shrink), kFewPages);
  EXPECT_TRUE(driver.order().Holds(driver.size()));
}

INSTANTIATE_TEST_SUITE_P(
    Policies, OrderTest,
    testing::Values(OrderOptions{}, OrderOptions{.max_frequency = 3},
                    OrderOptions{.policy = Policy::kLfuFifo}, OrderOptions{.policy = Policy::kLru},
                    OrderOptions{.policy = Policy::kAdaptive},
                    OrderOptions{.policy = Policy::kAdaptive, .weighted = true}),
    [](const testing::TestParamInfo<OrderOptions>& each) {
      return (std::array{"lfu", "capped", "fifo", "lru", "adaptive", "weighted"})[each.index];
    });

}  // namespace
}  // namespace lfu::test
