#include "lfu/internal/shard/hit_log.h"

#include <memory>

#include "gtest/gtest.h"

namespace lfu::internal {
namespace {

TEST(HitLogTest, AReaderStopsDrainingItsLogForAWriterAndKeepsTheRestInOrder) {
  constexpr Slot kHits = 4 * Order::kBatch;
  const std::unique_ptr<Order> order = MakeOrder({});
  order->Reserve(kHits);
  for (Slot slot = kHits; slot-- > 0;) order->Insert(slot, 0, 1);
  HitLog log;
  Stripe stripe;
  while (stripe.room < kHits) log.MakeRoom(stripe, *order, kHits, [] { return false; });
  for (Slot slot = 0; slot < kHits; ++slot) ASSERT_TRUE(HitLog::TryAppend(stripe, slot));

  log.MakeRoom(stripe, *order, kHits, [] { return true; });
  EXPECT_EQ(order->Frequency(Order::kBatch - 1), 2);
  EXPECT_EQ(order->Frequency(Order::kBatch), 1);
  EXPECT_EQ(stripe.logged, kHits - Order::kBatch);

  HitLog::Drain(stripe, *order);
  for (Slot slot = 0; slot < kHits; ++slot) {
    ASSERT_EQ(order->Victim(kNoSlot, Order::Need::kRoom), slot);
    ASSERT_EQ(order->Frequency(slot), 2);
    order->Erase(slot);
  }
}

}  // namespace
}  // namespace lfu::internal
