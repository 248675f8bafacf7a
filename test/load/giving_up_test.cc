// A caller that gives up, by WaitAtMost or CallerOnly, harms no other.

#include <atomic>
#include <chrono>
#include <cstddef>
#include <deque>
#include <latch>
#include <map>
#include <optional>
#include <span>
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

absl::StatusOr<int> HangsUp(int /*key*/) { return CallerOnly(absl::CancelledError("hung up")); }

using GivingUpTest = LoadTest;
LFU_OVER_ALL_LAYOUTS(GivingUpTest);

TEST_P(GivingUpTest, WaitAtMostGivesUpOnAnothersLoadWhichGoesOnAndIsStored) {
  OpenLoad hung(*this, 1, Gives(7));
  const TimePoint start = std::chrono::steady_clock::now();
  EXPECT_EQ(CodeOf(Load(1, MustNotRun, WaitAtMost{2ms})), "DEADLINE_EXCEEDED");
  EXPECT_GE(std::chrono::steady_clock::now() - start, 2ms);  // The cache's clock has stood still.
  EXPECT_EQ(hung.Finish(), "7");
  EXPECT_EQ(cache_.Peek(1), 7);
  EXPECT_EQ(cache_.Metrics().load_failures, 0);
}

TEST_P(GivingUpTest, WaitAtMostGivesUpOnItsOwnStartLoaderWhichGoesOnAndIsStored) {
  EXPECT_EQ(CodeOf(Load(1, origin_.Start(), WaitAtMost{1ms})), "DEADLINE_EXCEEDED");
  EXPECT_EQ(CodeOf(Load(1, origin_.Start(), WaitAtMost{1ms})), "DEADLINE_EXCEEDED");
  EXPECT_EQ(origin_.started(), 1);
  origin_.Finish(0, 7);
  EXPECT_EQ(cache_.Peek(1), 7);
}

TEST_P(GivingUpTest, ALimitOfZeroOrLessDoesNotWaitButTakesWhatIsReady) {
  for (const Duration limit : {Duration::zero(), Duration(-1), Duration::min()}) {
    cache_.Clear();
    const WaitAtMost wait{limit};
    EXPECT_EQ(CodeOf(Load(1, origin_.Start(), wait)), "DEADLINE_EXCEEDED");
    EXPECT_EQ(CodeOf(Load(1, MustNotRun, wait)), "DEADLINE_EXCEEDED");
    EXPECT_EQ(Load(2, AtOnce(Gives(7)), wait), "7");
    EXPECT_EQ(Load(2, MustNotRun, wait), "7");
  }
}

TEST_P(GivingUpTest, AHugeLimitWaitsAndTheCachesClockDoesNotEndIt) {
  OpenLoad load(*this, 1, Gives(7));
  Waiter longest(*this, 1, [&] { return Load(1, MustNotRun, WaitAtMost{Duration::max()}); });
  Waiter too_long(*this, 1,
                  [&] { return Load(1, MustNotRun, WaitAtMost{std::chrono::hours::max()}); });
  Waiter hour(*this, 1, [&] { return Load(1, MustNotRun, WaitAtMost{1h}); });
  clock_.Advance(2h);
  EXPECT_EQ(load.Finish(), "7");
  for (Waiter* waiter : {&longest, &too_long, &hour}) EXPECT_EQ(waiter->Result(), "7");
}

TEST_P(GivingUpTest, WaitAtMostDoesNotInterruptALoaderOnTheCallersThread) {
  EXPECT_EQ(Load(1, Gives(7), WaitAtMost{0s}), "7");
  EXPECT_EQ(Load(2, Throws("boom"), WaitAtMost{0s}), "threw boom");
}

TEST(CallerOnlyTest, KeepsTheCodeAndTheMessage) {
  const absl::Status status = CallerOnly(CallerOnly(absl::DeadlineExceededError("too slow")));
  EXPECT_TRUE(absl::IsDeadlineExceeded(status));
  EXPECT_EQ(status.message(), "too slow");
  EXPECT_TRUE(CallerOnly(absl::OkStatus()).ok());
}

