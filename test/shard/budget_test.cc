#include "lfu/internal/shard/budget.h"

#include <cstddef>
#include <limits>

#include "gtest/gtest.h"

namespace lfu::internal {
namespace {

TEST(BudgetTest, GivesOutNoMoreThanTheCapacity) {
  Budget budget(10, true);
  EXPECT_TRUE(budget.TryTake(6));
  EXPECT_FALSE(budget.TryTake(5));
  EXPECT_FALSE(budget.TryTake(std::numeric_limits<std::size_t>::max()));
  EXPECT_TRUE(budget.TryTake(4));
  budget.SetCapacity(5);
  budget.Give(4);
  EXPECT_FALSE(budget.TryTake(1));
  EXPECT_EQ(budget.used(), 6);
}

TEST(BudgetTest, CreditThatIsNotSpentGoesBack) {
  Budget budget(10, true);
  ASSERT_TRUE(budget.TryTake(9));
  {
    Credit credit(budget);
    credit.Add(3);  // As from a victim.
    EXPECT_FALSE(credit.Cover(5));
    EXPECT_TRUE(credit.Cover(4));
    EXPECT_EQ(budget.used(), 10);
    credit.Spend(2);
  }
  EXPECT_EQ(budget.used(), 8);
}

}  // namespace
}  // namespace lfu::internal
