// GetOrLoad with a loader that runs on its caller's thread.

#include <atomic>
#include <chrono>
#include <latch>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/cord.h"
#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/load/fixture.h"

namespace lfu::test {
namespace {

using namespace std::chrono_literals;

class LoadingTest : public LoadTest {
 protected:
  // Checks that a load of key 1, and two callers that wait for it, all give `expected`.
  void ExpectShared(const Loader& loader, const std::string& expected) {
    OpenLoad load(*this, 1, loader);
    Waiter first(*this, 1);
    Waiter second(*this, 1);
    EXPECT_EQ(load.Finish(), expected);
    EXPECT_EQ(first.Result(), expected);
    EXPECT_EQ(second.Result(), expected);
  }
};
LFU_OVER_ALL_LAYOUTS(LoadingTest);

TEST_P(LoadingTest, AMissLoadsAndStoresAndAHitDoesNot) {
  EXPECT_EQ(cache_.GetOrLoad(4, [](int key) { return key * key; }).value_or(0), 16);
  EXPECT_EQ(cache_.GetFreq(4), 1);
  EXPECT_EQ(Load(4, MustNotRun), "16");
}

TEST_P(LoadingTest, WaitersShareOneLoadAndCountAsMisses) {
  ExpectShared(Gives(7), "7");
  EXPECT_EQ(cache_.Peek(1), 7);
  const CacheMetrics metrics = cache_.Metrics();
  EXPECT_EQ(metrics.misses, 3);
  EXPECT_EQ(metrics.hits, 0);
  EXPECT_EQ(metrics.loads, 1);
}

TEST_P(LoadingTest, WaitersShareAnErrorWithItsPayloadAndItIsNotCached) {
  const auto fail = [](int /*key*/) {
    absl::Status error = absl::UnavailableError("down");
    error.SetPayload("retry", absl::Cord("later"));
    return error;
  };
  ExpectShared(fail, "UNAVAILABLE: down [retry='later']");
  EXPECT_EQ(cache_.Metrics().load_failures, 1);
  EXPECT_EQ(Load(1, Gives(7)), "7");
}

TEST_P(LoadingTest, WaitersShareAnExceptionAndItIsNotCached) {
  ExpectShared(Throws("boom"), "threw boom");
  EXPECT_EQ(cache_.Metrics().load_failures, 1);
  EXPECT_EQ(Load(1, Gives(7)), "7");
}

TEST_P(LoadingTest, WaitersShareAValueThatIsTooHeavyToStore) {
  Make({.capacity = 1, .weigher = [](int, int) { return 2U; }});
  ExpectShared(Gives(7), "7");
  EXPECT_EQ(heard_.Take(), "1=7 evicted");
}

TEST_P(LoadingTest, WaitersGetTheValueEvenIfTheWeigherOrAListenerThrows) {
  const auto weigher = [](int key, int) { return key == 1 ? throw std::runtime_error("up") : 1U; };
  const auto listener = [](int, int, RemovalCause) { throw std::runtime_error("up"); };
  for (const Options<int, int>& options : {Options<int, int>{.capacity = 1, .weigher = weigher},
                                           {.capacity = 1, .on_removal = listener}}) {
    Make(options);
    cache_.Put(2, 0);
    OpenLoad load(*this, 1, Gives(7));
    Waiter waiter(*this, 1);
    EXPECT_EQ(load.Finish(), "threw up");
    EXPECT_EQ(waiter.Result(), "7");
  }
}

TEST_P(LoadingTest, ALoadHoldsUpNoOtherKeyAndNoOtherKindOfCall) {
  OpenLoad load(*this, 1, Gives(7));
  for (int key = 2; key < 30; ++key) EXPECT_EQ(Load(key, Gives(key)), std::to_string(key));
  EXPECT_EQ(cache_.Get(1), std::nullopt);
  cache_.Remove(2);
  cache_.CleanUp();
  EXPECT_TRUE(cache_.Resize(5).ok());
  EXPECT_EQ(load.Finish(), "7");
  EXPECT_EQ(cache_.Peek(1), 7);
}

TEST_P(LoadingTest, AWriteDuringALoadWinsAndWaitersStillGetTheLoadedValue) {
  std::vector<Write> writes = AllWrites();
  writes.push_back({[this] { cache_.PutIfAbsent(1, 5); }, 5});
  writes.push_back({[this] { cache_.RemoveIf([](int, int) { return false; }); }, std::nullopt});
  for (const Write& write : writes) {
    Make({.capacity = 9});
    OpenLoad load(*this, 1, Gives(7));
    Waiter waiter(*this, 1);
    write.call();
    EXPECT_EQ(load.Finish(), "7");
    EXPECT_EQ(waiter.Result(), "7");
    EXPECT_EQ(cache_.Peek(1), write.left);
  }
}

TEST_P(LoadingTest, ACallerAfterARemoveStartsALoadOfItsOwnWhicheverEndsFirst) {
  for (const bool older_ends_first : {true, false}) {
    cache_.Clear();
    OpenLoad older(*this, 1, Gives(7));
    cache_.Remove(1);
    OpenLoad newer(*this, 1, Gives(8));
    Waiter waiter(*this, 1);
    EXPECT_EQ((older_ends_first ? older : newer).Finish(), older_ends_first ? "7" : "8");
    EXPECT_NE(cache_.Peek(1), 7);
    EXPECT_EQ((older_ends_first ? newer : older).Finish(), older_ends_first ? "8" : "7");
    EXPECT_EQ(waiter.Result(), "8");
    EXPECT_EQ(cache_.Peek(1), 8);
  }
}

TEST_P(LoadingTest, ACallerAfterAnyWriteDoesNotWaitForTheLoadThatItOverruled) {
  for (const Write& write : AllWrites()) {
    cache_.Clear();
    OpenLoad overruled(*this, 1, Gives(7));
    write.call();
    EXPECT_EQ(Load(1, Gives(8)), std::to_string(write.left.value_or(8)));
    EXPECT_EQ(overruled.Finish(), "7");
    EXPECT_EQ(cache_.Peek(1), write.left.value_or(8));
  }
}

TEST_P(LoadingTest, AnExpiredValueIsReportedByTheLoadOfItsKeyAndItsListenerMayWriteThatKey) {
  int expired = 0;
  Make({.capacity = 9, .on_removal = [&](int key, int value, RemovalCause cause) {
          if (cause != RemovalCause::kExpired) return;
          expired += value;
          cache_.Put(key, 5);
        }});
  cache_.Put(1, 10, 1s);
  clock_.Advance(1s);
  EXPECT_EQ(Load(1, [](int /*key*/) { return 7; }), "7");
  EXPECT_EQ(expired, 10);
  EXPECT_EQ(cache_.Peek(1), 5);
}

TEST_P(LoadingTest, ALoaderMayLoadOtherKeys) {
  const Loader fibonacci = [&](int n) {
    return n < 2 ? n : *cache_.GetOrLoad(n - 1, fibonacci) + *cache_.GetOrLoad(n - 2, fibonacci);
  };
  EXPECT_EQ(Load(30, fibonacci), "832040");
  EXPECT_EQ(cache_.Metrics().loads, 31);
}

TEST_P(LoadingTest, ALoaderThatAsksForItsOwnKeyIsRefusedAtOnce) {
  const Loader ask = [&](int /*key*/) { return cache_.GetOrLoad(1, Loader(MustNotRun)); };
  const Loader ask_through_another = [&](int /*key*/) { return cache_.GetOrLoad(2, ask); };
  const Loader ask_after_a_remove = [&](int key) {
    cache_.Remove(key);
    return ask(key);
  };
  for (const Loader& loader : {ask, ask_through_another, ask_after_a_remove}) {
    EXPECT_TRUE(absl::IsFailedPrecondition(cache_.GetOrLoad(1, loader).status()));
  }
}

TEST_P(LoadingTest, LoadersThatWaitForEachOtherAreRefusedInsteadOfDeadlocking) {
  constexpr int kThreads = 3;
  std::latch loading(kThreads);
  std::atomic<int> refused = 0;
  RunThreads(kThreads, [&](int thread) {
    const auto ask_the_next = [&](int key) {
      loading.arrive_and_wait();
      const auto next = cache_.GetOrLoad((key + 1) % kThreads, Loader(MustNotRun));
      if (absl::IsFailedPrecondition(next.status())) ++refused;
      return key;
    };
    EXPECT_EQ(Load(thread, ask_the_next), std::to_string(thread));
  });
  EXPECT_EQ(refused, 1);
}

TEST_P(LoadingTest, ManyThreadsLoadEachKeyOnce) {
  constexpr int kKeys = kSlowBuild ? 200 : 2000;
  Make({.capacity = kKeys});
  const auto negate = [](int key) {
    std::this_thread::yield();
    return -key;
  };
  RunThreads(8, [&](int /*thread*/) {
    for (int key = 0; key < kKeys; ++key) ASSERT_EQ(Load(key, negate), std::to_string(-key));
  });
  EXPECT_EQ(cache_.Metrics().loads, kKeys);
  EXPECT_EQ(cache_.Metrics().hits + cache_.Metrics().misses, 8 * kKeys);
}

TEST_P(LoadingTest, ALoadedValuesLifeStartsWhenItsLoadEnds) {
  Make({.capacity = 9, .expire_after_write = 10s, .expire_after_access = 10s});
  OpenLoad load(*this, 1, Gives(7));
  clock_.Advance(60s);
  EXPECT_EQ(load.Finish(), "7");
  clock_.Advance(10s - 1ns);
  EXPECT_EQ(cache_.Peek(1), 7);
}

TEST_P(LoadingTest, ALoaderThatFitsBothShapesIsCalledWithTheKeyAlone) {
  const auto both = [](int /*key*/, auto... completion) { return int{sizeof...(completion)} + 7; };
  EXPECT_EQ(Describe(cache_.GetOrLoad(1, both)), "7");
}

TEST_P(LoadingTest, RemoveKeysIfDiscardsOnlyTheLoadsWhoseKeysMatch) {
  cache_.Put(3, 30);
  cache_.Put(4, 40);
  OpenLoad odd(*this, 1, Gives(7));
  OpenLoad even(*this, 2, Gives(8));
  EXPECT_EQ(cache_.RemoveKeysIf([](int key) { return key % 2 == 1; }), 1);
  EXPECT_EQ(odd.Finish(), "7");
  EXPECT_EQ(even.Finish(), "8");
  EXPECT_EQ(cache_.Peek(1), std::nullopt);
  EXPECT_EQ(cache_.Peek(2), 8);
  EXPECT_EQ(heard_.Take(), "3=30 removed");
}

TEST_P(LoadingTest, InvalidatingAnotherTenantDuringEachLoadCostsNoLoad) {
  const Loader loader = [&](int /*key*/) {
    cache_.RemoveKeysIf([](int key) { return key >= 1000; });
    return 7;
  };
  for (int request = 0; request < 100; ++request) EXPECT_EQ(Load(1, loader), "7");
  EXPECT_EQ(cache_.Metrics().loads, 1);
}

TEST_P(LoadingTest, ALoaderThatAsksForItsOwnKeyGetsALiveValueIfThereIsOne) {
  const Loader add_one = [&](int key) { return *cache_.GetOrLoad(key, Loader(MustNotRun)) + 1; };
  PutStale();
  EXPECT_EQ(Load(1, add_one), "11");
  const Loader write_first = [&](int key) {
    cache_.Put(key, 20);
    clock_.Advance(10s);
    return add_one(key);
  };
  EXPECT_EQ(Load(2, write_first), "21");
}

TEST_P(LoadingTest, ACircleThroughABatchAStartAndALimitedWaitIsRefusedToo) {
  std::latch loading(3);
  std::atomic<int> refused = 0;
  const Loader ask_the_next = [&](int key) {
    loading.arrive_and_wait();
    const std::string next = key == 0 ? LoadMany({1}, Each(MustNotRun))
                                      : Load((key + 1) % 3, MustNotRun, WaitAtMost{1h});
    if (CodeOf(next) == "FAILED_PRECONDITION") ++refused;
    return key;
  };
  RunThreads(3, [&](int key) {
    const std::string result =
        key == 0 ? LoadMany({key}, Each(ask_the_next)) : Load(key, AtOnce(ask_the_next));
    EXPECT_EQ(result, std::to_string(key));
  });
  EXPECT_EQ(refused, 1);
}

}  // namespace
}  // namespace lfu::test
