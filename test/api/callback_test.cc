// When and how the cache runs its user's functions, and what happens if they throw.

#include <cstddef>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/support/harness.h"
#include "test/support/recorder.h"

namespace lfu::test {
namespace {

using IntCache = Cache<int, int>;

// The message of what `call` throws.
std::string Thrown(const std::function<void()>& call) {
  try {
    call();
  } catch (const std::runtime_error& error) {
    return error.what();
  }
  return "nothing";
}

// Each makes the one entry of a full cache leave: key 1, with a ttl of 10.
struct Departure {
  std::function<void(IntCache&, FakeClock&)> call;
  const char* notice;
};

std::vector<Departure> AllDepartures() {
  const auto later = [](const std::function<void(IntCache&)>& call) {
    return Departure{[call](IntCache& cache, FakeClock& clock) {
                       clock.Advance(Duration(10));
                       call(cache);
                     },
                     "1=2 expired"};
  };
  const auto now = [](const std::function<void(IntCache&)>& call, const char* notice) {
    return Departure{[call](IntCache& cache, FakeClock&) { call(cache); }, notice};
  };
  const auto compute = [](int key, std::optional<int> result) {
    return [=](IntCache& cache) { cache.Compute(key, [=](const int*) { return result; }); };
  };
  const auto load = [](IntCache& cache) {
    cache.GetOrLoad(2, [](int) { return 1; }).IgnoreError();
  };
  const auto remove_all = [](IntCache& cache) { cache.RemoveIf([](int, int) { return true; }); };
  const auto remove = [](IntCache& cache) { cache.Remove(1); };
  const auto clear = [](IntCache& cache) { cache.Clear(); };
  const auto replace = [](IntCache& cache) { cache.Put(1, 1); };
  const auto shrink = [](IntCache& cache) { cache.Resize(1).IgnoreError(); };
  return {now([](IntCache& cache) { cache.Put(2, 1); }, "1=2 evicted"),
          now([](IntCache& cache) { cache.PutIfAbsent(2, 1); }, "1=2 evicted"),
          now(compute(2, 1), "1=2 evicted"),
          now(load, "1=2 evicted"),
          now(shrink, "1=2 evicted"),
          now(replace, "1=2 replaced"),
          now(compute(1, 1), "1=2 replaced"),
          now(remove, "1=2 removed"),
          now(compute(1, std::nullopt), "1=2 removed"),
          now(remove_all, "1=2 removed"),
          now(clear, "1=2 cleared"),
          later([](IntCache& cache) { cache.Get(1); }),
          later([](IntCache& cache) { cache.CleanUp(); }),
          later(replace),
          later(remove),
          later(remove_all),
          later(shrink),
          later(clear)};
}

class CallbackTest : public LayoutTest {
 protected:
  // Makes each departure in a cache of its own, with `listener` as a part of on_removal.
  void ForEachDeparture(const std::function<void(IntCache&)>& listener, const char* thrown) {
    for (const Departure& departure : AllDepartures()) {
      FakeClock clock;
      bool first = true;
      const auto on_removal = [&](int key, int value, RemovalCause cause) {
        if (!std::exchange(first, false)) return;
        heard_.Listener()(key, value, cause);
        listener(*cache_);
      };
      Make({.capacity = 2,
            .weigher = [](int, int value) { return static_cast<std::size_t>(value); },
            .on_removal = on_removal,
            .clock = clock.Reader()});
      cache_->Put(1, 2, Duration(10));
      EXPECT_EQ(Thrown([&] { departure.call(*cache_, clock); }), thrown);
      EXPECT_EQ(heard_.Take(), departure.notice);
      EXPECT_NE(cache_->Peek(1), 2);
      EXPECT_TRUE(IsConsistent(*cache_));
    }
  }

  IntCache& Make(Options<int, int> options) { return cache_.emplace(InLayout(std::move(options))); }

