#include "lfu/internal/base/column.h"

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "gtest/gtest.h"

namespace lfu::internal {
namespace {

TEST(ColumnTest, KeepsItsElementsAndZeroesNewOnesAtAnySize) {
  constexpr std::size_t kPage = kPageSlots;
  const std::size_t sizes[] = {3, kPage, kPage + 1, 3 * kPage + 5, 2 * kPage, 2 * kPage - 1,
                               7, 0,     2};
  Column<std::size_t> column;
  for (const std::size_t size : sizes) {
    const std::size_t old = column.size();
    column.Refit(size);
    ASSERT_EQ(column.size(), size);
    for (std::size_t i = 0; i < size; ++i) {
      ASSERT_EQ(column[i], i < old ? i + 1 : 0) << size;
      column[i] = i + 1;
    }
  }
}

TEST(ColumnTest, AChangeOfSizeMovesNoFullPage) {
  Column<int> column;
  column.Refit(2 * kPageSlots + 1);
  const int* const last_of_a_full_page = &column[2 * kPageSlots - 1];
  for (const std::size_t size : {5 * kPageSlots, 2 * kPageSlots}) {
    column.Refit(size);
    EXPECT_EQ(&column[2 * kPageSlots - 1], last_of_a_full_page);
  }
}

TEST(ColumnTest, MovesOnlyTheElementsThatItsOwnerHasConstructed) {
  const auto shared = std::make_shared<int>(7);
  Column<std::shared_ptr<int>> column;
  column.Refit(4, 0);
  for (std::size_t i = 0; i < 2; ++i) std::construct_at(&column[i], shared);
  column.Refit(2 * kPageSlots, 2);
  column.Refit(2, 2);
  EXPECT_EQ(shared.use_count(), 3);
  for (std::size_t i = 0; i < 2; ++i) std::destroy_at(&column[i]);
  EXPECT_EQ(shared.use_count(), 1);
}

TEST(ColumnTest, AnElementOfWholeCacheLinesStartsOnOne) {
  Column<std::array<char, kCacheLine>> column;
  for (std::size_t size = 1; size < 20; ++size) {
    column.Refit(size);
    EXPECT_EQ(reinterpret_cast<std::uintptr_t>(&column[size - 1]) % kCacheLine, 0);
  }
}

}  // namespace
}  // namespace lfu::internal
