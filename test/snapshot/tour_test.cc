// Tours and adoption, on the policies alone.

#include "lfu/internal/store/tour.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <random>
#include <set>
#include <vector>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/store/order.h"
#include "lfu/internal/store/standing.h"
#include "lfu/options.h"

namespace lfu::test {
namespace {

using internal::kNoSlot;
using internal::Order;
using internal::Slot;
using internal::Standing;
using internal::Tour;

// Stands in for a store. Each entry has a number that is never used again.
class Entries {
 public:
  static constexpr std::size_t kRoom = 5000;

  Entries(Policy policy, std::size_t count, unsigned seed = 1)
      : order(internal::MakeOrder({.policy = policy})), random_(seed) {
    order->Reserve(kRoom);
    while (ids.size() < count) Insert();
  }

  void Use(Slot slot) const { order->Use({&slot, 1}); }

  void UseSome() {
    std::vector<Slot> used(1 + random_() % 8);
    for (Slot& slot : used) slot = std::min(Any(), Any());
    order->Use(used);
  }

  void ChangeAtRandom() {
    const auto choice = random_() % 8;
    if (ids.empty() || (choice < 2 && ids.size() < kRoom)) return Insert();
    if (choice > 4) return UseSome();
    const Slot slot = choice == 2 ? Any() : order->Victim(kNoSlot, Order::Need::kRoom);
    if (choice == 4) {
      order->Recycle(slot, Hash(ids[slot]), Hash(next_id_), 1);
      ids[slot] = next_id_++;
      return;
    }
    choice == 2 ? order->Erase(slot) : order->Evict(slot, Hash(ids[slot]));
    ids[slot] = ids.back();
    ids.pop_back();
    if (slot != ids.size()) order->Move(static_cast<Slot>(ids.size()), slot);
  }

  // Takes one step, and adds the entry that it meets, if any.
  void Step(Tour& tour, std::vector<std::uint32_t>& met) const {
    if (tour.remaining() == 0) return;
    const Slot slot = tour.Front();
    if (slot == kNoSlot) return static_cast<void>(tour.LineUp());
    met.push_back(ids.at(slot));
    tour.Pop(slot);
  }

  std::vector<std::uint32_t> Finish(Tour& tour) {
    std::vector<std::uint32_t> met;
    while (tour.remaining() != 0) Step(tour, met);
    tour.Stop(order);
    return met;
  }

  std::unique_ptr<Order> order;
  std::vector<std::uint32_t> ids;

 private:
  static std::uint32_t Hash(std::uint32_t id) { return id * 0x9E3779B1; }
  Slot Any() { return static_cast<Slot>(random_() % ids.size()); }

  void Insert() {
    order->Insert(static_cast<Slot>(ids.size()), Hash(next_id_), 1);
    ids.push_back(next_id_++);
  }

  std::mt19937 random_;
  std::uint32_t next_id_ = 0;
};

class TourTest : public testing::TestWithParam<Policy> {};

INSTANTIATE_TEST_SUITE_P(, TourTest,
                         testing::Values(Policy::kLfu, Policy::kLfuFifo, Policy::kLru,
                                         Policy::kAdaptive));

TEST_P(TourTest, MeetsTheMostFrequentFirst) {
  Entries entries(GetParam(), 3000);
  for (int i = 0; i < 9000; ++i) entries.UseSome();
  Tour tour(3000);
  tour.Start(entries.order, 3000);
  std::vector<std::uint64_t> frequencies;
  for (const Slot slot : entries.Finish(tour))
    frequencies.push_back(entries.order->Frequency(slot));
  EXPECT_EQ(frequencies.size(), 3000);
  EXPECT_TRUE(std::is_sorted(frequencies.rbegin(), frequencies.rend()));
}

TEST_P(TourTest, TwoAtOnceEachMeetEveryLastingEntryOnceAndChangeNothing) {
  for (unsigned seed = 0; seed < 60; ++seed) {
    SCOPED_TRACE(seed);
    const std::size_t count = seed == 0 ? 4000 : 5 * seed;
    Entries entries(GetParam(), count, seed);
    Entries twin(GetParam(), count, seed);
    const auto change = [&](unsigned times) {
      for (; times != 0; --times) {
        entries.ChangeAtRandom();
        twin.ChangeAtRandom();
      }
    };
    Tour first(count);
    Tour second(count);
    change(seed % 7);
    first.Start(entries.order, entries.ids.size());
    second.Start(entries.order, entries.ids.size());
    const std::set<std::uint32_t> at_start(entries.ids.begin(), entries.ids.end());
    std::vector<std::uint32_t> met_first;
    std::vector<std::uint32_t> met_second;
    for (unsigned step = 0; first.remaining() + second.remaining() != 0; ++step) {
      change(step % 50 == 0 ? seed : seed % 3);
      entries.Step(first, met_first);
      if (step % 2 == 0) entries.Step(second, met_second);
      if (first.remaining() == 0) first.Stop(entries.order);
    }
    second.Stop(entries.order);
    first.Stop(entries.order);

    for (const auto* met : {&met_first, &met_second}) {
      const std::set<std::uint32_t> distinct(met->begin(), met->end());
      EXPECT_EQ(distinct.size(), met->size());
      EXPECT_TRUE(
          std::includes(at_start.begin(), at_start.end(), distinct.begin(), distinct.end()));
      for (const std::uint32_t id : entries.ids) EXPECT_TRUE(id >= count || distinct.contains(id));
    }
    EXPECT_EQ(entries.ids, twin.ids);
    EXPECT_EQ(entries.order.get(), &entries.order->policy());
    EXPECT_TRUE(entries.order->Holds(entries.ids.size()));
  }
}

TEST(TourOfAListTest, MeetsAnEntryThatOvertakesItSoonAndNotLast) {
  for (const Policy policy : {Policy::kLfu, Policy::kLru}) {
    Entries entries(policy, 1000);
    Tour tour(1000);
    tour.Start(entries.order, 1000);
    tour.LineUp();
    entries.Use(500);
    EXPECT_EQ(entries.Finish(tour).at(Tour::kLine), 500);
  }
}

TEST_P(TourTest, EndsWhenItsOrderIsRetired) {
  Entries entries(GetParam(), 10);
  Tour first(10);
  Tour second(10);
  first.Start(entries.order, 10);
  second.Start(entries.order, 10);
  entries.order->Retire();
  entries.order = internal::MakeOrder({});
  EXPECT_THAT(entries.Finish(first), testing::IsEmpty());
  EXPECT_THAT(entries.Finish(second), testing::IsEmpty());
}

TEST_P(TourTest, AdoptsAnyStandingInAnyOrder) {
  const std::vector<std::uint64_t> numbers = {1, 1, 2, 3, 15, 1000, 1ULL << 40, ~1ULL, ~0ULL};
  std::mt19937 random(1);
  const auto any = [&] { return numbers[random() % numbers.size()]; };
  Entries entries(GetParam(), 0);
  for (int round = 0; round < 600; ++round) {
    const auto slot = static_cast<Slot>(entries.ids.size());
    const Standing standing = {.frequency = any(), .seniority = any(), .idle = any()};
    entries.order->Adopt(slot, slot, 1, standing);
    entries.ids.push_back(slot);
    if (GetParam() == Policy::kLfu || GetParam() == Policy::kLfuFifo) {
      EXPECT_EQ(entries.order->Frequency(slot), std::min(standing.frequency, UINT64_MAX - 1));
    }
    entries.ChangeAtRandom();
    ASSERT_TRUE(entries.order->Holds(entries.ids.size())) << round;
  }
}

}  // namespace
}  // namespace lfu::test
