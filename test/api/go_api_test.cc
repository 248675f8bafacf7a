// The calls that mirror the Go library, and the rules for options.

#include <cstddef>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "gmock/gmock.h"
#include "lfu/cache.h"
#include "test/support/harness.h"

namespace lfu::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Pair;
using testing::UnorderedElementsAre;

using IntCache = Cache<int, int>;

TEST(GoApiTest, EvictsTheLeastFrequent) {
  Cache<std::string, int> cache(3);
  EXPECT_FALSE(cache.Put("a", 1));
  EXPECT_FALSE(cache.Put("b", 2));
  EXPECT_FALSE(cache.Put("c", 3));
  for (const char* key : {"a", "a", "b"}) cache.Get(key);
  EXPECT_TRUE(cache.Put("d", 4));

  EXPECT_THAT(cache.Hottest(9), ElementsAre(Pair("a", 3), Pair("b", 2), Pair("d", 1)));
  EXPECT_EQ(cache.GetFreq("c"), 0);
  const absl::flat_hash_map<std::string, int> items = cache.Items();
  EXPECT_THAT(items, UnorderedElementsAre(Pair("a", 1), Pair("b", 2), Pair("d", 4)));
}

TEST(GoApiTest, OnEvictHearsOfAllButReplacements) {
  std::vector<std::pair<int, int>> heard;
  {
    IntCache cache(2, [&](int key, int value) { heard.emplace_back(key, value); });
    cache.Put(1, 10);
    cache.Put(1, 11);
    cache.Put(2, 20);
    cache.Put(3, 30);
    EXPECT_EQ(cache.Remove(3), 30);
    cache.Clear();
    cache.Put(4, 40);
  }
  EXPECT_THAT(heard, ElementsAre(Pair(2, 20), Pair(3, 30), Pair(1, 11)));
}

TEST(GoApiTest, AnEmptyCacheHasMinimumFrequencyOne) {
  const IntCache cache({.capacity = 5});
  const CacheStats stats = cache.Stats();
  EXPECT_EQ(stats.size, 0);
  EXPECT_EQ(stats.capacity, 5);
  EXPECT_EQ(stats.min_freq, 1);
  EXPECT_THAT(stats.freq_distribution, IsEmpty());
  EXPECT_EQ(cache.Metrics().HitRatio(), 0);
}

TEST(GoApiTest, AMovedCacheKeepsItsContents) {
  IntCache first(2);
  first.Put(1, 10);
  first.Get(1);
  IntCache second(9);
  second = IntCache(std::move(first));
  EXPECT_EQ(second.Cap(), 2);
  EXPECT_EQ(second.GetFreq(1), 2);
  static_assert(!std::is_copy_constructible_v<IntCache>);
}

TEST(VariantTest, FifoTiesGoToTheFirstInserted) {
  IntCache three({.capacity = 3, .policy = Policy::kLfuFifo});
  for (const int key : {1, 2}) three.Put(key, 0);
  three.Get(1);
  for (const int key : {3, 4}) three.Put(key, 0);
  EXPECT_THAT(three.Keys(), UnorderedElementsAre(1, 3, 4));

  for (const auto& [policy, survivor] : {std::pair(Policy::kLfuFifo, 2), {Policy::kLfu, 1}}) {
    IntCache two({.capacity = 2, .policy = policy});
    for (const int key : {1, 2}) two.Put(key, 0);
    for (const int key : {2, 1}) two.Get(key);
    two.Put(3, 0);
    EXPECT_THAT(two.Keys(), UnorderedElementsAre(survivor, 3));
  }
}

TEST(VariantTest, TheCountStopsAtTheCap) {
  IntCache cache({.capacity = 4, .max_frequency = 4});
  for (int key = 0; key < 4; ++key) {
    for (int use = 0; use <= 2 * key; ++use) cache.Put(key, 0);
  }
  EXPECT_THAT(cache.Stats().freq_distribution, ElementsAre(Pair(1, 1), Pair(3, 1), Pair(4, 2)));
}

