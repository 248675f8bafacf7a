// One thread plays every part, with try_lock as the writer. The interleavings are left to
// test/trust/protocol.pml.

#include "lfu/internal/shard/shard_lock.h"

#include <cstddef>
#include <latch>
#include <set>
#include <vector>

#include "gtest/gtest.h"
#include "lfu/internal/shard/lanes.h"
#include "test/support/threads.h"

namespace lfu::internal {
namespace {

class ShardLockTest : public testing::Test {
 protected:
  // The stripes of threads that were all alive at once.
  std::vector<Stripe*> StripesOf(int threads) {
    std::vector<Stripe*> stripes(static_cast<std::size_t>(threads));
    std::latch all(threads);
    test::RunThreads(threads, [&](int id) {
      stripes[static_cast<std::size_t>(id)] = lanes_.Mine();
      all.arrive_and_wait();
    });
    return stripes;
  }

  bool WriterGetsIn() {
    if (!lock_.try_lock()) return false;
    lock_.unlock();
    return true;
  }

  Lanes lanes_{1, 1'000'000};
  ShardLock lock_{{&lanes_, 0}};
};

// There are more lanes than bits for them, and than stay enrolled after a write.
TEST_F(ShardLockTest, AReaderInAnyLaneKeepsWritersOutAndIsAVisitorAfterwards) {
  const std::vector<Stripe*> stripes = StripesOf(kLaneBits + 5);
  EXPECT_EQ(std::set(stripes.begin(), stripes.end()).size(), stripes.size());
  for (Stripe* const stripe : stripes) {
    ASSERT_TRUE(lock_.Enter(*stripe));
    EXPECT_FALSE(WriterGetsIn());
    EXPECT_FALSE(WriterGetsIn());  // The first did not forget the lane as it gave up.
    lock_.Leave(*stripe, true);
    ASSERT_TRUE(lock_.try_lock());
    EXPECT_NE(lock_.visitors() & stripe->lane(), 0);
    lock_.ForgetVisitors();
    lock_.unlock();
  }
}

TEST_F(ShardLockTest, AReaderWhoseStripeIsTakenKeepsWritersOutByTheMutex) {
  Stripe& stripe = *lanes_.Mine();
  ASSERT_TRUE(lock_.Enter(stripe));
  ASSERT_FALSE(lock_.Enter(stripe));
  lock_.Leave(stripe, true);
  EXPECT_FALSE(WriterGetsIn());
  lock_.Leave(stripe, false);
  EXPECT_TRUE(WriterGetsIn());
}

TEST_F(ShardLockTest, AWriterDoesNotKeepVisitingLanesThatHaveGoneQuiet) {
  for (Stripe* const stripe : StripesOf(20)) lock_.Leave(*stripe, lock_.Enter(*stripe));
  lock_.lock();
  lock_.ForgetVisitors();
  lock_.unlock();
  lock_.lock();
  EXPECT_EQ(lock_.visitors(), 0);
  lock_.unlock();
}

TEST_F(ShardLockTest, AThreadTakesOverTheLaneOfOneThatHasExited) {
  for (int wave = 0; wave < 5; ++wave) StripesOf(3);
  EXPECT_EQ(lanes_.used(), 3);
}

}  // namespace
}  // namespace lfu::internal
