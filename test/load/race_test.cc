// Lets Finish race with everything that can end a wait. These are for the sanitizers above all.

#include <atomic>
#include <chrono>
#include <cstddef>
#include <deque>
#include <functional>
#include <optional>
#include <random>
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
using Step = std::function<void()>;

class RaceTest : public LoadTest {
 protected:
  // Many times over: `prepare`, then each of `racers` on a thread of its own, then `check`.
  static void Race(const Step& prepare, const std::vector<Step>& racers, const Step& check) {
    constexpr int kRounds = kSlowBuild ? 60 : 400;
    const std::uint64_t seed = Seed();
    const int count = static_cast<int>(racers.size());
    // Not a std::barrier, which in GCC 12 can sleep through its wake-up.
    std::atomic<int> arrivals = 0;
    const auto meet = [&] {
      const int all = (arrivals++ / count + 1) * count;
      Await([&] { return arrivals >= all; });
    };
    RunThreads(count, [&](int thread) {
      std::mt19937_64 random(seed + static_cast<std::uint64_t>(thread));
      for (int round = 0; round < kRounds; ++round) {
        if (thread == 0) prepare();
        meet();
        random.discard(random() % 400);  // So that each racer is sometimes the first.
        racers[static_cast<std::size_t>(thread)]();
        meet();
        if (thread == 0) check();
      }
    });
  }

  // Leaves key 1 absent, with one load under way and three requests waiting for it.
  Step Begin() {
    return [this] {
      cache_.Clear();
      requests_.clear();
      const std::size_t load = origin_.started();
      for (int i = 0; i < 3; ++i) requests_.emplace_back(cache_, 1, Start());
      completion_.emplace(origin_.Take(load));
    };
  }

  // Any load but the first of a round gives 8 at once.
  Starter Start() { return requests_.empty() ? origin_.Start() : AtOnce(Gives(8)); }

  Step Finish(const absl::StatusOr<int>& result) {
    return [this, result] { completion_->Finish(result); };
  }

  Step CancelAll() {
    return [this] {
      for (Request& request : requests_) cancelled_ += request.Cancel() ? 1 : 0;
    };
  }

  // How many of the requests have this value or code.
  int Count(const std::string& result) const {
    int count = 0;
    for (const Request& request : requests_) count += CodeOf(request.Result()) == result ? 1 : 0;
    return count;
  }

  std::deque<Request> requests_;
  std::optional<Completion<int>> completion_;
  std::atomic<int> cancelled_ = 0;
};
LFU_OVER_ALL_LAYOUTS(RaceTest);

TEST_P(RaceTest, OfTwoFinishesOneWinsForEveryWaiter) {
  Race(Begin(), {Finish(7), Finish(9)},
       [&] { EXPECT_EQ(Count(std::to_string(cache_.Peek(1).value_or(0))), 3); });
}

TEST_P(RaceTest, FinishAndCancelRunEachDoneOnceAndCancelSaysWhichWon) {
  Race(Begin(), {Finish(7), CancelAll(), CancelAll()}, [&] {
    EXPECT_EQ(Count("CANCELLED"), cancelled_.exchange(0));
    EXPECT_EQ(Count("CANCELLED") + Count("7"), 3);
    EXPECT_EQ(cache_.Peek(1), 7);
  });
}

TEST_P(RaceTest, AWriteIsNeverUndoneByTheFinishThatItRaces) {
  const std::vector<Write> writes = AllWrites();
  std::size_t round = 0;
  Race(Begin(), {Finish(7), [&] { writes[round % writes.size()].call(); }}, [&] {
    EXPECT_EQ(Count("7"), 3);
    EXPECT_EQ(cache_.Peek(1), writes[round++ % writes.size()].left);
  });
}

TEST_P(RaceTest, ACallerThatArrivesAsALoadFinishesGetsItsValue) {
  std::optional<Request> late;
  const Step ask = [&] { late.emplace(cache_, 1, AtOnce(MustNotRun)); };
  const Step block = [&] { EXPECT_EQ(Load(1, MustNotRun), "7"); };
  Race(Begin(), {Finish(7), ask, block}, [&] { EXPECT_EQ(late->Result(), "7"); });
}

TEST_P(RaceTest, AWaitThatEndsAsItsLoadFinishesGivesTheValueOrTheDeadline) {
  const Step wait = [&] {
    const std::string result = CodeOf(Load(1, MustNotRun, WaitAtMost{2us}));
    EXPECT_TRUE(result == "7" || result == "DEADLINE_EXCEEDED") << result;
  };
  Race(Begin(), {Finish(7), wait}, [&] { EXPECT_EQ(Count("7"), 3); });
}

TEST_P(RaceTest, ATakeOverThatRacesCancelLeavesNobodyWaiting) {
  const Step block = [&] { EXPECT_EQ(Load(1, Gives(8)), "8"); };
  const Step hang_up = [&] { completion_->Finish(CallerOnly(absl::UnavailableError("gone"))); };
  std::optional<Request> patient;
  const Step ask = [&] { patient.emplace(cache_, 1, AtOnce(Gives(8))); };
  Race(Begin(), {hang_up, CancelAll(), block, ask}, [&] {
    EXPECT_EQ(Count("CANCELLED"), cancelled_.exchange(0));
    EXPECT_LE(Count("UNAVAILABLE"), 1);
    EXPECT_EQ(Count("pending"), 0);
    EXPECT_EQ(patient->Result(), "8");
  });
}

TEST_P(RaceTest, FinishCancelAndTheCachesDestructionRunEachDoneOnce) {
  const Step destroy = [&] { Make({.capacity = 9}); };
  const Step drop = [&] { completion_.reset(); };
  const Step hang_up = [&] { completion_->Finish(CallerOnly(absl::UnavailableError("gone"))); };
  for (const Step& end : {Finish(7), drop, hang_up}) {
    Race(Begin(), {end, CancelAll(), destroy}, [&] {
      EXPECT_EQ(Count("pending"), 0);
      EXPECT_GE(Count("CANCELLED"), cancelled_.exchange(0));
      EXPECT_EQ(cache_.Len(), 0);
    });
  }
}

TEST_P(RaceTest, NoOptionIsCalledOnceTheCachesDestructorHasReturned) {
  std::atomic<bool> destroyed = false;
  const auto use = [&] {
    std::this_thread::yield();
    EXPECT_FALSE(destroyed);
  };
  const Step prepare = [&] {
    destroyed = false;
    Make({.capacity = 1,
          .weigher = [&](int, int) { return use(), 1U; },
          .on_removal = [&](int, int, RemovalCause) { use(); }});
    Begin()();
    cache_.Put(2, 0);
  };
  const Step destroy = [&] {
    Make({.capacity = 9});
    destroyed = true;
  };
  Race(prepare, {Finish(7), destroy}, [&] { EXPECT_EQ(Count("7") + Count("CANCELLED"), 3); });
}

}  // namespace
}  // namespace lfu::test