  Recorder heard_;
  std::optional<IntCache> cache_;
};
LFU_OVER_ALL_LAYOUTS(CallbackTest);

TEST_P(CallbackTest, RunsOnTheCallersThreadWithTheCauseAndNoLockHeld) {
  const std::thread::id caller = std::this_thread::get_id();
  const auto listener = [&](IntCache& cache) {
    EXPECT_EQ(std::this_thread::get_id(), caller);
    EXPECT_TRUE(IsUnlocked(cache));
  };
  ForEachDeparture(listener, "nothing");
}

TEST_P(CallbackTest, MayCallAnyMethod) {
  const auto listener = [](IntCache& cache) {
    EXPECT_NE(cache.Get(1), 2);
    EXPECT_TRUE(cache.Resize(9).ok());
    cache.Clear();
    cache.Put(7, 1);
    EXPECT_EQ(cache.GetOrLoad(2, [](int) { return 3; }).value_or(0), 3);
    EXPECT_EQ(cache.Compute(7, [](const int* old) { return *old + 1; }), 2);
    EXPECT_EQ(cache.RemoveIf([](int key, int) { return key == 7; }), 1);
    EXPECT_EQ(cache.Stats().size, 1);
    EXPECT_EQ(cache.Keys(), std::vector{2});
  };
  ForEachDeparture(listener, "nothing");
}

TEST_P(CallbackTest, ItsExceptionPropagatesFromEveryCall) {
  ForEachDeparture([](IntCache&) { throw std::runtime_error("listener"); }, "listener");
}

TEST_P(CallbackTest, TheOtherNoticesAreDeliveredAndThenTheFirstExceptionPropagates) {
  int calls = 0;
  const auto fail = [&] { throw std::runtime_error("call " + std::to_string(++calls)); };
  IntCache& cache = Make({.capacity = 20,
                          .on_evict = [&](int, int) { fail(); },
                          .on_removal = [&](int, int, RemovalCause) { fail(); }});
  for (int key = 0; key < 20; ++key) cache.Put(key, key);
  EXPECT_EQ(Thrown([&] { cache.Resize(5).IgnoreError(); }), "call 1");
  EXPECT_EQ(calls, 30);
  EXPECT_EQ(cache.Cap(), 5);
  EXPECT_EQ(Thrown([&] { cache.Put(20, 20); }), "call 31");
  EXPECT_EQ(Thrown([&] { cache.Put(20, 21); }), "call 33");
  EXPECT_EQ(cache.Peek(20), 21);
  EXPECT_EQ(Thrown([&] { cache.Remove(20); }), "call 34");
  EXPECT_EQ(Thrown([&] { cache.Clear(); }), "call 36");
  EXPECT_EQ(calls, 43);
  EXPECT_EQ(cache.Len(), 0);
}

TEST_P(CallbackTest, OneThatWritesHearsOfWhatThatEvictsToo) {
  const auto on_evict = [&](int key, int) {
    if (key < 5) cache_->Put(key + 2, 0);
  };
  IntCache& cache = Make({.capacity = 1, .on_evict = on_evict, .on_removal = heard_.Listener()});
  cache.Put(1, 0);
  cache.Put(2, 0);
  EXPECT_EQ(heard_.TakeSorted(), "1=0 evicted, 2=0 evicted, 3=0 evicted, 4=0 evicted, 5=0 evicted");
  EXPECT_EQ(cache.Keys(), std::vector{6});
}

TEST_P(CallbackTest, TheWeigherAndLoadersRunWithNoLockHeld) {
  int calls = 0;
  const auto check = [&](int /*key*/) {
    EXPECT_TRUE(IsUnlocked(*cache_));
    return ++calls;
  };
  IntCache& cache = Make({.capacity = 100, .weigher = [&](int key, int) { return check(key); }});
  cache.Put(1, 0);
  cache.Put(1, 0, Duration::max());
  cache.PutIfAbsent(2, 0);
  EXPECT_TRUE(cache.GetOrLoad(3, check).ok());
  cache.Clear();
  EXPECT_EQ(calls, 5);  // Once for each value, and once as the loader.
}

TEST_P(CallbackTest, AWeigherThatThrowsChangesNothing) {
  const auto weigher = [](int, int value) -> std::size_t {
    if (value < 0) throw std::runtime_error("weigher");
    return 1;
  };
  IntCache& cache = Make({.capacity = 1, .weigher = weigher, .on_removal = heard_.Listener()});
  cache.Put(1, 10);
  EXPECT_EQ(Thrown([&] { cache.Put(1, -1); }), "weigher");
  EXPECT_EQ(Thrown([&] { cache.PutIfAbsent(2, -1); }), "weigher");
  EXPECT_EQ(Thrown([&] { cache.Compute(1, [](const int*) { return -1; }); }), "weigher");
  EXPECT_EQ(Thrown([&] { cache.GetOrLoad(2, [](int) { return -1; }).IgnoreError(); }), "weigher");
  EXPECT_EQ(heard_.Take(), "");
  EXPECT_EQ(cache.Values(), std::vector{10});
  EXPECT_TRUE(IsConsistent(cache));
}

TEST_P(CallbackTest, AVisitorOrComputationThatThrowsChangesNothingAndUnlocks) {
  IntCache& cache = Make({.capacity = 1});
  cache.Put(1, 10);
  const auto fail = [](auto) -> int { throw std::runtime_error("function"); };
  EXPECT_EQ(Thrown([&] { cache.Visit(1, fail); }), "function");
  EXPECT_EQ(Thrown([&] { cache.Compute(1, fail); }), "function");
  EXPECT_TRUE(IsUnlocked(cache));
  EXPECT_EQ(cache.Peek(1), 10);
}

TEST_P(CallbackTest, APredicateThatThrowsLeavesNoRemovalUnreported) {
  IntCache& cache = Make({.capacity = 20, .on_removal = heard_.Listener()});
  for (int key = 0; key < 20; ++key) cache.Put(key, key);
  int calls = 0;
  const auto pred = [&](int, int) { return ++calls < 9 ? true : throw std::runtime_error("pred"); };
  EXPECT_EQ(Thrown([&] { cache.RemoveIf(pred); }), "pred");
  EXPECT_EQ(heard_.TakeNotices().size(), 8);
  EXPECT_EQ(cache.Len(), 12);
  EXPECT_TRUE(IsConsistent(cache));
}

TEST(CallbackOrderTest, NoticesComeInTheOrderOfLeavingWithOnEvictFirst) {
  std::string heard;
  IntCache cache({.capacity = 4,
                  .weigher = [](int, int value) { return static_cast<std::size_t>(value); },
                  .on_evict = [&](int key, int) { heard += "evict " + std::to_string(key) + ", "; },
                  .on_removal =
                      [&](int k, int v, auto c) {
                        heard += ToString({k, v, c}) + ", ";
                      }});
  for (const int key : {1, 2, 3, 4}) cache.Put(key, 1);
  cache.Get(2);
  cache.Put(1, 3);
  EXPECT_EQ(heard, "1=1 replaced, evict 3, 3=1 evicted, evict 4, 4=1 evicted, ");
}

TEST(ReentryTest, AFunctionUnderALockMayCallAnotherCache) {
  IntCache outer(1);
  IntCache inner(1);
  inner.Put(1, 10);
  EXPECT_EQ(outer.Compute(1, [&](const int*) { return inner.Get(1); }), 10);
}

#ifndef NDEBUG
TEST(ReentryDeathTest, AFunctionUnderALockThatCallsItsCacheAborts) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  constexpr const char* kMessage = "must not call the cache";
  IntCache cache(
      {.capacity = 9, .weigher = [&](int key, int) { return key == 2 ? cache.Len() : 1; }});
  IntCache other(1);
  cache.Put(1, 1);
  const auto reenter = [&](auto...) { return cache.Contains(1); };
  EXPECT_DEATH(cache.Visit(1, reenter), kMessage);
  EXPECT_DEATH(cache.Compute(1, reenter), kMessage);
  EXPECT_DEATH(cache.RemoveIf(reenter), kMessage);
  EXPECT_DEATH(cache.Compute(2, [](const int*) { return 1; }), kMessage);
  EXPECT_DEATH(cache.Visit(1, [&](int) { other.Compute(1, reenter); }), kMessage);
}
#endif

}  // namespace
}  // namespace lfu::test
