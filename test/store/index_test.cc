#include "lfu/internal/store/index.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <random>
#include <vector>

#include "gtest/gtest.h"
#include "test/support/threads.h"

namespace lfu::internal {
namespace {

class IndexTest : public testing::Test {
 protected:
  void Push(std::uint32_t hash) {
    if (index_.IsFull(hash, hashes_.size())) {
      Rebuild([&](Index::HashOf hash_of) { index_.Grow(hash, hashes_.size(), 2, hash_of); });
    }
    index_.Insert(hash, static_cast<Slot>(hashes_.size()));
    hashes_.push_back(hash);
  }

  void PopTo(std::size_t size) {
    for (; hashes_.size() > size; hashes_.pop_back()) {
      index_.Erase(hashes_.back(), *CellOf(hashes_.size() - 1));
      ASSERT_EQ(CellOf(hashes_.size() - 1), nullptr);
    }
    for (bool more = true; more;) {
      Rebuild([&](Index::HashOf hash_of) { more = index_.Shrink(size, 1, hash_of); });
    }
  }

  Cell* CellOf(std::size_t slot) {
    return index_.Find(hashes_[slot], [&](Slot found) { return found == slot; });
  }

  bool FindsAll() {
    for (std::size_t slot = 0; slot < hashes_.size(); ++slot) {
      if (CellOf(slot) == nullptr) return false;
    }
    return true;
  }

  void Rebuild(const auto& rebuild) {
    std::size_t moved = 0;
    rebuild([&](Slot slot) { return ++moved, hashes_[slot]; });
    most_moved_ = std::max(most_moved_, moved);
  }

  std::uint32_t RandomHash() { return static_cast<std::uint32_t>(random_()); }

  std::mt19937_64 random_{test::Seed()};
  Index index_;
  std::vector<std::uint32_t> hashes_;
  std::size_t most_moved_ = 0;
};

TEST_F(IndexTest, GrowsAndShrinksAPartAtATimeAndKeepsItsMarks) {
  constexpr std::size_t kEntries = 300'000;
  Push(RandomHash());
  CellOf(0)->Mark();
  while (hashes_.size() < kEntries) Push(RandomHash());
  for (const std::size_t size : {kEntries, kEntries / 3, std::size_t{100}}) {
    PopTo(size);
    EXPECT_TRUE(FindsAll()) << size;
    EXPECT_LE(index_.room(), size + size / 4) << size;
    EXPECT_TRUE(CellOf(0)->marked());
    EXPECT_FALSE(CellOf(1)->marked());
  }
  EXPECT_LT(most_moved_, kEntries / 3);
}

// More than a group's count of the entries that have passed it can hold.
TEST_F(IndexTest, FindsEntriesThatShareOneHashAndForgetsThem) {
  for (int round = 0; round < 3; ++round) {
    while (hashes_.size() < 600) Push(hashes_.size() % 3 == 0 ? RandomHash() : ~0U);
    EXPECT_TRUE(FindsAll());
    PopTo(20);
    EXPECT_TRUE(FindsAll());
  }
}

}  // namespace
}  // namespace lfu::internal
