// What may be a key, a value or a callable. Each kind of cache is slow to compile, so each is used
// only for what sets it apart.

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/support/harness.h"

namespace lfu::test {
namespace {

// Known only to std::hash, and neither default-constructible nor assignable.
struct Id {
  explicit Id(int n) : number(n) {}
  bool operator==(const Id&) const = default;

  const int number;
};

}  // namespace
}  // namespace lfu::test

template <>
struct std::hash<lfu::test::Id> {
  std::size_t operator()(const lfu::test::Id& id) const {
    return static_cast<std::size_t>(id.number);
  }
};

namespace lfu::test {
namespace {

TEST(KeyTest, AViewBecomesAStringWhenItIsStored) {
  constexpr std::string_view kText("a\0bc", 4);
  Cache<std::string, int> cache(4);
  const auto length = [](const std::string& key) { return static_cast<int>(key.size()); };
  EXPECT_EQ(cache.GetOrLoad(kText.substr(0, 3), length).value_or(0), 3);
  EXPECT_EQ(cache.Compute(kText.substr(0, 0), [](const int*) { return 9; }), 9);
  EXPECT_EQ(cache.Get(std::string("a\0b", 3)), 3);
  EXPECT_EQ(cache.Get(""), 9);
  EXPECT_EQ(cache.Get("a"), std::nullopt);
}

// Transparent, and with state: numbers are the same key if they are equal modulo `modulus`.
struct Modular {
  using is_transparent = void;

  int Residue(int number) const { return number % modulus; }
  int Residue(const Id& id) const { return id.number % modulus; }

  std::size_t operator()(const auto& key) const { return static_cast<std::size_t>(Residue(key)); }
  bool operator()(const auto& a, const auto& b) const { return Residue(a) == Residue(b); }

  int modulus = 1;
};

using ModularCache = Cache<Id, int, Modular, Modular>;

TEST(KeyTest, ATransparentHashAndEqTakeAStandIn) {
  ModularCache cache({.capacity = 4}, {.modulus = 10}, {.modulus = 10});
  cache.Put(Id(3), 1);
  cache.Put(Id(4), 2);
  EXPECT_EQ(cache.Get(13), 1);  // An int does not convert to an Id.
  EXPECT_EQ(cache.Get(15), std::nullopt);
  EXPECT_EQ(cache.GetFreq(23), 2);
  EXPECT_EQ(cache.Items().at(Id(14)), 2);
  EXPECT_EQ(cache.Remove(33), 1);
}

TEST(KeyTest, AHashSeedRepeatsARunAndNoSeedDoesNot) {
  const auto survivors = [](std::optional<std::uint64_t> seed) {
    ModularCache cache(
        {.capacity = 64, .shards = 8, .policy = Policy::kAdaptive, .hash_seed = seed},
        {.modulus = 1000}, {.modulus = 1000});
    for (int i = 0; i < 2000; ++i) cache.Put(Id(i * i % 499), i);
    return cache.Values();
  };
  EXPECT_EQ(survivors(0), survivors(0));
  EXPECT_NE(survivors(0), survivors(1));
  EXPECT_NE(survivors(std::nullopt), survivors(std::nullopt));
}

// Move-only, and neither default-constructible nor assignable. Runs a function as it is destroyed.
class Resource {
 public:
  explicit Resource(int number, std::function<void()> on_destroy = {})
      : number_(std::make_unique<int>(number)), on_destroy_(std::move(on_destroy)) {}
  Resource(Resource&&) = default;
  ~Resource() {
    if (number_ && on_destroy_) on_destroy_();
  }

  int number() const { return *number_; }

