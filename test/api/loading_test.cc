// GetOrLoad and refresh. Each race is staged: a loader stays open until the test lets it end.

#include <atomic>
#include <chrono>
#include <cstddef>
#include <exception>
#include <functional>
#include <latch>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/cord.h"
#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/support/harness.h"
#include "test/support/recorder.h"

namespace lfu::test {
namespace {

using IntCache = Cache<int, int>;
using Loader = std::function<absl::StatusOr<int>(int)>;
using namespace std::chrono_literals;

Loader Gives(const absl::StatusOr<int>& result) {
  return [result](int /*key*/) { return result; };
}

// Every thread that catches this gets the same object, and libstdc++ counts the references where
// ThreadSanitizer cannot see. Keeping one here means that no thread of a test frees it.
Loader Throws(const char* message) {
  return [error = std::make_exception_ptr(std::runtime_error(message))](int) -> int {
    std::rethrow_exception(error);
  };
}

absl::StatusOr<int> MustNotRun(int key) {
  ADD_FAILURE() << "a needless load of " << key;
  return -1;
}

absl::StatusOr<int> Down(int /*key*/) { return absl::UnavailableError("down"); }

class LoadingTest : public LayoutTest {
 protected:
  // A call of GetOrLoad on a thread of its own.
  class Caller {
   public:
    Caller(LoadingTest& test, int key, const Loader& loader)
        : thread_([this, &test, key, loader] { result_ = test.Load(key, loader); }) {}

    std::string Result() {
      thread_.join();
      return result_;
    }

   private:
    std::string result_;
    std::jthread thread_;
  };

  // A Caller whose loader has started once this is built, and does not end before Finish.
  class OpenLoad {
   public:
    OpenLoad(LoadingTest& test, int key, const Loader& loader)
        : caller_(test, key, [this, loader](int asked) {
            started_ = true;
            finish_.wait();
            return loader(asked);
          }) {
      Await([&] { return started_.load(); });
    }

    std::string Finish() {
      finish_.count_down();
      return caller_.Result();
    }

   private:
    std::atomic<bool> started_ = false;
    std::latch finish_{1};
    Caller caller_;
  };

  LoadingTest() { Make({.capacity = 100, .refresh_after_write = 10s}); }

  void Make(Options<int, int> options) {
    if (!options.on_removal) options.on_removal = heard_.Listener();
    options.clock = clock_.Reader();
    cache_ = IntCache(InLayout(std::move(options)));
  }

  // What GetOrLoad gives, as "7", "UNAVAILABLE: down" or "threw boom".
  std::string Load(int key, const Loader& loader) {
    try {
      const absl::StatusOr<int> result = cache_.GetOrLoad(key, loader);
      return result.ok() ? std::to_string(*result) : result.status().ToString();
    } catch (const std::runtime_error& error) {
      return std::string("threw ") + error.what();
    }
  }

  // Checks that a load of key 1, and two callers that wait for it, all give `expected`.
  void ExpectShared(const Loader& loader, const std::string& expected) {
    OpenLoad load(*this, 1, loader);
    Caller first(*this, 1, MustNotRun);
    Caller second(*this, 1, MustNotRun);
    AwaitWaiters(cache_, 1, 2);
    EXPECT_EQ(load.Finish(), expected);
    EXPECT_EQ(first.Result(), expected);
    EXPECT_EQ(second.Result(), expected);
  }

  // The calls that overrule a load of key 1, each with what it leaves there.
  struct Write {
    std::function<void()> call;
    std::optional<int> left;
  };

  std::vector<Write> AllWrites() {
    const auto compute = [this](std::optional<int> result) {
      return Write{[this, result] { cache_.Compute(1, [=](const int*) { return result; }); },
                   result};
    };
    return {{[this] { cache_.Put(1, 5); }, 5},
            {[this] { cache_.Put(1, 5, 0s); }, std::nullopt},
            compute(5),
            compute(std::nullopt),
            {[this] { cache_.Remove(1); }, std::nullopt},
            {[this] { cache_.RemoveIf([](int, int) { return true; }); }, std::nullopt},
            {[this] { cache_.Clear(); }, std::nullopt}};
  }

  // Leaves 1=10 in the cache, just due for a refresh.
  void PutStale() {
    cache_.Put(1, 10);
    clock_.Advance(10s);
  }

  void TearDown() override { EXPECT_TRUE(IsConsistent(cache_)); }