TEST_P(GivingUpTest, ACallerOnlyFailureSparesSixteenWaitersAndOneOfThemLoadsForTheRest) {
  std::atomic<int> loads = 0;
  const Loader count = [&](int /*key*/) { return 6 + ++loads; };
  OpenLoad leader(*this, 1, HangsUp);
  std::deque<Waiter> waiters;
  for (int i = 0; i < 16; ++i) waiters.emplace_back(*this, 1, count);
  EXPECT_EQ(CodeOf(leader.Finish()), "CANCELLED");
  for (Waiter& waiter : waiters) EXPECT_EQ(waiter.Result(), "7");
  EXPECT_EQ(cache_.Peek(1), 7);
  const CacheMetrics metrics = cache_.Metrics();
  EXPECT_EQ(metrics.loads, 2);
  EXPECT_EQ(metrics.load_failures, 1);
  EXPECT_EQ(metrics.misses, 17);
  EXPECT_EQ(metrics.hits, 0);
}

TEST_P(GivingUpTest, AWaiterThatDoesNotBlockTakesOverWithItsOwnStart) {
  const Request leader(cache_, 1, origin_.Start());
  Request cancelled(cache_, 1, AtOnce(MustNotRun));
  const Request first(cache_, 1, origin_.Start());
  const Request second(cache_, 1, origin_.Start());
  EXPECT_TRUE(cancelled.Cancel());
  origin_.Finish(0, HangsUp(1));
  EXPECT_EQ(CodeOf(leader.Result()), "CANCELLED");
  EXPECT_EQ(first.Result(), "pending");
  ASSERT_EQ(origin_.started(), 2);
  origin_.Finish(1, 7);
  EXPECT_EQ(first.Result(), "7");
  EXPECT_EQ(second.Result(), "7");
  EXPECT_EQ(cache_.Peek(1), 7);
  EXPECT_EQ(cache_.Metrics().misses, 4);
}

TEST_P(GivingUpTest, EveryKindOfWaiterCanTakeOver) {
  const std::vector<std::function<std::string()>> calls = {
      [&] { return Load(1, AtOnce(Gives(7))); }, [&] { return Load(1, Gives(7), WaitAtMost{1h}); },
      [&] { return LoadMany({1}, Each(Gives(7))); }};
  for (const auto& call : calls) {
    cache_.Clear();
    OpenLoad leader(*this, 1, HangsUp);
    Waiter waiter(*this, 1, call);
    EXPECT_EQ(CodeOf(leader.Finish()), "CANCELLED");
    EXPECT_EQ(waiter.Result(), "7");
    EXPECT_EQ(cache_.Peek(1), 7);
  }
}

TEST_P(GivingUpTest, ABatchsCallerOnlyFailureSparesThoseWhoWaitForItsKeys) {
  OpenLoad batch(HangsUp, [&](const Loader& open) { return LoadMany({1, 2}, Each(open)); });
  Waiter waiter(*this, 2, Gives(7));
  EXPECT_EQ(batch.Finish(), "CANCELLED, CANCELLED");
  EXPECT_EQ(waiter.Result(), "7");
}

TEST_P(GivingUpTest, AWaiterMayStillCancelAfterAnotherHasTakenOver) {
  const Request leader(cache_, 1, origin_.Start());
  Request first(cache_, 1, origin_.Start());
  Request second(cache_, 1, origin_.Start());
  origin_.Finish(0, HangsUp(1));
  EXPECT_TRUE(first.Cancel());
  EXPECT_TRUE(second.Cancel());
  origin_.Finish(1, 7);
  EXPECT_EQ(cache_.Peek(1), 7);
}

TEST_P(GivingUpTest, TheFailureOfALeaderThatHasLeftReachesNobody) {
  EXPECT_TRUE(Request(cache_, 1, origin_.Start()).Cancel());
  const Request waiter(cache_, 1, AtOnce(Gives(7)));
  origin_.Finish(0, HangsUp(1));
  EXPECT_EQ(waiter.Result(), "7");
}

TEST_P(GivingUpTest, AnOrdinaryFailureOfTheWaiterThatTookOverIsShared) {
  const Request leader(cache_, 1, origin_.Start());
  const Request first(cache_, 1, origin_.Start());
  const Request second(cache_, 1, origin_.Start());
  origin_.Finish(0, HangsUp(1));
  origin_.Finish(1, Down(1));
  EXPECT_EQ(first.Result(), "UNAVAILABLE: down");
  EXPECT_EQ(second.Result(), "UNAVAILABLE: down");
}

TEST_P(GivingUpTest, AStartThatThrowsAsItTakesOverGivesItsDoneUnknown) {
  const Request leader(cache_, 1, origin_.Start());
  const Request waiter(cache_, 1, AtOnce(Throws("boom")));
  origin_.Finish(0, HangsUp(1));
  EXPECT_EQ(CodeOf(waiter.Result()), "UNKNOWN");
}

