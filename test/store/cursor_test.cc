#include "lfu/internal/store/cursor.h"

#include <array>
#include <cstddef>
#include <map>
#include <numeric>
#include <random>
#include <vector>

#include "gtest/gtest.h"
#include "test/support/threads.h"

namespace lfu::internal {
namespace {

constexpr int kFirstEntries = 12;

// Two walks over entries that are numbered in order of arrival, and that change as a store's do.
struct Walks {
  Walks() : entries(kFirstEntries) {
    std::iota(entries.begin(), entries.end(), 0);
    for (Cursor& one : cursor) {
      one.Reserve(entries.size());
      one.Start(entries.size());
      cursors.Add(one);
    }
  }

  void Step(std::size_t walk) {
    if (cursor.at(walk).done()) return;
    if (const Slot slot = cursor.at(walk).Step(); slot != kNoSlot) ++met.at(walk)[entries.at(slot)];
  }

  void Change(std::mt19937_64& random) {
    const auto change = entries.empty() ? 0 : random() % 3;
    if (change == 0) return entries.push_back(next++);
    const auto slot = static_cast<Slot>(random() % entries.size());
    if (change == 1) {
      entries[slot] = next++;
      return cursors.Reused(slot);
    }
    entries[slot] = entries.back();
    entries.pop_back();
    cursors.Closed(slot, static_cast<Slot>(entries.size()));
  }

  std::vector<int> entries;
  int next = kFirstEntries;
  Cursors cursors;
  std::array<Cursor, 2> cursor;
  std::array<std::map<int, int>, 2> met;
};

TEST(CursorTest, MeetsEachEntryThatStaysOnceAndNoneThatCameLater) {
  std::mt19937_64 random(test::Seed());
  for (int round = 0; round < 2000; ++round) {
    Walks walks;
    while (!walks.cursor[0].done() || !walks.cursor[1].done()) {
      walks.Step(random() % 2);
      if (random() % 2 == 0) walks.Change(random);
    }
    for (const std::map<int, int>& met : walks.met) {
      for (const auto& [entry, times] : met) ASSERT_TRUE(entry < kFirstEntries && times == 1);
      for (const int entry : walks.entries) ASSERT_EQ(met.contains(entry), entry < kFirstEntries);
    }
  }
}

TEST(CursorTest, EndAllEndsOnlyTheWalksThatAreListed) {
  Walks walks;
  walks.cursors.Remove(walks.cursor[0]);
  walks.cursors.EndAll();
  EXPECT_FALSE(walks.cursor[0].done());
  EXPECT_TRUE(walks.cursor[1].done());
}

}  // namespace
}  // namespace lfu::internal
