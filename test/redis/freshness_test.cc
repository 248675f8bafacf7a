// No copy is stale for long, whatever happens to one Redis or to the connections to it.

#include <functional>
#include <string>

#include "test/redis/race.h"
#include "test/redis/support.h"

namespace lfu::test {
namespace {

using Code = absl::StatusCode;

class FreshnessTest : public testing::Test {
 protected:
  FreshnessTest() { redis_.Call({"SET", "p:k", "old"}); }

  // Runs a race through three rounds of the fault.
  void RaceThrough(const std::function<void()>& fault) {
    redis::Options options = Watchful(redis_.url());
    options.timeout = 500ms;
    Race race(options, "n", [this](const Words& command) { return redis_.Call(command); });
    for (int round = 0; round < 3; ++round) {
      fault();
      race.AwaitProgress();
    }
    race.Finish();
  }

  RedisServer redis_;
};

TEST_F(FreshnessTest, AnyClientsChangeIsHeard) {
  const Near near(Patient(redis_.url()));
  const std::pair<Words, const char*> steps[] = {{{"PING"}, "old"},
                                                 {{"APPEND", "p:k", "er"}, "older"},
                                                 {{"DEL", "p:k"}, "(nil)"},
                                                 {{"MSET", "p:j", "1", "p:k", "2"}, "2"},
                                                 {{"FLUSHALL"}, "(nil)"},
                                                 {{"INCR", "p:k"}, "1"},
                                                 {{"FLUSHDB"}, "(nil)"},
                                                 {{"SET", "p:k", "3"}, "3"},
                                                 {{"RENAME", "p:k", "q"}, "(nil)"}};
  for (const auto& [command, value] : steps) {
    redis_.Call(command);
    EXPECT_TRUE(near.Keeps("k", value)) << command[0];
  }
}

TEST_F(FreshnessTest, AChangeUnderAnotherPrefixIsNot) {
  const Near near(Patient(redis_.url()), Near::kDeaf);
  EXPECT_EQ(near.Get("k"), "old");
  EXPECT_EQ(near.Get("j"), "(nil)");
  redis_.Call({"MSET", "q:k", "new", "p:j", "new"});
  EXPECT_TRUE(near->Poll(30s).ok());
  EXPECT_EQ(near.Get("j"), "new");
  EXPECT_EQ(near.Get("k"), "old");
  EXPECT_EQ(near->Metrics().hits, 1U);
}

TEST_F(FreshnessTest, ANoticeThatOvertakesAReplyIsNotLost) {
  const Near near(Patient(redis_.url()));
  for (int round = 0; round < 300; ++round) {
    ASSERT_TRUE(near->Remove("k").ok());
    std::thread reader([&] { near.Get("k"); });
    redis_.Call({"SET", "p:k", std::to_string(round)});
    reader.join();
    ASSERT_TRUE(Eventually([&] { return near.Get("k") == std::to_string(round); }));
  }
}

TEST_F(FreshnessTest, MaxSilenceHoldsIfNobodyListens) {
  const Near near(Watchful(redis_.url()), Near::kDeaf);
  EXPECT_EQ(near.Get("k"), "old");
  redis_.Call({"SET", "p:k", "new"});
  std::this_thread::sleep_for(kShortSilence);
  EXPECT_EQ(near.Get("k"), "new");
  redis_.Call({"SET", "p:k", "newer"});
  EXPECT_EQ(near.GetOrLoad("k", [] { return "loaded"; }), "newer");
  EXPECT_EQ(near->Metrics().size, 0U);

  std::thread late([&] { near->Run(); });
  EXPECT_TRUE(near.Keeps("k", "newer"));
  near->Stop();
  late.join();
}

TEST_F(FreshnessTest, ACopyOutlastsMaxSilenceWhileRedisAnswers) {
  const Near near(Watchful(redis_.url()));
  EXPECT_TRUE(Eventually([&] {
    near.Get("k");
    const int reads = redis_.Calls("get");
    std::this_thread::sleep_for(2 * kShortSilence);
    return near.Get("k") == "old" && redis_.Calls("get") == reads;
  }));
}

TEST_F(FreshnessTest, ACopyNeverOutlivesItsKey) {
  const Near near(Patient(redis_.url()), Near::kDeaf);
  redis_.Call({"PEXPIRE", "p:k", "200"});
  near.Get("k");
  ASSERT_TRUE(Eventually([&] { return redis_.Call({"EXISTS", "p:k"}) == "0"; }));
  EXPECT_EQ(near.Get("k"), "(nil)");
}

TEST_F(FreshnessTest, ACopyThatHasExpiredIsAMissAndNoHit) {
  redis::Options options = Patient(redis_.url());
  options.max_ttl = 50ms;
  const Near near(options, Near::kDeaf);
  EXPECT_EQ(near.Get("k"), "old");
  std::this_thread::sleep_for(options.max_ttl);
  EXPECT_EQ(near.Get("k"), "old");
  EXPECT_EQ(near->Metrics().hits, 0U);
  EXPECT_EQ(near->Metrics().misses, 2U);
}

TEST_F(FreshnessTest, MaxTtlCoversSwapdbWhichSendsNoNotice) {
  redis::Options options = Patient(redis_.url());
  options.max_ttl = 200ms;
  const Near near(options);
  EXPECT_EQ(near.Get("k"), "old");
  EXPECT_EQ(near.Get("j"), "(nil)");
  redis_.CallAll({{"SELECT", "1"}, {"SET", "p:j", "new"}, {"SWAPDB", "0", "1"}});
  std::this_thread::sleep_for(options.max_ttl);
  EXPECT_EQ(near.Get("k"), "(nil)");
  EXPECT_EQ(near.Get("j"), "new");
}

TEST_F(FreshnessTest, NothingFromBeforeOrDuringALostSubscriptionIsKept) {
  const Near near(Patient(redis_.url()), Near::kDeaf);
  EXPECT_EQ(near.Get("k"), "old");
  ASSERT_EQ(redis_.Call({"CLIENT", "KILL", "TYPE", "pubsub"}), "1");
  redis_.Call({"SET", "p:k", "unheard"});
  EXPECT_TRUE(Fails(near->Poll(30s), Code::kUnavailable, redis_.address()));
  EXPECT_EQ(near.Get("k"), "unheard");
  redis_.Call({"SET", "p:k", "unheard again"});
  ASSERT_TRUE(Eventually([&] { return near->Poll(0s).ok(); }));
  EXPECT_TRUE(near.Keeps("k", "unheard again"));
  redis_.Call({"SET", "p:k", "heard"});
  EXPECT_TRUE(near->Poll(30s).ok());
  EXPECT_EQ(near.Get("k"), "heard");
}

TEST_F(FreshnessTest, KilledDataConnectionsFailNoCallAndEndNoNotices) {
  const Near near(Patient(redis_.url()));
  ASSERT_EQ(redis_.Call({"CLIENT", "KILL", "TYPE", "normal"}), "1");
  EXPECT_EQ(near.Get("k"), "old");
  redis_.Call({"SET", "p:k", "new"});
  EXPECT_TRUE(near.Keeps("k", "new"));
}

TEST_F(FreshnessTest, AStoppedRedisGivesUnavailableAndNoOldCopy) {
  redis::Options options = Watchful(redis_.url());
  options.timeout = 200ms;
  const Near near(options);
  ASSERT_TRUE(near.Keeps("k", "old"));
  redis_.Pause();
  std::this_thread::sleep_for(kShortSilence);
  EXPECT_TRUE(Fails(near->Get("k").status(), Code::kUnavailable, "timeout"));
  EXPECT_TRUE(
      Fails(near->Put("j", std::string(std::size_t{20} << 20, 'x')), Code::kUnavailable, ""));
  EXPECT_TRUE(Fails(near->Remove("j"), Code::kUnavailable, "timeout"));
  EXPECT_EQ(near.GetOrLoad("k", [] { return "loaded"; }), "loaded");
  redis_.Resume();
  // No late reply is taken for a later command's.
  EXPECT_TRUE(near.Keeps("j", "(nil)"));
  EXPECT_TRUE(near.Keeps("k", "old"));
}

TEST_F(FreshnessTest, ARedisThatTurnsClientsAwayIsRetriedWithBackoff) {
  const Near near(Patient(redis_.url()));
  redis_.CallAll({{"CONFIG", "SET", "requirepass", "changed"},
                  {"CLIENT", "KILL", "TYPE", "pubsub"},
                  {"CLIENT", "KILL", "TYPE", "normal"}});
  const TimePoint start = Now();
  std::this_thread::sleep_for(500ms);
  EXPECT_TRUE(Fails(near->Poll(0s), Code::kUnauthenticated, "password"));
  redis_.CallAll({{"AUTH", "changed"}, {"CONFIG", "SET", "requirepass", ""}});
  // The pauses start at 5 ms or more, and double up to 250 ms or more.
  const double connections = redis_.Info("total_connections_received");
  EXPECT_LE(connections, 20 + (Now() - start) / 250ms);
  EXPECT_TRUE(near.Keeps("k", "old"));
}

TEST_F(FreshnessTest, ADemotedPrimaryIsAnOutageForWrites) {
  const RedisServer successor;
  const Near near(Patient(redis_.url()));
  redis_.Call({"REPLICAOF", "127.0.0.1", std::to_string(successor.port())});
  EXPECT_TRUE(Fails(near->Put("j", "v"), Code::kUnavailable, "READONLY"));
  EXPECT_EQ(near.GetOrLoad("j", [] { return "loaded"; }), "loaded");
}

TEST_F(FreshnessTest, RaceWithNoFault) {
  RaceThrough([] {});
}

TEST_F(FreshnessTest, RaceWhileTheSubscriptionsAreKilled) {
  RaceThrough([&] {
    EXPECT_TRUE(Eventually([&] {
      return redis_.Call({"CLIENT", "KILL", "TYPE", "pubsub"}) != "0";
    }));
  });
}

TEST_F(FreshnessTest, RaceWhileTheDataConnectionsAreKilled) {
  RaceThrough([&] { EXPECT_NE(redis_.Call({"CLIENT", "KILL", "TYPE", "normal"}), "0"); });
}

TEST_F(FreshnessTest, RaceWhileRedisIsStopped) {
  Duration pause = 50ms;  // Then longer than max_silence, then than the timeout.
  RaceThrough([&] {
    redis_.Pause();
    std::this_thread::sleep_for(std::exchange(pause, pause + 350ms));
    redis_.Resume();
  });
}

TEST_F(FreshnessTest, RaceWhileRedisRestartsEmpty) {
  RaceThrough([&] { redis_.Restart(); });
}

TEST_F(FreshnessTest, RaceWhileRedisIsFlushed) {
  RaceThrough([&] { EXPECT_EQ(redis_.Call({"FLUSHALL"}), "OK"); });
}

}  // namespace
}  // namespace lfu::test