TEST_P(GivingUpTest, ATakeOverDoesNotOverwriteAWriteThatWon) {
  const Request leader(cache_, 1, origin_.Start());
  const Request waiter(cache_, 1, AtOnce(Gives(7)));
  cache_.Put(1, 5);
  origin_.Finish(0, HangsUp(1));
  EXPECT_EQ(waiter.Result(), "7");
  EXPECT_EQ(cache_.Peek(1), 5);
}

TEST_P(GivingUpTest, TheDoneOfAWaiterThatTookOverAndFailedAtOnceMayAskAgain) {
  std::string retried;
  const Request leader(cache_, 1, origin_.Start());
  const Request first(cache_, 1, AtOnce(Gives(CallerOnly(absl::DeadlineExceededError("late")))),
                      [&] { retried = Load(1, MustNotRun); });
  const Request second(cache_, 1, AtOnce(Gives(7)));
  origin_.Finish(0, HangsUp(1));
  EXPECT_EQ(CodeOf(leader.Result()), "CANCELLED");
  EXPECT_EQ(CodeOf(first.Result()), "DEADLINE_EXCEEDED");
  EXPECT_EQ(second.Result(), "7");
  EXPECT_EQ(retried, "7");
}

TEST(CallerOnlyTest, AWaiterThatIsCancelledAfterItsPromotionDoesNotStartItsLoader) {
  Cache<int, int> cache(9);
  std::optional<Ticket> doomed;
  std::vector<int> started;
  const auto start = [&](int key, const Completion<int>& completion) {
    started.push_back(key);
    completion.Finish(7);
  };
  const auto ignore = [](const absl::StatusOr<int>& /*result*/) {};
  std::latch loading(1);
  std::latch joined(1);
  std::jthread batch([&] {
    cache.GetOrLoadMany(std::vector{1, 2}, [&](std::span<const int> /*keys*/) {
      loading.count_down();
      joined.wait();
      return absl::StatusOr<std::map<int, int>>(CallerOnly(absl::CancelledError()));
    });
  });
  loading.wait();
  cache.GetOrLoadAsync(1, start, [&](const auto& /*result*/) { EXPECT_TRUE(doomed->Cancel()); });
  doomed = cache.GetOrLoadAsync(2, start, ignore);
  joined.count_down();
  batch.join();
  EXPECT_EQ(started, std::vector{1});
  EXPECT_EQ(cache.Metrics().loads, 3);
  EXPECT_TRUE(IsConsistent(cache));
}

TEST(CircularTest, AStartThatAsksForAKeyWhoseLoaderWaitsForItIsRefused) {
  Cache<int, int> cache(9);
  std::jthread other;
  const auto unused = [](int /*key*/, const Completion<int>& /*completion*/) { ADD_FAILURE(); };
  const auto start = [&](int /*key*/, const Completion<int>& completion) {
    other = std::jthread([&] {
      cache.GetOrLoad(1, [&](int /*key*/) { return cache.GetOrLoad(2, unused); }).IgnoreError();
    });
    AwaitWaiters(cache, 2, 1);
    // It has joined, but may not be asleep yet.
    absl::Status answer;
    Await([&] {
      const auto done = [&](const absl::StatusOr<int>& result) { answer = result.status(); };
      return !cache.GetOrLoadAsync(1, unused, done).Cancel();
    });
    completion.Finish(answer);
  };
  EXPECT_TRUE(absl::IsFailedPrecondition(cache.GetOrLoad(2, start).status()));
}

TEST(CallerOnlyTest, ALongLineOfWaitersThatEachFailAtOnceNeedsNoDeepStack) {
  constexpr int kWaiters = 50'000;
  IntCache cache(9);
  Origin origin;
  int failures = 0;
  const Done count = [&](const absl::StatusOr<int>& value) {
    failures += absl::IsCancelled(value.status()) ? 1 : 0;
  };
  cache.GetOrLoadAsync(1, origin.Start(), count);
  for (int i = 0; i < kWaiters; ++i) cache.GetOrLoadAsync(1, AtOnce(HangsUp), count);
  origin.Finish(0, HangsUp(1));
  EXPECT_EQ(failures, kWaiters + 1);
  EXPECT_EQ(cache.Metrics().loads, kWaiters + 1);
}

}  // namespace
}  // namespace lfu::test
