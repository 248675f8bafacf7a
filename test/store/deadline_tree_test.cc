#include "lfu/internal/store/deadline_tree.h"

#include <algorithm>
#include <cstddef>
#include <random>
#include <vector>

#include "gtest/gtest.h"
#include "test/support/threads.h"

namespace lfu::internal {
namespace {

// The sizes are either side of each change of height, and of a page.
TEST(DeadlineTreeTest, KnowsTheEarliestThroughAnyChangesOfDeadlineAndOfSize) {
  std::mt19937_64 random(test::Seed());
  DeadlineTree tree;
  std::vector<Instant> deadlines;
  for (const std::size_t size : {1U, 16U, 17U, 256U, 257U, 20'000U, 4097U, 4096U, 5U, 300U}) {
    for (std::size_t slot = size; slot < deadlines.size(); ++slot) {
      tree.Set(static_cast<Slot>(slot), kNever);
    }
    tree.Reserve(size);
    deadlines.resize(size, kNever);
    Instant earliest = *std::min_element(deadlines.begin(), deadlines.end());
    for (int change = 0; change < 300; ++change) {
      ASSERT_EQ(tree.earliest(), earliest) << size;
      auto slot = static_cast<Slot>(random() % size);
      if (earliest != kNever) {
        ASSERT_EQ(deadlines.at(tree.First()), earliest);
        if (change % 3 == 0) slot = tree.First();
      }
      ASSERT_EQ(tree[slot], deadlines[slot]);
      deadlines[slot] = random() % 4 == 0 ? kNever : random() % 40;  // With many ties.
      const Instant before = earliest;
      earliest = *std::min_element(deadlines.begin(), deadlines.end());
      ASSERT_EQ(tree.Set(slot, deadlines[slot]), earliest != before);
      ASSERT_EQ(tree.AsSet(slot), deadlines[slot]);
    }
    ASSERT_TRUE(tree.IsSound()) << size;
  }
}

}  // namespace
}  // namespace lfu::internal
