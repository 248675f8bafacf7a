// One load for the fleet. A loader that calls another near cache stands for what happens elsewhere
// during a load.

#include <atomic>
#include <deque>
#include <stdexcept>
#include <string>

#include "test/redis/support.h"
#include "test/support/harness.h"

namespace lfu::test {
namespace {

using namespace std::string_literals;  // NOLINT(google-build-using-namespace)
using Code = absl::StatusCode;
using Loaded = absl::StatusOr<std::string>;

class FleetLoadTest : public testing::Test {
 protected:
  // Each try for a lease is one SET.
  bool AwaitClaims(int count) const {
    return Eventually([&] { return redis_.Calls("set") >= count; });
  }

  // Has `waiter` ask for the key while `holder` loads it with `load`. Returns what `waiter` gets.
  std::string WaitOn(const Near& holder, const Near& waiter, const std::function<Loaded()>& load) {
    std::string result;
    std::thread thread;
    Thrown([&] {
      holder.GetOrLoad("k", [&] {
        thread = std::thread([&] { result = waiter.GetOrLoad("k", [] { return "waiter's"; }); });
        EXPECT_TRUE(AwaitClaims(2));
        return load();
      });
    });
    thread.join();
    return result;
  }

  RedisServer redis_;
  redis::Options options_ = Patient(redis_.url());
};

TEST_F(FleetLoadTest, FourProcessesOfEightThreadsLoadOnce) {
  const auto server = [&] {
    const Near near(options_);
    std::atomic<int> wrong = 0;
    RunThreads(8, [&](int /*thread*/) {
      redis_.Call({"INCR", "callers"});
      const std::string value = near.GetOrLoad("k", [&] {
        redis_.Call({"INCR", "loads"});
        Eventually([&] { return redis_.Call({"GET", "callers"}) == "32"; });
        return AwaitClaims(4) ? "loaded" : "alone";
      });
      if (value != "loaded") ++wrong;
    });
    return wrong.load();
  };
  std::deque<tools::Process> fleet;
  for (int i = 0; i < 4; ++i) fleet.emplace_back(server);
  for (tools::Process& process : fleet) EXPECT_EQ(process.Wait(), 0);
  EXPECT_EQ(redis_.Call({"GET", "loads"}), "1");
  EXPECT_EQ(redis_.Call({"KEYS", "p:*"}), "p:k\n");
}

TEST_F(FleetLoadTest, AnotherTakesOverAfterTheLeaseOfAKilledProcess) {
  redis::Options brief = options_;
  brief.lease = 500ms;
  const TimePoint start = Now();
  tools::Process doomed([&] {
    Near(brief).GetOrLoad("k", [] { return std::to_string(raise(SIGKILL)); });
    return 0;
  });
  ASSERT_EQ(doomed.Wait(), -1);
  EXPECT_EQ(Near(options_).GetOrLoad("k", [] { return "second"; }), "second");
  EXPECT_GE(Now() - start, brief.lease - 1ms);
  EXPECT_EQ(redis_.Call({"GET", "p:k"}), "second");
}

TEST_F(FleetLoadTest, AWaiterSendsNothingUntilANoticeWakesIt) {
  for (const Near::Listening listening : {Near::kRun, Near::kDeaf}) {
    redis_.CallAll({{"FLUSHALL"}, {"CONFIG", "RESETSTAT"}});
    const auto slowly = [&] {
      std::this_thread::sleep_for(300ms);
      // The notice of the lease itself may wake it once.
      EXPECT_LE(redis_.Calls("set"), 3);
      EXPECT_LE(redis_.Calls("get"), 9);
      return "holder's";
    };
    EXPECT_EQ(WaitOn(Near(options_), Near(options_, listening), slowly), "holder's");
  }
}

TEST_F(FleetLoadTest, AFailedLoadHandsOverAtOnce) {
  EXPECT_EQ(WaitOn(Near(options_), Near(options_), [] { return absl::NotFoundError("no row"); }),
            "waiter's");
}

TEST_F(FleetLoadTest, AThrowingLoadHandsOverAtOnce) {
  const auto throwing = []() -> Loaded { throw std::runtime_error("no database"); };
  EXPECT_EQ(WaitOn(Near(options_), Near(options_), throwing), "waiter's");
}

TEST_F(FleetLoadTest, AFailureReachesItsCallerAndLeavesNothingBehind) {
  const Near near(options_);
  EXPECT_EQ(near.GetOrLoad("k", [] { return absl::NotFoundError("no row"); }), "NOT_FOUND: no row");
  EXPECT_THROW(near.GetOrLoad("k", []() -> Loaded { throw std::runtime_error("no"); }),
               std::runtime_error);
  EXPECT_EQ(redis_.Call({"DBSIZE"}), "0");
}

TEST_F(FleetLoadTest, AWriteAnywhereDuringTheLoadWins) {
  const Near near(options_);
  const Near other(options_);
  const std::pair<std::function<void()>, const char*> writes[] = {
      {[&] { other->Put("k", "put").IgnoreError(); }, "put"},
      {[&] { near->Put("k", "own").IgnoreError(); }, "own"},
      {[&] {
         redis_.Call({"SET", "p:k", "plain"});
       },
       "plain"},
      {[&] { other->Remove("k").IgnoreError(); }, "(nil)"},
      {[&] { near->Remove("k").IgnoreError(); }, "(nil)"},
      {[&] { redis_.Call({"FLUSHALL"}); }, "(nil)"},
      {[&] {
         other->Put("k", "put").IgnoreError();
         redis_.Call({"DEL", "p:k"});
       },
       "(nil)"}};
  for (const auto& write : writes) {
    ASSERT_TRUE(near->Remove("k").ok());
    const auto load = [&] {
      write.first();
      return "loaded";
    };
    EXPECT_EQ(near.GetOrLoad("k", load), "loaded");
    EXPECT_EQ(redis_.Call({"GET", "p:k"}), write.second);
    EXPECT_EQ(near.Get("k"), write.second);
  }
}

TEST_F(FleetLoadTest, ACallerThatComesAfterARemoveElsewhereDoesNotShareTheOldLoad) {
  const Near near(options_, Near::kDeaf);
  std::thread later;
  near.GetOrLoad("k", [&] {
    EXPECT_TRUE(Near(options_)->Remove("k").ok());
    later = std::thread([&] { EXPECT_EQ(near.GetOrLoad("k", [] { return "new"; }), "new"); });
    EXPECT_TRUE(Eventually([&] { return near->Metrics().misses == 2; }));
    return "old";
  });
  later.join();
}

TEST_F(FleetLoadTest, ALoaderThatOutlastsItsLeaseTouchesNeitherANewerValueNorANewerLease) {
  redis::Options brief = options_;
  brief.lease = 20ms;
  const Near slow(brief);
  const Near other(options_);
  slow.GetOrLoad("k", [&] { return other.GetOrLoad("k", [] { return "newer"; }) + " is lost"; });
  EXPECT_EQ(slow.Get("k"), "newer");

  for (const Loaded& late : {Loaded("older"), Loaded(absl::AbortedError("older"))}) {
    ASSERT_TRUE(slow->Remove("k").ok());
    std::atomic<bool> taken_over = false;
    std::atomic<bool> slow_done = false;
    std::thread successor;
    slow.GetOrLoad("k", [&] {
      successor = std::thread([&] {
        other.GetOrLoad("k", [&] {
          taken_over = true;
          Eventually([&] { return slow_done.load(); });
          return "newer";
        });
      });
      EXPECT_TRUE(Eventually([&] { return taken_over.load(); }));
      return late;
    });
    slow_done = true;
    successor.join();
    EXPECT_EQ(redis_.Call({"GET", "p:k"}), "newer");
  }
}

TEST_F(FleetLoadTest, ALeaseIsAKeyOfItsOwnWithAFixedName) {
  const Near near(options_);
  const std::string lease = "k\0lfu-lease\0\xa9\xef"s;
  near.GetOrLoad("k", [&] {
    EXPECT_EQ(redis_.Call({"KEYS", "*"}), "p:" + lease + "\n");
    EXPECT_EQ(redis_.Call({"STRLEN", "p:" + lease}), "32");
    EXPECT_EQ(near.Get("k"), "(nil)");
    EXPECT_TRUE(Fails(near->Get(lease).status(), Code::kInvalidArgument, "reserved"));
    return "v";
  });

  ASSERT_TRUE(near->Remove("k").ok());
  redis_.Call({"SET", "p:" + lease, "restored with no expiry"});
  EXPECT_EQ(near.GetOrLoad("k", [] { return "not held up"; }), "not held up");
}

TEST_F(FleetLoadTest, ALoaderThatAsksForItsOwnKeyIsRefused) {
  const Near near(options_);
  const auto inner = [&] { return near->GetOrLoad("k", 1h, [](auto) { return "inner"; }); };
  EXPECT_TRUE(near.GetOrLoad("k", inner).starts_with("FAILED_PRECONDITION"));
}

TEST_F(FleetLoadTest, WhileRedisIsAwayConcurrentCallersShareOneLoad) {
  const Near near(options_);
  redis_.Kill();
  std::atomic<int> loads = 0;
  RunThreads(8, [&](int /*thread*/) {
    const auto load = [&] {
      ++loads;
      Eventually([&] { return near->Metrics().misses == 8; });
      std::this_thread::sleep_for(300ms);  // From counting its miss to joining is not observable.
      return "loaded";
    };
    EXPECT_EQ(near.GetOrLoad("k", load), "loaded");
  });
  EXPECT_EQ(loads, 1);
  EXPECT_EQ(near.GetOrLoad("k", [] { return "not kept"; }), "not kept");
}

TEST_F(FleetLoadTest, ARedisThatFillsUpOrDiesDuringTheLoadCostsNoValue) {
  const Near near(options_);
  const auto filling = [&] { return redis_.Call({"CONFIG", "SET", "maxmemory", "1"}); };
  EXPECT_EQ(near.GetOrLoad("k", filling), "OK");
  EXPECT_EQ(redis_.Call({"DBSIZE"}), "0");
  EXPECT_EQ(near.GetOrLoad("k", [] { return "full"; }), "full");
  EXPECT_TRUE(Fails(near->Put("k", "v"), Code::kResourceExhausted, "OOM"));

  redis_.Call({"CONFIG", "SET", "maxmemory", "0"});
  const auto killing = [&] {
    redis_.Kill();
    return "gone";
  };
  EXPECT_EQ(near.GetOrLoad("k", killing), "gone");
}

}  // namespace
}  // namespace lfu::test
