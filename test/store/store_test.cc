// A store needs no lock, thread or clock of its own, so here it has none.

#include "lfu/internal/store/store.h"

#include <cstddef>
#include <cstdint>
#include <map>
#include <random>

#include "gtest/gtest.h"
#include "lfu/internal/store/key_ops.h"
#include "test/support/threads.h"
#include "tools/common/policy_names.h"

namespace lfu::internal {
namespace {

// NOLINTNEXTLINE(modernize-use-transparent-functors): it is the cache's default.
using Keys = KeyOps<int, DefaultHash<int>, DefaultEq<int>>;
using IntStore = Store<Keys, int>;
using Item = IntStore::Item;

// An entry's value is its weight, and also its lifetime from the time 0.
class StoreTest : public testing::TestWithParam<Policy> {
 protected:
  Write<Item> MakeWrite(int key, int value) const {
    Write<Item> write(key, value, keys_.HashOf(key).local);
    write.weight = static_cast<std::size_t>(value);
    write.lifetime.ttl = Duration(value);
    return write;
  }

  void Append(int key, int value) {
    Write<Item> write = MakeWrite(key, value);
    store_.KeepDeadlines();
    store_.Append(write, 0, IntStore::kLongStep);
    expected_[key] = value;
  }

  void Recycle(int key, int value) {
    Write<Item> write = MakeWrite(key, value);
    store_.PrepareToRecycle(write.hash);
    const Victim victim = store_.ChooseVictim(0, Order::Need::kRoom);
    const std::uint32_t hash = store_.table().HashOf(victim.slot);
    store_.Recycle(victim, store_.table().CellOf(victim.slot, hash), hash, write, 0,
                   [&](Item&& gone) { Forget(gone); });
    expected_[key] = value;
  }

  void Forget(const Item& gone) {
    EXPECT_EQ(expected_.at(gone.probe()), gone.value());
    expected_.erase(gone.probe());
  }

  Slot SlotOf(int key) const {
    const Cell* const cell = store_.table().Find(key, keys_.HashOf(key).local).cell;
    return cell ? cell->slot() : kNoSlot;
  }

  void ExpectInStep() const {
    ASSERT_TRUE(store_.IsConsistent());
    ASSERT_EQ(store_.size(), expected_.size());
    for (const auto& [key, value] : expected_) {
      const Slot slot = SlotOf(key);
      ASSERT_NE(slot, kNoSlot) << key;
      ASSERT_EQ(store_[slot].value(), value);
      ASSERT_EQ(store_.WeightOf(slot), value);
      ASSERT_EQ(store_.expiry().Deadline(slot), value);
    }
  }

  const Keys keys_{{}, {}, test::Seed()};
  const Timing timing_{};
  const OrderOptions order_{.policy = GetParam(), .weighted = true};
  IntStore store_{keys_, timing_, order_, 0};
  std::map<int, int> expected_;
};
INSTANTIATE_TEST_SUITE_P(, StoreTest, testing::ValuesIn(tools::kPolicies));

TEST_P(StoreTest, AnEntryKeepsItsValueWeightAndDeadlineWhileOthersComeAndGo) {
  std::mt19937_64 random(test::Seed());
  for (int key = 0; key < 1500 && !HasFailure(); ++key) {
    const int value = 1 + static_cast<int>(random() % 50);
    const bool growing = key / 250 % 2 == 0;
    const auto choice = random() % 4;
    if (store_.size() == 0 || (growing && choice < 2)) {
      Append(key, value);
    } else if (choice == 2) {
      Recycle(key, value);
    } else {
      const auto slot = static_cast<Slot>(random() % store_.size());
      store_.Use({&slot, 1});
      Forget(store_.Extract(slot, RemovalCause::kRemoved));
      if (store_.IsSparse()) store_.Trim();
    }
    ExpectInStep();
  }
}

TEST_P(StoreTest, TheVictimIsAnExpiredEntryIfThereIsOne) {
  for (int key = 0; key < 40; ++key) Append(key, key == 17 ? 5 : 9);
  EXPECT_EQ(store_.due(), 5);
  EXPECT_EQ(store_.ChooseVictim(4, Order::Need::kRoom).cause, RemovalCause::kEvicted);
  const Victim victim = store_.ChooseVictim(5, Order::Need::kRoom);
  EXPECT_EQ(victim.cause, RemovalCause::kExpired);
  EXPECT_EQ(victim.slot, SlotOf(17));
}

TEST_P(StoreTest, APinnedEntryIsNoVictimEvenIfExpiredAndIsFollowedAsItMoves) {
  for (int key = 0; key < 40; ++key) Append(key, key == 39 ? 5 : 9);
  EXPECT_EQ(store_.Pin(SlotOf(39)), 5);
  while (store_.evictable() != 0) {
    const Victim victim = store_.ChooseVictim(5, Order::Need::kRoom);
    Forget(store_.Extract(victim.slot, victim.cause));
  }
  EXPECT_EQ(store_.weight(), 0);
  store_.Reweigh(store_.Unpin(), 5);
  EXPECT_EQ(expected_, (std::map<int, int>{{39, 5}}));
  ExpectInStep();
}

TEST_P(StoreTest, FitLeavesNoSpareRoom) {
  for (int key = 0; key < 500; ++key) Append(key, 1);
  while (store_.size() > 70) Forget(store_.Extract(0, RemovalCause::kRemoved));
  while (store_.Fit()) {
  }
  EXPECT_EQ(store_.table().capacity(), 70);
  EXPECT_EQ(store_.table().index().room(), 70);
  ExpectInStep();
}

TEST_P(StoreTest, HandOverMovesEveryEntryAndLeavesAStoreThatWorks) {
  for (int key = 0; key < 40; ++key) Append(key, key + 1);
  IntStore taken(keys_, timing_, order_, 0);
  store_.HandOver(taken);
  EXPECT_EQ(taken.weight(), 40 * 41 / 2);
  while (taken.size() != 0) Forget(taken.TakeLast());
  Append(1, 7);
  ExpectInStep();
}

}  // namespace
}  // namespace lfu::internal