  FakeClock clock_;
  Recorder heard_;
  IntCache cache_{1};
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
    Caller waiter(*this, 1, MustNotRun);
    AwaitWaiters(cache_, 1, 1);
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
    Caller waiter(*this, 1, MustNotRun);
    AwaitWaiters(cache_, 1, 1);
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
    Caller waiter(*this, 1, MustNotRun);
    AwaitWaiters(cache_, 1, 1);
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

TEST_P(LoadingTest, AValueStoredJustAfterTheMissIsServedWithoutALoad) {
  // The expired value is reported between the miss and the start of the load.
  Make({.capacity = 9, .on_removal = [&](int key, int, RemovalCause) { cache_.Put(key, 5); }});
  cache_.Put(1, 10, 1s);
  clock_.Advance(1s);
  EXPECT_EQ(Load(1, MustNotRun), "5");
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

TEST_P(LoadingTest, OnlyGetOrLoadRefreshesAndOnlyOnceTheEntryIsOldEnough) {
  cache_.Put(1, 10);
  clock_.Advance(10s - 1ns);
  EXPECT_EQ(Load(1, MustNotRun), "10");
  clock_.Advance(1ns);
  EXPECT_EQ(cache_.Get(1), 10);
  EXPECT_EQ(Load(1, Gives(11)), "11");
  EXPECT_EQ(heard_.Take(), "1=10 replaced");
  clock_.Advance(10s - 1ns);
  EXPECT_EQ(Load(1, MustNotRun), "11");
}

TEST_P(LoadingTest, ARefreshIsOneHitAndOneUse) {
  PutStale();
  EXPECT_EQ(Load(1, Gives(11)), "11");
  EXPECT_EQ(cache_.GetFreq(1), GetParam().policy == Policy::kLru ? 1 : 2);
  EXPECT_EQ(cache_.Metrics().hits, 1);
  EXPECT_EQ(cache_.Metrics().misses, 0);
  EXPECT_EQ(cache_.Metrics().loads, 1);
}

TEST_P(LoadingTest, TheEndOfARefreshDoesNotRestartTheAccessDeadline) {
  Make({.capacity = 9, .expire_after_access = 15s, .refresh_after_write = 10s});
  PutStale();
  OpenLoad refresh(*this, 1, Gives(11));
  clock_.Advance(15s - 1ns);
  EXPECT_EQ(refresh.Finish(), "11");
  EXPECT_EQ(cache_.Peek(1), 11);
  clock_.Advance(1ns);
  EXPECT_EQ(cache_.Peek(1), std::nullopt);
}

TEST_P(LoadingTest, OthersGetTheOldValueWithoutWaitingForARefresh) {
  PutStale();
  OpenLoad refresh(*this, 1, Gives(11));
  clock_.Advance(60s);
  EXPECT_EQ(Load(1, MustNotRun), "10");
  EXPECT_EQ(refresh.Finish(), "11");
  EXPECT_EQ(Load(1, MustNotRun), "11");
}

TEST_P(LoadingTest, AFailedRefreshGivesTheOldValueAndBacksOffForAWholePeriod) {
  PutStale();
  for (const Loader& loader : {Loader(Down), Throws("boom")}) {
    EXPECT_EQ(Load(1, loader), "10");
    clock_.Advance(10s - 1ns);
    EXPECT_EQ(Load(1, MustNotRun), "10");
    clock_.Advance(1ns);
  }
  EXPECT_EQ(Load(1, Gives(11)), "11");
  EXPECT_EQ(cache_.Metrics().loads, 3);
  EXPECT_EQ(cache_.Metrics().load_failures, 2);
}

TEST_P(LoadingTest, AFailedRefreshDoesNotPutOffExpiry) {
  Make({.capacity = 9, .expire_after_write = 15s, .refresh_after_write = 10s});
  PutStale();
  EXPECT_EQ(Load(1, Down), "10");
  clock_.Advance(5s);
  EXPECT_EQ(Load(1, Down), "UNAVAILABLE: down");
}

TEST_P(LoadingTest, OnceTheOldValueExpiresCallersWaitForTheRefresh) {
  Make({.capacity = 9, .expire_after_access = 15s, .refresh_after_write = 10s});
  PutStale();
  OpenLoad refresh(*this, 1, Gives(11));
  clock_.Advance(15s);
  Caller waiter(*this, 1, MustNotRun);
  AwaitWaiters(cache_, 1, 1);
  EXPECT_EQ(refresh.Finish(), "11");
  EXPECT_EQ(waiter.Result(), "11");
  EXPECT_EQ(heard_.Take(), "1=10 expired");
  EXPECT_EQ(cache_.Peek(1), 11);
}

TEST_P(LoadingTest, AWriteDuringARefreshWins) {
  for (const Write& write : AllWrites()) {
    PutStale();
    OpenLoad refresh(*this, 1, Gives(11));
    write.call();
    EXPECT_EQ(refresh.Finish(), "11");
    EXPECT_EQ(cache_.Peek(1), write.left);
  }
}

TEST_P(LoadingTest, ManyThreadsRefreshOncePerPeriod) {
  constexpr int kPeriods = kSlowBuild ? 10 : 50;
  std::atomic<int> version = 0;
  cache_.Put(1, 0);
  for (int period = 1; period <= kPeriods; ++period) {
    clock_.Advance(10s);
    RunThreads(4, [&](int /*thread*/) {
      for (int i = 0; i < 20; ++i) {
        ASSERT_GE(std::stoi(Load(1, [&](int) { return ++version; })), period - 1);
      }
    });
    ASSERT_EQ(version, period);
  }
}

}  // namespace
}  // namespace lfu::test
