// GetOrLoadAsync, Completion and Ticket, with each race staged in one order or another.

#include <chrono>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/status.h"
#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/load/fixture.h"

namespace lfu::test {
namespace {

using namespace std::chrono_literals;

class AsyncTest : public LoadTest {
 protected:
  Request Ask(int key) { return {cache_, key, origin_.Start()}; }
};
LFU_OVER_ALL_LAYOUTS(AsyncTest);

TEST_P(AsyncTest, OnAHitDoneRunsBeforeTheCallReturns) {
  cache_.Put(1, 10);
  Request hit = Ask(1);
  EXPECT_EQ(hit.Result(), "10");
  EXPECT_FALSE(hit.Cancel());
  EXPECT_EQ(origin_.started(), 0);
  EXPECT_EQ(cache_.Metrics().hits, 1);
  EXPECT_EQ(cache_.GetFreq(1), GetParam().policy == Policy::kLru ? 1 : 2);
}

TEST_P(AsyncTest, MissesShareOneLoadAndDoneRunsOnTheThreadThatFinishes) {
  const Request first = Ask(1);
  const Request second = Ask(1);
  EXPECT_EQ(first.Result(), "pending");
  EXPECT_EQ(origin_.started(), 1);

  std::thread finisher([&] { origin_.Finish(0, 7); });
  const std::thread::id id = finisher.get_id();
  finisher.join();
  for (const Request* request : {&first, &second}) {
    EXPECT_EQ(request->Result(), "7");
    EXPECT_EQ(request->thread(), id);
  }
  EXPECT_EQ(cache_.Peek(1), 7);
  EXPECT_EQ(cache_.GetFreq(1), 1);
  EXPECT_EQ(cache_.Metrics().misses, 2);
  EXPECT_EQ(cache_.Metrics().loads, 1);
}

TEST_P(AsyncTest, ALoadMayFinishBeforeStartReturns) {
  EXPECT_EQ(Request(cache_, 1, AtOnce(Gives(7))).Result(), "7");
  EXPECT_EQ(Load(2, AtOnce(Gives(8))), "8");
  EXPECT_EQ(cache_.Len(), 2);
}

TEST_P(AsyncTest, AFailureIsSharedAndNotCached) {
  const Request first = Ask(1);
  const Request second = Ask(1);
  origin_.Finish(0, Down(1));
  EXPECT_EQ(first.Result(), "UNAVAILABLE: down");
  EXPECT_EQ(second.Result(), "UNAVAILABLE: down");
  EXPECT_EQ(cache_.Metrics().load_failures, 1);
  EXPECT_EQ(Load(1, Gives(7)), "7");
}

TEST_P(AsyncTest, EveryWayToWaitSharesALoadThatWasStarted) {
  const Request leader = Ask(1);
  Waiter blocked(*this, 1);
  Waiter with_start(*this, 1, [&] { return Load(1, AtOnce(MustNotRun)); });
  Waiter with_limit(*this, 1, [&] { return Load(1, MustNotRun, WaitAtMost{1h}); });
  Waiter in_batch(*this, 1, [&] { return LoadMany({1}, Each(MustNotRun)); });
  origin_.Finish(0, 7);
  EXPECT_EQ(leader.Result(), "7");
  for (Waiter* waiter : {&blocked, &with_start, &with_limit, &in_batch}) {
    EXPECT_EQ(waiter->Result(), "7");
  }
}

TEST_P(AsyncTest, ItJoinsABlockingLoadWithoutWaitingAndGetsAnExceptionAsUnknown) {
  OpenLoad good(*this, 1, Gives(7));
  OpenLoad bad(*this, 2, Throws("boom"));
  const Request of_good = Ask(1);
  const Request of_bad = Ask(2);
  EXPECT_EQ(of_good.Result(), "pending");
  EXPECT_EQ(good.Finish(), "7");
  EXPECT_EQ(bad.Finish(), "threw boom");
  EXPECT_EQ(of_good.Result(), "7");
  EXPECT_EQ(CodeOf(of_bad.Result()), "UNKNOWN");
  EXPECT_EQ(origin_.started(), 0);
}

TEST_P(AsyncTest, GetOrLoadWaitsForItsOwnStartLoader) {
  Caller caller([&] { return Load(1, origin_.Start()); });
  Await([&] { return origin_.started() == 1; });
  origin_.Finish(0, 7);
  EXPECT_EQ(caller.Result(), "7");
}

TEST_P(AsyncTest, TheThreadThatStartedALoadMayLaterBlockOnIt) {
  const Request leader = Ask(1);
  const int earlier = TestAccess::WaitersFor(cache_, 1);
  const std::jthread finisher([&] {
    AwaitWaiters(cache_, 1, earlier + 1);
    origin_.Finish(0, 7);
  });
  EXPECT_EQ(Load(1, MustNotRun), "7");
}

TEST_P(AsyncTest, AStartThatBlocksOnItsOwnKeyIsRefusedAtOnce) {
  const Starter ask = AtOnce([&](int key) { return cache_.GetOrLoad(key, Loader(MustNotRun)); });
  EXPECT_EQ(CodeOf(Request(cache_, 1, ask).Result()), "FAILED_PRECONDITION");
  EXPECT_EQ(CodeOf(Load(1, ask)), "FAILED_PRECONDITION");
}

TEST_P(AsyncTest, TheFirstFinishWinsWhicheverCopyMakesIt) {
  const Request request = Ask(1);
  const std::vector<Completion<int>> copies(2, origin_.Take(0));
  copies[1].Finish(7);
  copies[0].Finish(8);
  copies[1].Finish(Down(1));
  EXPECT_EQ(request.Result(), "7");
  EXPECT_EQ(cache_.Peek(1), 7);
  EXPECT_EQ(cache_.Metrics().loads, 1);
}

TEST_P(AsyncTest, ALateFinishDoesNotTouchTheKeysNextLoad) {
  Ask(1);
  const Completion<int> old = origin_.Take(0);
  old.Finish(Down(1));
  const Request next = Ask(1);
  old.Finish(7);
  EXPECT_EQ(next.Result(), "pending");
  EXPECT_EQ(cache_.Peek(1), std::nullopt);
}

TEST_P(AsyncTest, ALoadIsAbortedWhenItsLastCompletionGoesUnfinished) {
  const Request request = Ask(1);
  Waiter waiter(*this, 1);
  std::vector<Completion<int>> copies(2, origin_.Take(0));
  copies.pop_back();
  EXPECT_EQ(request.Result(), "pending");
  copies.pop_back();
  EXPECT_EQ(CodeOf(request.Result()), "ABORTED");
  EXPECT_EQ(CodeOf(waiter.Result()), "ABORTED");
  EXPECT_EQ(cache_.Metrics().load_failures, 1);

  const Starter forget = [](int, const Completion<int>&) {};
  EXPECT_EQ(CodeOf(Request(cache_, 1, forget).Result()), "ABORTED");
  EXPECT_EQ(CodeOf(Load(1, forget)), "ABORTED");
}

TEST_P(AsyncTest, AssigningOverTheLastCompletionAbortsItsLoad) {
  const Request first = Ask(1);
  const Request second = Ask(2);
  Completion<int> completion = origin_.Take(0);
  completion = origin_.Take(1);
  completion.Finish(7);
  EXPECT_EQ(CodeOf(first.Result()), "ABORTED");
  EXPECT_EQ(second.Result(), "7");
}

TEST_P(AsyncTest, IfStartThrowsItsCallerGetsTheExceptionAndNoDone) {
  std::optional<Request> joined;
  std::optional<Waiter> blocked;
  std::optional<Completion<int>> kept;
  const Loader boom = Throws("boom");
  const Starter start = [&](int key, Completion<int> completion) {
    kept.emplace(std::move(completion));
    std::thread([&] { joined.emplace(Ask(key)); }).join();
    blocked.emplace(*this, key);
    boom(key).IgnoreError();
  };
  EXPECT_THROW(Request(cache_, 1, start, [] { ADD_FAILURE() << "done ran"; }), std::runtime_error);
  EXPECT_EQ(CodeOf(joined->Result()), "UNKNOWN");
  EXPECT_EQ(blocked->Result(), "threw boom");
  kept->Finish(7);
  EXPECT_EQ(cache_.Peek(1), std::nullopt);
  EXPECT_EQ(cache_.Metrics().loads, 1);
  EXPECT_EQ(cache_.Metrics().load_failures, 1);
}

TEST_P(AsyncTest, AStartThatThrowsIsNotTakenForOneThatDroppedItsCompletion) {
  const auto start = [](int, Completion<int> completion) {
    const Completion<int> last = std::move(completion);
    throw std::runtime_error("boom");
  };
  EXPECT_THROW(Request(cache_, 1, start, [] { ADD_FAILURE() << "done ran"; }), std::runtime_error);
  EXPECT_EQ(Load(1, Starter(start)), "threw boom");
}

TEST_P(AsyncTest, IfStartThrowsAfterItHasFinishedTheResultStands) {
  int runs = 0;
  const Starter start = [](int, const Completion<int>& completion) {
    completion.Finish(7);
    throw std::runtime_error("boom");
  };
  Thrown([&] { return Request(cache_, 1, start, [&] { ++runs; }); });
  EXPECT_EQ(runs, 1);
  EXPECT_EQ(cache_.Peek(1), 7);
  EXPECT_EQ(cache_.Metrics().load_failures, 0);
}

TEST_P(AsyncTest, CancellingOneWaiterLeavesTheLoadForTheOthers) {
  Request leader = Ask(1);
  Request second = Ask(1);
  Request third = Ask(1);
  std::thread canceller([&] { EXPECT_TRUE(leader.Cancel()); });
  const std::thread::id id = canceller.get_id();
  canceller.join();
  EXPECT_EQ(CodeOf(leader.Result()), "CANCELLED");
  EXPECT_EQ(leader.thread(), id);
  EXPECT_FALSE(leader.Cancel());
  EXPECT_TRUE(third.Cancel());

  origin_.Finish(0, 7);
  EXPECT_EQ(second.Result(), "7");
  EXPECT_FALSE(second.Cancel());
  EXPECT_EQ(origin_.started(), 1);
}

TEST_P(AsyncTest, ALoadThatEveryoneHasCancelledIsStillJoinedAndStored) {
  EXPECT_TRUE(Ask(1).Cancel());
  EXPECT_TRUE(Ask(1).Cancel());
  EXPECT_EQ(origin_.started(), 1);
  origin_.Finish(0, 7);
  EXPECT_EQ(cache_.Peek(1), 7);
}

TEST_P(AsyncTest, DroppingATicketCancelsNothing) {
  int runs = 0;
  static_cast<void>(Request(cache_, 1, origin_.Start(), [&] { ++runs; }));
  EXPECT_EQ(runs, 0);
  origin_.Finish(0, 7);
  EXPECT_EQ(runs, 1);
}

TEST_P(AsyncTest, CancelIsTrueExactlyIfDoneHasNotBegunEvenFromAnotherDone) {
  std::vector<Request> requests;
  int cancelled = 0;
  const auto cancel_all = [&] {
    for (Request& request : requests) cancelled += request.Cancel() ? 1 : 0;
  };
  requests.reserve(3);
  for (int i = 0; i < 3; ++i) requests.emplace_back(cache_, 1, origin_.Start(), cancel_all);
  origin_.Finish(0, 7);
  EXPECT_EQ(cancelled, 2);
}

TEST_P(AsyncTest, StartAndDoneRunWithNoLockHeldAndDoneFindsTheValueStored) {
  int runs = 0;
  const auto check = [&] { runs += IsUnlocked(cache_) ? 1 : 0; };
  const Starter start = [&](int key, const Completion<int>& completion) {
    check();
    origin_.Start()(key, completion);
  };
  const Request finished(cache_, 1, start, [&] {
    check();
    EXPECT_EQ(cache_.Peek(1), 7);
  });
  EXPECT_TRUE(Request(cache_, 1, start, check).Cancel());
  origin_.Finish(0, 7);
  const Request hit(cache_, 1, start, check);
  EXPECT_EQ(runs, 4);
}

TEST_P(AsyncTest, DoneMayAskAgainForTheKeyThatFailed) {
  std::string retried;
  const Request request(cache_, 1, AtOnce(Down), [&] { retried = Load(1, Gives(7)); });
  EXPECT_EQ(retried, "7");
}

TEST_P(AsyncTest, ADoneThatThrowsHidesNoOther) {
  const Request first(cache_, 1, origin_.Start(), [] { throw std::runtime_error("boom"); });
  const Request second(cache_, 1, origin_.Start(), [] { throw std::runtime_error("boom"); });
  Waiter blocked(*this, 1);
  EXPECT_THROW(origin_.Finish(0, 7), std::runtime_error);
  EXPECT_EQ(first.Result(), "7");
  EXPECT_EQ(second.Result(), "7");
  EXPECT_EQ(blocked.Result(), "7");
}

TEST_P(AsyncTest, DoneMayBeMoveOnlyAndIsDestroyedOnceItHasRun) {
  const auto seen = std::make_shared<int>(0);
  Ticket ticket = cache_.GetOrLoadAsync(1, origin_.Start(),
                                        [owned = std::make_unique<std::shared_ptr<int>>(seen)](
                                            absl::StatusOr<int> value) { **owned = *value; });
  const Completion<int> completion = origin_.Take(0);
  completion.Finish(7);
  EXPECT_EQ(*seen, 7);
  EXPECT_EQ(seen.use_count(), 1);
  EXPECT_FALSE(ticket.Cancel());
}

TEST_P(AsyncTest, AWriteDuringALoadWinsAndALaterCallerStartsItsOwn) {
  for (const Write& write : AllWrites()) {
    cache_.Clear();
    const std::size_t load = origin_.started();
    const Request early = Ask(1);
    write.call();
    const Request late = Ask(1);
    origin_.Finish(load, 7);
    EXPECT_EQ(early.Result(), "7");
    EXPECT_EQ(cache_.Peek(1), write.left);
    if (!write.left) origin_.Finish(load + 1, 8);
    EXPECT_EQ(late.Result(), std::to_string(write.left.value_or(8)));
  }
}

TEST_P(AsyncTest, DestroyingTheCacheCancelsEachWaiterAndItsHandlesStaySafe) {
  Request overruled = Ask(1);
  cache_.Remove(1);
  Request leader = Ask(1);
  Request waiter = Ask(1);
  Request other = Ask(2);
  Make({.capacity = 9});
  for (Request* request : {&overruled, &leader, &waiter, &other}) {
    EXPECT_EQ(CodeOf(request->Result()), "CANCELLED");
    EXPECT_FALSE(request->Cancel());
  }
  origin_.Finish(0, 7);
  origin_.Finish(1, Down(1));
  origin_.Take(2);
  EXPECT_EQ(cache_.Len(), 0);
  EXPECT_EQ(heard_.Take(), "");
}

TEST_P(AsyncTest, DoneMayDestroyTheCache) {
  const auto destroy = [&] { Make({.capacity = 9}); };
  const Request first(cache_, 1, origin_.Start(), destroy);
  const Request second = Ask(1);
  const Request other = Ask(2);
  origin_.Finish(0, 7);
  EXPECT_EQ(first.Result(), "7");
  EXPECT_NE(second.Result(), "pending");
  EXPECT_EQ(CodeOf(other.Result()), "CANCELLED");
}

TEST_P(AsyncTest, ALoadFollowsACacheThatIsMoved) {
  const Request request = Ask(1);
  IntCache moved = std::move(cache_);
  origin_.Finish(0, 7);
  EXPECT_EQ(request.Result(), "7");
  EXPECT_EQ(moved.Peek(1), 7);
  cache_ = std::move(moved);
}

// Counts its calls.
struct CountingEq {
  bool operator()(int a, int b) const {
    ++*calls;
    return a == b;
  }