TEST(VariantTest, LruMovesAReplacedEntryToTheFront) {
  IntCache cache({.capacity = 4, .policy = Policy::kLru});
  for (const int key : {1, 2, 3, 4, 2, 5}) cache.Put(key, 0);
  EXPECT_THAT(cache.Keys(), UnorderedElementsAre(2, 3, 4, 5));
  cache.Put(6, 0);
  EXPECT_THAT(cache.Keys(), UnorderedElementsAre(2, 4, 5, 6));
  EXPECT_EQ(cache.GetFreq(2), 1);
}

void ExpectRefused(const Options<int, int>& options, const char* field, const char* value) {
  const absl::Status status = options.Validate();
  const std::string message(status.message());
  EXPECT_EQ(status.code(), absl::StatusCode::kInvalidArgument);
  EXPECT_THAT(message, AllOf(HasSubstr(field), HasSubstr(value)));
  EXPECT_THAT([&] { IntCache{options}; }, testing::ThrowsMessage<std::invalid_argument>(message));
}

TEST(OptionsTest, AnErrorNamesTheFieldAndItsValue) {
  constexpr Duration kNegative(-7);
  ExpectRefused({}, "capacity", "is 0");
  ExpectRefused({.capacity = static_cast<std::size_t>(-5)}, "capacity", "18446744073709551611 (-5");
  ExpectRefused({.capacity = (std::size_t{1} << 62) + 1}, "capacity", "4611686018427387905");
  ExpectRefused({.capacity = 1, .shards = 1025}, "shards", "1025");
  ExpectRefused({.capacity = 1, .policy = static_cast<Policy>(9)}, "policy", "9");
  ExpectRefused({.capacity = 1, .policy = Policy::kLru, .max_frequency = 3}, "max_frequency", "3");
  ExpectRefused({.capacity = 1, .policy = Policy::kAdaptive, .max_frequency = 3}, "max_freq", "3");
  ExpectRefused({.capacity = 1, .expire_after_write = kNegative}, "expire_after_write", "-7ns");
  ExpectRefused({.capacity = 1, .expire_after_access = kNegative}, "expire_after_access", "-7ns");
  ExpectRefused({.capacity = 1, .refresh_after_write = kNegative}, "refresh_after_write", "-7ns");
}

TEST(OptionsTest, TheLimitsThemselvesAreAccepted) {
  IntCache cache({.capacity = std::size_t{1} << 62, .shards = 1024});
  cache.Put(1, 1);
  EXPECT_EQ(cache.Get(1), 1);
}

TEST(OptionsTest, ARefusedResizeChangesNothing) {
  IntCache cache(2);
  cache.Put(1, 1);
  for (const int capacity : {0, -1}) {
    EXPECT_EQ(cache.Resize(static_cast<std::size_t>(capacity)).code(),
              absl::StatusCode::kInvalidArgument);
  }
  EXPECT_EQ(cache.Cap(), 2);
  EXPECT_EQ(cache.Len(), 1);
}

TEST(OptionsTest, TheDefaultShardCountFollowsTheCapacity) {
  EXPECT_EQ(internal::DefaultShardCount(511, false, Policy::kAdaptive), 1);
  EXPECT_EQ(internal::DefaultShardCount(512, false, Policy::kAdaptive), 2);
  EXPECT_EQ(internal::DefaultShardCount(16384, false, Policy::kAdaptive), 64);
  EXPECT_EQ(internal::DefaultShardCount(std::size_t{1} << 62, false, Policy::kAdaptive), 64);
  EXPECT_EQ(internal::DefaultShardCount(511, false, Policy::kLfu), 1);
  EXPECT_EQ(internal::DefaultShardCount(512, false, Policy::kLfu), 8);
  EXPECT_EQ(internal::DefaultShardCount(4096, false, Policy::kLfu), 16);
  EXPECT_EQ(internal::DefaultShardCount(4096, true, Policy::kLfu), 2);
  EXPECT_EQ(internal::DefaultShardCount(4095, true, Policy::kAdaptive), 1);
  EXPECT_EQ(internal::DefaultShardCount(4096, true, Policy::kAdaptive), 2);
  EXPECT_EQ(internal::DefaultShardCount(2 << 20, true, Policy::kAdaptive), 16);
  EXPECT_EQ(internal::DefaultShardCount(128 << 20, true, Policy::kAdaptive), 64);
}

}  // namespace
}  // namespace lfu::test
