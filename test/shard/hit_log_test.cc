#include "lfu/internal/shard/hit_log.h"

#include <cstddef>
#include <new>
#include <numeric>
#include <span>
#include <vector>

#include "gtest/gtest.h"

namespace lfu::internal {
namespace {

constexpr Slot kRoom = 4 * Order::kBatch;

std::vector<Slot> FirstSlots(std::size_t count) {
  std::vector<Slot> all(count);
  std::iota(all.begin(), all.end(), 0);
  return all;
}

// Stands in for a store.
struct Uses {
  void Use(std::span<const Slot> used) {
    if (applied.size() >= fails_at) throw std::bad_alloc();
    EXPECT_LE(used.size(), Order::kBatch);
    applied.insert(applied.end(), used.begin(), used.end());
  }

  std::vector<Slot> applied;
  std::size_t fails_at = kNoSlot;
};

// Starts with a full log.
class HitLogTest : public testing::Test {
 protected:
  void SetUp() override {
    while (stripe_.room < kRoom) log_.MakeRoom(stripe_, uses_, kRoom, [] { return false; });
    for (Slot slot = 0; slot < kRoom; ++slot) ASSERT_TRUE(HitLog::TryAppend(stripe_, slot));
    ASSERT_FALSE(HitLog::TryAppend(stripe_, kRoom));
  }

  Stripe stripe_;
  HitLog log_;
  Uses uses_;
};

TEST_F(HitLogTest, AReaderStopsDrainingItsLogForAWriterAndKeepsTheRestInOrder) {
  log_.MakeRoom(stripe_, uses_, kRoom, [] { return true; });
  EXPECT_EQ(uses_.applied, FirstSlots(Order::kBatch));
  EXPECT_TRUE(HitLog::TryAppend(stripe_, kRoom));
  HitLog::Drain(stripe_, uses_);
  EXPECT_EQ(uses_.applied, FirstSlots(kRoom + 1));
}

TEST_F(HitLogTest, AReaderThatSharesAStripeAppliesItsHitAfterThePendingOnesAndNoneTwice) {
  log_.ApplyNow(stripe_, uses_, kRoom);
  HitLog::Drain(stripe_, uses_);
  EXPECT_EQ(uses_.applied, FirstSlots(kRoom + 1));
}

TEST_F(HitLogTest, ADrainThatThrowsLeavesTheRestPending) {
  uses_.fails_at = Order::kBatch;
  EXPECT_THROW(HitLog::Drain(stripe_, uses_), std::bad_alloc);
  uses_.fails_at = kNoSlot;
  HitLog::Drain(stripe_, uses_);
  EXPECT_EQ(uses_.applied, FirstSlots(kRoom));
}

TEST_F(HitLogTest, ALogShrinksWithItsLimit) {
  log_.MakeRoom(stripe_, uses_, kRoom / 4, [] { return false; });
  EXPECT_EQ(stripe_.room, kRoom / 4);
  EXPECT_EQ(uses_.applied, FirstSlots(kRoom));
}

}  // namespace
}  // namespace lfu::internal
