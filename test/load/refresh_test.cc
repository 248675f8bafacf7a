// refresh_after_write, Refresh and on_refresh_failure.

#include <atomic>
#include <chrono>
#include <cstddef>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/load/fixture.h"

namespace lfu::test {
namespace {

using namespace std::chrono_literals;
using Failures = std::vector<std::string>;

class RefreshTest : public LoadTest {
 protected:
  // Makes a cache whose on_refresh_failure records what it hears, as in "1 UNAVAILABLE".
  void MakeWithVerdict(StaleValue verdict, const std::function<void()>& meanwhile = {}) {
    failures_.clear();
    Make({.capacity = 9,
          .refresh_after_write = 10s,
          .on_refresh_failure = [=, this](int key, const absl::Status& error) {
            EXPECT_TRUE(IsUnlocked(cache_));
            failures_.push_back(std::to_string(key) + " " + CodeOf(error.ToString()));
            if (meanwhile) meanwhile();
            return verdict;
          }});
  }

  Failures failures_;
};
LFU_OVER_ALL_LAYOUTS(RefreshTest);

TEST_P(RefreshTest, OnlyGetOrLoadRefreshesAndOnlyOnceTheEntryIsOldEnough) {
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

TEST_P(RefreshTest, ARefreshIsOneHitAndOneUse) {
  PutStale();
  EXPECT_EQ(Load(1, Gives(11)), "11");
  EXPECT_EQ(cache_.GetFreq(1), GetParam().policy == Policy::kLru ? 1 : 2);
  EXPECT_EQ(cache_.Metrics().hits, 1);
  EXPECT_EQ(cache_.Metrics().misses, 0);
  EXPECT_EQ(cache_.Metrics().loads, 1);
}

TEST_P(RefreshTest, TheEndOfARefreshDoesNotRestartTheAccessDeadline) {
  Make({.capacity = 9, .expire_after_access = 15s, .refresh_after_write = 10s});
  PutStale();
  OpenLoad refresh(*this, 1, Gives(11));
  clock_.Advance(15s - 1ns);
  EXPECT_EQ(refresh.Finish(), "11");
  EXPECT_EQ(cache_.Peek(1), 11);
  clock_.Advance(1ns);
  EXPECT_EQ(cache_.Peek(1), std::nullopt);
}

TEST_P(RefreshTest, OthersGetTheOldValueWithoutWaitingForARefresh) {
  PutStale();
  OpenLoad refresh(*this, 1, Gives(11));
  clock_.Advance(60s);
  EXPECT_EQ(Load(1, MustNotRun), "10");
  EXPECT_EQ(refresh.Finish(), "11");
  EXPECT_EQ(Load(1, MustNotRun), "11");
}

TEST_P(RefreshTest, AFailedRefreshGivesTheOldValueAndBacksOffForAWholePeriod) {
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

TEST_P(RefreshTest, AFailedRefreshDoesNotPutOffExpiry) {
  Make({.capacity = 9, .expire_after_write = 15s, .refresh_after_write = 10s});
  PutStale();
  EXPECT_EQ(Load(1, Down), "10");
  clock_.Advance(5s);
  EXPECT_EQ(Load(1, Down), "UNAVAILABLE: down");
}

TEST_P(RefreshTest, OnceTheOldValueExpiresCallersWaitForTheRefresh) {
  Make({.capacity = 9, .expire_after_access = 15s, .refresh_after_write = 10s});
  PutStale();
  OpenLoad refresh(*this, 1, Gives(11));
  clock_.Advance(15s);
  Waiter waiter(*this, 1);
  EXPECT_EQ(refresh.Finish(), "11");
  EXPECT_EQ(waiter.Result(), "11");
  EXPECT_EQ(heard_.Take(), "1=10 expired");
  EXPECT_EQ(cache_.Peek(1), 11);
}

TEST_P(RefreshTest, AWriteDuringARefreshWins) {
  for (const Write& write : AllWrites()) {
    PutStale();
    OpenLoad refresh(*this, 1, Gives(11));
    write.call();
    EXPECT_EQ(refresh.Finish(), "11");
    EXPECT_EQ(cache_.Peek(1), write.left);
  }
}

TEST_P(RefreshTest, ManyThreadsRefreshOncePerPeriod) {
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

TEST_P(RefreshTest, WithAStartEvenTheCallerThatRefreshesGetsTheOldValueAtOnce) {
  const std::vector<std::function<std::string()>> calls = {
      [&] { return Load(1, origin_.Start()); },
      [&] { return Load(1, origin_.Start(), WaitAtMost{1h}); },
      [&] { return Request(cache_, 1, origin_.Start()).Result(); }};
  for (std::size_t load = 0; load < calls.size(); ++load) {
    PutStale();
    EXPECT_EQ(calls[load](), "10");
    for (const auto& call : calls) EXPECT_EQ(call(), "10");
    EXPECT_EQ(Load(1, MustNotRun), "10");
    ASSERT_EQ(origin_.started(), load + 1);
    origin_.Finish(load, 11);
    EXPECT_EQ(Load(1, MustNotRun), "11");
  }
  EXPECT_EQ(cache_.Metrics().misses, 0);
}

TEST_P(RefreshTest, RefreshReloadsAnEntryThatIsNotDueAndLoadsAnAbsentKey) {
  for (const Duration period : {Duration(10s), Duration::zero()}) {
    Make({.capacity = 9, .refresh_after_write = period});
    cache_.Put(1, 10);
    cache_.Refresh(1, Gives(11));
    cache_.Refresh(2, Gives(20));
    EXPECT_EQ(cache_.Peek(1), 11);
    EXPECT_EQ(cache_.Peek(2), 20);
    EXPECT_EQ(heard_.Take(), "1=10 replaced");
    EXPECT_EQ(cache_.GetFreq(1), 1);
    EXPECT_EQ(cache_.Metrics().hits + cache_.Metrics().misses, 0);
    EXPECT_EQ(cache_.Metrics().loads, 2);
  }
}

TEST_P(RefreshTest, RefreshWithAStartReturnsAtOnceAndCallersJoinIt) {
  cache_.Put(1, 10);
  cache_.Refresh(1, origin_.Start());
  cache_.Refresh(2, origin_.Start());
  EXPECT_EQ(Load(1, MustNotRun), "10");
  Waiter waiter(*this, 2);
  origin_.Finish(0, 11);
  origin_.Finish(1, 20);
  EXPECT_EQ(cache_.Peek(1), 11);
  EXPECT_EQ(waiter.Result(), "20");
}

TEST_P(RefreshTest, RefreshDoesNothingWhileALoadIsUnderWayUnlessAWriteHasOverruledThat) {
  OpenLoad load(*this, 1, Gives(7));
  cache_.Refresh(1, Loader(MustNotRun));
  cache_.Refresh(1, AtOnce(MustNotRun));
  cache_.Put(1, 5);
  cache_.Refresh(1, Gives(8));
  EXPECT_EQ(load.Finish(), "7");
  EXPECT_EQ(cache_.Peek(1), 8);
}

TEST_P(RefreshTest, OnRefreshFailureHearsOfEachKindOfFailureAndKeepLeavesTheOldValue) {
  MakeWithVerdict(StaleValue::kKeep);
  cache_.Put(1, 10);
  const std::vector<std::function<std::string()>> calls = {
      [&] { return Load(1, Down); },
      [&] { return Load(1, Throws("boom")); },
      [&] { return Load(1, AtOnce(Down)); },
      [&] { return Load(1, AtOnce(Throws("boom"))); },
      [&] { return Load(1, Starter([](int, const Completion<int>&) {})); },
      [&] { return LoadMany({1}, [](auto /*keys*/) { return Rows(); }); }};
  for (const auto& call : calls) {
    clock_.Advance(10s);
    EXPECT_EQ(call(), "10");
    EXPECT_EQ(Load(1, MustNotRun), "10");
  }
  cache_.Refresh(1, Throws("boom"));
  EXPECT_EQ(failures_, (Failures{"1 UNAVAILABLE", "1 UNKNOWN", "1 UNAVAILABLE", "1 UNKNOWN",
                                 "1 ABORTED", "1 NOT_FOUND", "1 UNKNOWN"}));
  EXPECT_EQ(heard_.Take(), "");
}

TEST_P(RefreshTest, OnRefreshFailureHearsOfNoFirstLoadAndNoSuccess) {
  MakeWithVerdict(StaleValue::kRemove);
  PutStale();
  EXPECT_EQ(Load(1, Gives(11)), "11");
  EXPECT_EQ(Load(2, Down), "UNAVAILABLE: down");
  cache_.Refresh(2, Loader(Down));
  EXPECT_EQ(failures_, Failures{});
}

TEST_P(RefreshTest, RemoveDropsADeletedRowAndTheCallerThatRanTheLoadGetsTheError) {
  MakeWithVerdict(StaleValue::kRemove);
  const Loader deleted = Gives(absl::NotFoundError("deleted"));
  PutStale();
  EXPECT_EQ(Load(1, deleted), "NOT_FOUND: deleted");
  PutStale();
  EXPECT_EQ(LoadMany({1}, Each(deleted)), "NOT_FOUND");
  PutStale();
  EXPECT_EQ(Load(1, origin_.Start()), "10");
  origin_.Finish(0, deleted(1));
  cache_.Put(1, 10);
  cache_.Refresh(1, deleted);
  EXPECT_EQ(heard_.Take(), "1=10 removed, 1=10 removed, 1=10 removed, 1=10 removed");
}

TEST_P(RefreshTest, RemoveSparesAValueThatWasWrittenDuringTheReload) {
  MakeWithVerdict(StaleValue::kRemove);
  PutStale();
  OpenLoad refresh(*this, 1, Down);
  cache_.Put(1, 5);
  refresh.Finish();
  EXPECT_EQ(cache_.Peek(1), 5);
  EXPECT_EQ(failures_, Failures{"1 UNAVAILABLE"});
}

TEST_P(RefreshTest, RemoveSparesAValueThatOnRefreshFailureItselfWrote) {
  MakeWithVerdict(StaleValue::kRemove, [&] { cache_.Put(1, 5); });
  PutStale();
  Load(1, Down);
  EXPECT_EQ(cache_.Peek(1), 5);
}

TEST_P(RefreshTest, IfOnRefreshFailureThrowsTheOldValueStaysAndTheLoadEnds) {
  MakeWithVerdict(StaleValue::kRemove, [] { throw std::runtime_error("up"); });
  PutStale();
  EXPECT_EQ(Load(1, Down), "threw up");
  EXPECT_EQ(cache_.Peek(1), 10);
  cache_.Refresh(1, Gives(11));
  EXPECT_EQ(cache_.Peek(1), 11);
}

TEST_P(RefreshTest, OneCallersOwnFailureDoesNotRemoveTheValueForEveryone) {
  MakeWithVerdict(StaleValue::kRemove);
  PutStale();
  Load(1, Gives(CallerOnly(absl::CancelledError("hung up"))));
  EXPECT_EQ(cache_.Peek(1), 10);
  EXPECT_EQ(failures_, Failures{});
}

}  // namespace
}  // namespace lfu::test