  std::size_t* calls;
};

TEST(ManyLoadsTest, AHundredThousandMayBeUnderWayAndEachComparesOnlyAFewKeys) {
  constexpr int kLoads = 100'000;
  std::size_t comparisons = 0;
  Cache<int, int, std::hash<int>, CountingEq> cache({.capacity = kLoads, .shards = 1}, {},
                                                    {&comparisons});
  Origin origin;
  int right = 0;
  for (int key = 0; key < kLoads; ++key) {
    cache.GetOrLoadAsync(key, origin.Start(), [&right, key](const absl::StatusOr<int>& value) {
      right += value.value_or(1) == -key ? 1 : 0;
    });
  }
  for (int key = 0; key < kLoads; ++key) origin.Finish(static_cast<std::size_t>(key), -key);
  EXPECT_EQ(right, kLoads);
  EXPECT_EQ(cache.Len(), kLoads);
  EXPECT_LT(comparisons, 4 * kLoads);
}

TEST(ManyLoadsTest, OverruledLoadsOfOneKeyDoNotSlowTheNext) {
  constexpr std::size_t kLoads = 2000;
  std::size_t comparisons = 0;
  Cache<int, int, std::hash<int>, CountingEq> cache({.capacity = 9}, {}, {&comparisons});
  Origin origin;
  for (const bool by_key : {true, false}) {
    for (std::size_t i = 0; i < kLoads; ++i) {
      cache.Refresh(1, origin.Start());
      by_key ? static_cast<void>(cache.Remove(1)) : cache.Clear();
    }
  }
  ASSERT_EQ(origin.started(), 2 * kLoads);
  for (std::size_t load = 0; load < 2 * kLoads; ++load) origin.Finish(load, 7);
  EXPECT_FALSE(cache.Contains(1));
  EXPECT_LT(comparisons, 16 * kLoads);
}

TEST(ManyLoadsTest, AHundredThousandWaitersForOneKeyNeedNoDeepStack) {
  constexpr int kWaiters = 100'000;
  for (const bool finish : {true, false}) {
    Origin origin;
    int runs = 0;
    {
      IntCache cache(9);
      const Done count = [&](const absl::StatusOr<int>& value) {
        runs += value.ok() == finish ? 1 : 0;
      };
      for (int i = 0; i < kWaiters; ++i) cache.GetOrLoadAsync(1, origin.Start(), count);
      if (finish) origin.Finish(0, 7);
    }
    EXPECT_EQ(runs, kWaiters);
  }
}

}  // namespace
}  // namespace lfu::test