 private:
  std::unique_ptr<int> number_;
  std::function<void()> on_destroy_;
};

using ResourceCache = Cache<Id, Resource>;

TEST(ValueTest, AMoveOnlyValueWorksWithEveryMethodThatReturnsNoCopy) {
  ResourceCache cache(3);
  for (const int key : {1, 2, 3}) cache.Put(Id(key), Resource(key));
  EXPECT_FALSE(cache.Put(Id(1), Resource(10), Duration::max()));
  EXPECT_FALSE(cache.PutIfAbsent(Id(1), Resource(11)));
  int seen = 0;
  EXPECT_TRUE(cache.Visit(Id(1), [&](const Resource& value) { seen = value.number(); }));
  EXPECT_EQ(seen, 10);
  EXPECT_EQ(cache.Hottest(1).at(0).first.number, 1);
  EXPECT_EQ(cache.Remove(Id(2)).value().number(), 2);
  EXPECT_EQ(cache.RemoveIf([](const Id&, const Resource& value) { return value.number() == 3; }),
            1);
  EXPECT_EQ(cache.Keys().at(0).number, 1);
  EXPECT_TRUE(cache.Contains(Id(1)));
}

TEST(ValueTest, EachValueIsDestroyedOnceWithNoLockHeld) {
  FakeClock clock;
  int made = 0;
  int destroyed = 0;
  ResourceCache cache(
      {.capacity = 10,
       .shards = 2,
       .weigher = [](const Id&, const Resource& v) { return static_cast<std::size_t>(v.number()); },
       .clock = clock.Reader()});
  const auto make = [&](int weight) {
    ++made;
    return Resource(weight, [&] {
      EXPECT_TRUE(IsUnlocked(cache)) << "after " << destroyed << " others";
      ++destroyed;
    });
  };
  for (int key = 0; key < 12; ++key) cache.Put(Id(key), make(1));
  for (const int weight : {1, 4, 11, 2}) cache.Put(Id(11), make(weight));
  cache.PutIfAbsent(Id(11), make(1));
  cache.Remove(Id(11));
  cache.Put(Id(20), make(1), Duration(0));
  cache.Put(Id(21), make(1), Duration(1));
  clock.Advance(Duration(1));
  cache.CleanUp();
  EXPECT_TRUE(cache.Resize(4).ok());
  cache.RemoveIf([](const Id& id, const Resource&) { return id.number % 2 == 0; });
  EXPECT_EQ(destroyed + static_cast<int>(cache.Len()), made);
  cache.Put(Id(22), make(1));
  cache.Clear();
  EXPECT_EQ(destroyed, made);
}

TEST(ValueTest, DestroyingTheCacheDestroysItsValuesAndReportsNothing) {
  int destroyed = 0;
  int reported = 0;
  {
    ResourceCache cache({.capacity = 2,
                         .on_evict = [&](const Id&, const Resource&) { ++reported; },
                         .on_removal = [&](const Id&, const Resource&, auto) { ++reported; }});
    for (const int key : {1, 2}) cache.Put(Id(key), Resource(key, [&] { ++destroyed; }));
  }
  EXPECT_EQ(destroyed, 2);
  EXPECT_EQ(reported, 0);
}

// A wrong argument fails a concept at the call, not somewhere inside the library.
using TextCache = Cache<std::string, int>;

template <class Key>
constexpr bool kIsKey = requires(TextCache cache, Key key) {
  cache.Get(key);
};
static_assert(kIsKey<std::string_view> && kIsKey<const char*> && !kIsKey<double>);

template <class F>
constexpr bool kIsLoader = requires(TextCache cache, F f) {
  cache.GetOrLoad("", f);
};
static_assert(kIsLoader<int (*)(std::string)> && kIsLoader<absl::StatusOr<int> (*)(std::string)>);
static_assert(!kIsLoader<int (*)()> && !kIsLoader<void (*)(std::string)>);

template <class F>
constexpr bool kComputes = requires(TextCache cache, F f) {
  cache.Compute("", f);
};
static_assert(kComputes<int (*)(const int*)> && !kComputes<int (*)(int*)>);
static_assert(!kComputes<void (*)(const int*)>);

template <class F>
constexpr bool kVisits = requires(TextCache cache, F f) {
  cache.Visit("", f);
};
static_assert(kVisits<void (*)(const int&)> && !kVisits<void (*)(int&)>);

template <class F>
constexpr bool kIsPredicate = requires(TextCache cache, F f) {
  cache.RemoveIf(f);
};
static_assert(kIsPredicate<bool (*)(std::string, int)> && !kIsPredicate<bool (*)(std::string)>);

}  // namespace
}  // namespace lfu::test
