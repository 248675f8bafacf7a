// GetOrLoadMany.

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <functional>
#include <map>
#include <numeric>
#include <optional>
#include <random>
#include <span>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/load/fixture.h"

namespace lfu::test {
namespace {

using namespace std::chrono_literals;
using Batches = std::vector<std::vector<int>>;

absl::StatusOr<int> TenTimes(int key) { return 10 * key; }

BatchLoader GivesRows(const Rows& rows) {
  return [rows](std::span<const int> /*keys*/) { return rows; };
}

class BatchTest : public LoadTest {
 protected:
  // Records each batch, sorted.
  BatchLoader Query() {
    return [this](std::span<const int> keys) {
      std::vector<int>& batch = batches_.emplace_back(keys.begin(), keys.end());
      std::sort(batch.begin(), batch.end());
      return Each(TenTimes)(keys);
    };
  }

  Batches batches_;
};
LFU_OVER_ALL_LAYOUTS(BatchTest);

TEST_P(BatchTest, AnswersInOrderWithOneQueryForTheDistinctMissingKeys) {
  cache_.Put(2, 7);
  EXPECT_EQ(LoadMany({3, 2, 1, 3, 2}, Query()), "30, 7, 10, 30, 7");
  EXPECT_EQ(batches_, (Batches{{1, 3}}));
  EXPECT_EQ(cache_.Peek(1), 10);
  EXPECT_EQ(cache_.Peek(3), 30);
  EXPECT_EQ(cache_.Metrics().hits, 2);
  EXPECT_EQ(cache_.Metrics().misses, 3);
  EXPECT_EQ(cache_.GetFreq(2), GetParam().policy == Policy::kLru ? 1 : 3);
}

TEST_P(BatchTest, MakesNoQueryIfNothingIsMissing) {
  cache_.Put(1, 7);
  EXPECT_EQ(LoadMany({1, 1}, Query()), "7, 7");
  EXPECT_EQ(LoadMany({}, Query()), "");
  EXPECT_EQ(batches_, Batches{});
}

TEST_P(BatchTest, AKeyThatIsLeftOutIsNotFoundAndNotCached) {
  EXPECT_EQ(LoadMany({1, 2, 3, 2}, GivesRows({{3, 30}, {1, 10}})), "10, NOT_FOUND, 30, NOT_FOUND");
  EXPECT_EQ(Load(2, Gives(7)), "7");
}

TEST_P(BatchTest, APairThatWasNotAskedForIsIgnored) {
  cache_.Put(2, 7);
  const Request elsewhere(cache_, 4, origin_.Start());
  EXPECT_EQ(LoadMany({1, 2}, GivesRows({{4, 40}, {3, 30}, {2, 20}, {1, 10}})), "10, 7");
  EXPECT_EQ(cache_.Len(), 2);
  EXPECT_EQ(cache_.Peek(2), 7);
  EXPECT_EQ(elsewhere.Result(), "pending");
}

TEST_P(BatchTest, AKeyThatIsAnsweredTwiceIsStoredOnce) {
  const std::string answer = LoadMany({1}, GivesRows({{1, 10}, {1, 11}}));
  EXPECT_EQ(answer, std::to_string(cache_.Peek(1).value_or(0)));
  EXPECT_EQ(heard_.Take(), "");
}

TEST_P(BatchTest, TheLoaderMayReturnAnyRangeOfPairs) {
  const auto as_map = [](std::span<const int> keys) { return std::map<int, int>{{keys[0], 7}}; };
  EXPECT_EQ(Describe(cache_.GetOrLoadMany(std::vector{1}, as_map).at(0)), "7");
}

TEST_P(BatchTest, AnErrorGoesToEachKeyOfTheBatchAndHitsAreStillHits) {
  cache_.Put(2, 7);
  OpenLoad batch(Down, [&](const Loader& open) { return LoadMany({1, 2, 3}, Each(open)); });
  Waiter waiter(*this, 3);
  EXPECT_EQ(batch.Finish(), "UNAVAILABLE, 7, UNAVAILABLE");
  EXPECT_EQ(waiter.Result(), "UNAVAILABLE: down");
  EXPECT_EQ(cache_.Len(), 1);
}

TEST_P(BatchTest, AnExceptionPropagatesAndEndsEachLoadOfTheBatch) {
  const Loader boom = Throws("boom");
  OpenLoad batch(boom, [&](const Loader& open) { return LoadMany({1, 2, 3}, Each(open)); });
  Waiter waiter(*this, 3);
  EXPECT_EQ(batch.Finish(), "threw boom");
  EXPECT_EQ(waiter.Result(), "threw boom");
  EXPECT_EQ(LoadMany({1, 2, 3}, Query()), "10, 20, 30");
}

TEST_P(BatchTest, ItSharesTheErrorOrTheExceptionOfALoadThatItWaitsFor) {
  for (const bool throws : {false, true}) {
    cache_.Clear();
    const Loader loader = throws ? Throws("boom") : Down;
    OpenLoad other(*this, 2, loader);
    Waiter batch(*this, 2, [&] { return LoadMany({1, 2}, Query()); });
    other.Finish();
    EXPECT_EQ(batch.Result(), throws ? "threw boom" : "10, UNAVAILABLE");
    EXPECT_EQ(cache_.Peek(1), 10);
  }
}

TEST_P(BatchTest, ItPublishesItsOwnKeysBeforeItWaitsForAnothers) {
  OpenLoad other(*this, 2, Gives(7));
  Caller batch([&] { return LoadMany({2, 1, 3}, Query()); });
  Await([&] { return cache_.Contains(1) && cache_.Contains(3); });
  EXPECT_EQ(other.Finish(), "7");
  EXPECT_EQ(batch.Result(), "7, 10, 30");
  EXPECT_EQ(batches_, (Batches{{1, 3}}));
}

TEST_P(BatchTest, AWriteDuringTheQueryWinsForItsKey) {
  for (const Write& write : AllWrites()) {
    cache_.Clear();
    OpenLoad batch(TenTimes, [&](const Loader& open) { return LoadMany({1, 2}, Each(open)); });
    write.call();
    EXPECT_EQ(batch.Finish(), "10, 20");
    EXPECT_EQ(cache_.Peek(1), write.left);
  }
}

TEST_P(BatchTest, KeysThatAreDueJoinTheQueryAndKeepTheirValuesIfItFails) {
  PutStale();
  cache_.Put(2, 7);
  EXPECT_EQ(LoadMany({1, 2, 3}, Each(Down)), "10, 7, UNAVAILABLE");
  clock_.Advance(10s);
  cache_.Put(4, 8);
  EXPECT_EQ(LoadMany({1, 2, 3, 4, 2}, Query()), "10, 20, 30, 8, 20");
  EXPECT_EQ(batches_, (Batches{{1, 2, 3}}));
}

TEST_P(BatchTest, AKeyThatAnotherIsRefreshingGivesItsOldValueWithoutWaiting) {
  PutStale();
  OpenLoad refresh(*this, 1, Gives(11));
  EXPECT_EQ(LoadMany({1, 2}, Query()), "10, 20");
  EXPECT_EQ(batches_, (Batches{{2}}));
  EXPECT_EQ(refresh.Finish(), "11");
}

TEST_P(BatchTest, TheLoaderMayUseTheCacheButNotWaitForItsOwnKeys) {
  const BatchLoader loader = [&](std::span<const int> keys) {
    EXPECT_TRUE(IsUnlocked(cache_));
    EXPECT_EQ(CodeOf(Load(2, MustNotRun)), "FAILED_PRECONDITION");
    EXPECT_EQ(LoadMany({1, 3}, Query()), "FAILED_PRECONDITION, 30");
    return Each(TenTimes)(keys);
  };
  EXPECT_EQ(LoadMany({1, 2}, loader), "10, 20");
}

TEST(BatchCircleTest, ALoaderThatWaitsForAnEarlierKeyOfTheBatchMakesNoCircle) {
  static thread_local std::function<void()> before_key_two;
  struct PausingHash {
    std::size_t operator()(int key) const {
      if (key == 2 && before_key_two) std::exchange(before_key_two, nullptr)();
      return static_cast<std::size_t>(key);
    }
  };
  Cache<int, int, PausingHash> cache(10);
  std::jthread other;
  before_key_two = [&] {
    other = std::jthread([&] {
      const auto load = [&](int /*key*/) { return cache.GetOrLoad(1, MustNotRun).value_or(0) + 1; };
      EXPECT_EQ(Describe(cache.GetOrLoad(2, load)), "11");
    });
    Await([&] { return internal::TestAccess::WaitsForThisThread(cache, 2); });
  };
  const std::vector<int> keys = {1, 2};
  const std::vector<absl::StatusOr<int>> values = cache.GetOrLoadMany(keys, Each(TenTimes));
  EXPECT_EQ(Describe(values.at(0)), "10");
  EXPECT_EQ(Describe(values.at(1)), "11");
}

TEST_P(BatchTest, AListenerMayAskForAnyKeyOfTheBatchThatCalledIt) {
  std::vector<std::string> answers;
  Make({.capacity = 9, .refresh_after_write = 10s, .on_removal = [&](int, int, RemovalCause) {
          answers.push_back(LoadMany({2, 3}, Each(MustNotRun)));
        }});
  PutStale();
  EXPECT_EQ(LoadMany({2, 1, 3}, Query()), "20, 10, 30");
  EXPECT_EQ(answers, std::vector<std::string>{"20, 30"});
}

TEST_P(BatchTest, ABatchLargerThanTheCacheStillAnswersEveryKey) {
  Make({.capacity = 2});
  EXPECT_EQ(LoadMany({1, 2, 3, 4, 5, 1}, Query()), "10, 20, 30, 40, 50, 10");
  EXPECT_EQ(batches_.size(), 1);
  EXPECT_EQ(cache_.Len(), 2);
}

TEST_P(BatchTest, OverlappingBatchesLoadNoRowTwiceAndDoNotDeadlock) {
  constexpr int kRows = 100;
  constexpr int kThreads = 4;
  std::mt19937_64 random(Seed());
  for (int round = 0; round < (kSlowBuild ? 5 : 50); ++round) {
    cache_.Clear();
    Batches orders(kThreads, std::vector<int>(kRows));
    for (std::vector<int>& keys : orders) {
      std::iota(keys.begin(), keys.end(), 0);
      std::shuffle(keys.begin(), keys.end(), random);
    }
    std::atomic<int> rows = 0;
    RunThreads(kThreads, [&](int thread) {
      int queries = 0;
      const BatchLoader query = [&](std::span<const int> missing) {
        ++queries;
        rows += static_cast<int>(missing.size());
        std::this_thread::yield();
        return Each(TenTimes)(missing);
      };
      const std::vector<int>& keys = orders[static_cast<std::size_t>(thread)];
      const std::vector<absl::StatusOr<int>> values = cache_.GetOrLoadMany(keys, query);
      for (std::size_t i = 0; i < keys.size(); ++i) EXPECT_EQ(values.at(i), TenTimes(keys[i]));
      EXPECT_LE(queries, 1);
    });
    ASSERT_EQ(rows, kRows);
  }
}

}  // namespace
}  // namespace lfu::test
