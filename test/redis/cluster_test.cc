// Three primaries, and a fourth node that starts with no slots.

#include <array>
#include <deque>
#include <optional>
#include <random>
#include <string>

#include "test/redis/race.h"
#include "test/redis/support.h"
#include "test/support/harness.h"

namespace lfu::test {
namespace {

using Code = absl::StatusCode;

bool Has(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

// The slot of the tag "{b}", which starts on node 0.
constexpr const char* kSlot = "3300";

class ClusterTest : public testing::Test {
 protected:
  void SetUp() override {
    for (int i = 0; i < 4; ++i) {
      // A node is never taken for dead: the tests fail over by hand.
      const RedisServer& node = nodes_.emplace_back(
          Words{"--cluster-enabled", "yes", "--cluster-node-timeout", "600000",
                "--cluster-require-full-coverage", "no", "--cluster-allow-replica-migration", "no",
                "--repl-diskless-sync-delay", "0"});
      ids_.push_back(node.Call({"CLUSTER", "MYID"}));
      node.Call({"CLUSTER", "SET-CONFIG-EPOCH", std::to_string(i + 1)});
    }
    nodes_[0].Call({"CLUSTER", "ADDSLOTSRANGE", "0", "5460"});
    nodes_[1].Call({"CLUSTER", "ADDSLOTSRANGE", "5461", "10922"});
    nodes_[2].Call({"CLUSTER", "ADDSLOTSRANGE", "10923", "16383"});
    for (std::size_t i = 0; i < nodes_.size(); ++i) {
      for (std::size_t j = 0; j < i; ++j) {
        nodes_[i].Call({"CLUSTER", "MEET", "127.0.0.1", std::to_string(nodes_[j].port())});
      }
    }
    for (const RedisServer& node : nodes_) {
      ASSERT_TRUE(Eventually([&] {
        const std::string info = node.Call({"CLUSTER", "INFO"});
        return Has(info, "state:ok") && Has(info, "slots_ok:16384") && Has(info, "nodes:4") &&
               !Has(node.Call({"CLUSTER", "NODES"}), "handshake");
      }));
    }
  }

  // A plain cluster client, which starts at node 1.
  std::string Call(const Words& command) const {
    std::string reply = nodes_[1].Call(command);
    for (int hops = 0; hops < 3; ++hops) {
      for (const RedisServer& node : nodes_) {
        if (!reply.starts_with("(error)") || !reply.ends_with(node.address())) continue;
        reply = Has(reply, "ASK") ? node.CallAll({{"ASKING"}, command}) : node.Call(command);
      }
    }
    return reply;
  }

  void BeginMove(std::size_t from, std::size_t to) {
    EXPECT_EQ(nodes_[to].Call({"CLUSTER", "SETSLOT", kSlot, "IMPORTING", ids_[from]}), "OK");
    EXPECT_EQ(nodes_[from].Call({"CLUSTER", "SETSLOT", kSlot, "MIGRATING", ids_[to]}), "OK");
  }

  void MoveKey(std::size_t from, std::size_t to, const std::string& name) {
    const std::string port = std::to_string(nodes_[to].port());
    EXPECT_EQ(nodes_[from].Call({"MIGRATE", "127.0.0.1", port, name, "0", "30000"}), "OK");
  }

  void EndMove(std::size_t to) {
    EXPECT_EQ(nodes_[to].Call({"CLUSTER", "SETSLOT", kSlot, "NODE", ids_[to]}), "OK");
    for (const RedisServer& node : nodes_)
      node.Call({"CLUSTER", "SETSLOT", kSlot, "NODE", ids_[to]});
  }

  // Node 3 follows node 0.
  void AddReplica() {
    ASSERT_EQ(nodes_[3].Call({"CLUSTER", "REPLICATE", ids_[0]}), "OK");
    AwaitReplica(0, 3);
  }

  void AwaitReplica(std::size_t primary, std::size_t replica) {
    ASSERT_TRUE(Eventually([&] {
      return Has(nodes_[primary].Call({"INFO", "replication"}), "state=online") &&
             Has(nodes_[replica].Call({"INFO", "replication"}), "master_link_status:up") &&
             nodes_[replica].Info("master_repl_offset") >=
                 nodes_[primary].Info("master_repl_offset");
    }));
  }

  void TakeOver(std::size_t replica) {
    ASSERT_EQ(nodes_[replica].Call({"CLUSTER", "FAILOVER", "TAKEOVER"}), "OK");
    ASSERT_TRUE(Eventually([&] {
      return Has(nodes_[1].Call({"GET", "{b}"}), nodes_[replica].address());
    }));
  }

  Race::Plain plain() const {
    return [this](const Words& command) { return Call(command); };
  }

  std::deque<RedisServer> nodes_;
  Words ids_;
};

TEST_F(ClusterTest, EveryKeyAndItsLeaseGoStraightToTheirNodeAndEveryNodeIsHeard) {
  std::mt19937_64 random(Seed());
  for (const char* prefix : {"", "p{"}) {
    redis::Options options = Patient(nodes_[3].url());
    options.prefix = prefix;
    const Near near(options);
    Words keys;
    for (int i = 0; i < 500; ++i) {
      std::string key;
      for (auto size = random() % 8; size > 0; --size) key += "{{}ab\0\xff"[random() % 7];
      keys.push_back(key + std::to_string(i));
      ASSERT_EQ(near.GetOrLoad(keys.back(), [] { return "loaded"; }), "loaded");
    }
    for (const RedisServer& node : nodes_) {
      EXPECT_FALSE(Has(node.Call({"INFO", "errorstats"}), "errorstat_"));
    }
    keys.resize(30);
    for (const std::string& key : keys) {
      EXPECT_TRUE(near.Keeps(key, "loaded"));
      ASSERT_EQ(Call({"SET", prefix + key, "changed"}), "OK");
      EXPECT_TRUE(near.Keeps(key, "changed"));
    }
    for (const RedisServer& node : nodes_) node.CallAll({{"FLUSHALL"}, {"CONFIG", "RESETSTAT"}});
    for (const std::string& key : keys) EXPECT_TRUE(near.Keeps(key, "(nil)"));
  }

  EXPECT_TRUE(Fails(redis::NearCache<>::Connect(Patient(nodes_[0].url() + "/1")).status(),
                    Code::kFailedPrecondition, "cluster mode"));
  nodes_[1].Call({"ACL", "SETUSER", "default", "-cluster|nodes"});
  EXPECT_TRUE(Fails(Near(Patient(nodes_[1].url()))->Get("{b}").status(), Code::kFailedPrecondition,
                    "CLUSTER NODES"));
}

TEST_F(ClusterTest, ASlotOnTheMoveIsServedAndNothingReadThroughAskIsKept) {
  Call({"MSET", "p:{b}stays", "1", "p:{b}goes", "2"});
  const Near near(Patient(nodes_[0].url()));
  const Near idle(Watchful(nodes_[0].url()));
  EXPECT_TRUE(idle.Keeps("{b}new", "(nil)"));

  BeginMove(0, 3);
  MoveKey(0, 3, "p:{b}goes");
  EXPECT_EQ(near.Get("{b}goes"), "2");
  Call({"SET", "p:{b}goes", "3"});
  EXPECT_EQ(near.Get("{b}goes"), "3");
  for (const char* key : {"{b}stays", "{b}goes", "{b}new"}) {
    EXPECT_TRUE(near->Remove(key).ok());
    EXPECT_EQ(near.GetOrLoad(key, [] { return "loaded"; }), "loaded");
    EXPECT_TRUE(near->Put(key, "put").ok());
    EXPECT_EQ(Call({"GET", std::string("p:") + key}), "put");
  }
  // Nobody has a subscription to the node where this key was made.
  std::this_thread::sleep_for(kShortSilence);
  EXPECT_EQ(idle.Get("{b}new"), "put");

  EXPECT_TRUE(near.Keeps("{c}", "(nil)"));
  EndMove(3);
  EXPECT_EQ(near.Get("{b}goes"), "put");
  const int reads = nodes_[1].Calls("get");
  near.Get("{c}");
  EXPECT_EQ(nodes_[1].Calls("get"), reads + 1) << "a MOVED drops every copy";
  EXPECT_TRUE(near.Keeps("{b}goes", "put"));
  Call({"SET", "p:{b}goes", "4"});
  EXPECT_TRUE(near.Keeps("{b}goes", "4"));
}

TEST_F(ClusterTest, RaceWhileASlotMoves) {
  Race race(Watchful(nodes_[1].url()), "{b}", plain());
  for (const auto& [from, to] : {std::array<std::size_t, 2>{0, 2}, {2, 3}, {3, 0}}) {
    BeginMove(from, to);
    race.AwaitProgress();
    MoveKey(from, to, "p:{b}");
    race.AwaitProgress();
    EndMove(to);
    race.AwaitProgress();
  }
  race.Finish();
}

TEST_F(ClusterTest, RaceWhileANodeFailsOverToItsReplica) {
  AddReplica();
  const Near deaf(Patient(nodes_[0].url()), Near::kDeaf);
  Race race(Watchful(nodes_[0].url()), "{b}", plain());
  {
    // Redis itself loses the writes that the replica has not had.
    const auto hold = race.Hold();
    AwaitReplica(0, 3);
    nodes_[0].Kill();
    EXPECT_TRUE(Near(Watchful(nodes_[1].url())).Keeps("{c}", "(nil)")) << "the others still serve";
    TakeOver(3);
  }
  race.AwaitProgress();
  race.Finish();
  EXPECT_TRUE(Eventually([&] { return deaf.Get("{b}") == "final"; }));
}

TEST_F(ClusterTest, APrimaryThatIsCutOffIsNotBelievedForLong) {
  AddReplica();
  Call({"SET", "p:{b}", "old"});
  const Near near(Watchful(nodes_[0].url()));
  ASSERT_TRUE(near.Keeps("{b}", "old"));

  // With no word from the majority, it may have been replaced.
  nodes_[1].Pause();
  nodes_[2].Pause();
  std::this_thread::sleep_for(kShortSilence);
  const int reads = nodes_[0].Calls("get");
  EXPECT_EQ(near.Get("{b}"), "old");
  EXPECT_EQ(nodes_[0].Calls("get"), reads + 1);
  nodes_[1].Resume();
  nodes_[2].Resume();

  // It ignores the cluster, is replaced, and goes on answering us.
  ASSERT_TRUE(near.Keeps("{b}", "old"));
  for (std::size_t i = 1; i < ids_.size(); ++i) nodes_[0].Call({"CLUSTER", "FORGET", ids_[i]});
  TakeOver(3);
  ASSERT_EQ(Call({"SET", "p:{b}", "new"}), "OK");
  EXPECT_EQ(nodes_[0].Call({"GET", "p:{b}"}), "old");
  EXPECT_TRUE(near.Keeps("{b}", "new"));
}

// Then every primary's answer is read in one step, and the last must not simply win.
TEST_F(ClusterTest, APrimaryThatIsCutOffIsNotBelievedByAServerThatSeldomPolls) {
  AddReplica();
  Call({"SET", "p:{b}", "old"});
  const Near near(Watchful(nodes_[0].url()), Near::kDeaf);
  for (std::size_t i = 1; i < ids_.size(); ++i) nodes_[0].Call({"CLUSTER", "FORGET", ids_[i]});
  TakeOver(3);
  ASSERT_EQ(Call({"SET", "p:{b}", "new"}), "OK");
  EXPECT_TRUE(Eventually([&] {
    near->Poll(0s).IgnoreError();
    return near.Get("{b}") == "new";
  }));
  const int reads = nodes_[0].Calls("get");
  const int surveys = nodes_[1].Calls("cluster|nodes");
  EXPECT_TRUE(Eventually([&] {
    near->Poll(0s).IgnoreError();
    return near.Get("{b}") == "new" && nodes_[1].Calls("cluster|nodes") > surveys + 3;
  }));
  EXPECT_EQ(nodes_[0].Calls("get"), reads);
}

TEST(OneShardClusterTest, ItFindsTheReplicaThatTookOverFromTheOnlyPrimary) {
  const Words flags = {"--cluster-enabled", "yes", "--repl-diskless-sync-delay", "0"};
  std::optional<RedisServer> primary(flags);
  const RedisServer replica(flags);
  primary->Call({"CLUSTER", "ADDSLOTSRANGE", "0", "16383"});
  replica.Call({"CLUSTER", "MEET", "127.0.0.1", std::to_string(primary->port())});
  const std::string id = primary->Call({"CLUSTER", "MYID"});
  ASSERT_TRUE(Eventually([&] { return replica.Call({"CLUSTER", "REPLICATE", id}) == "OK"; }));
  ASSERT_TRUE(Eventually([&] {
    return Has(primary->Call({"CLUSTER", "NODES"}), "slave") &&
           Has(replica.Call({"CLUSTER", "INFO"}), "slots_ok:16384");
  }));
  const Near near(Watchful(primary->url()));

  primary.reset();
  ASSERT_EQ(replica.Call({"CLUSTER", "FAILOVER", "TAKEOVER"}), "OK");
  ASSERT_TRUE(Eventually([&] { return replica.Call({"SET", "p:key", "new"}) == "OK"; }));
  EXPECT_TRUE(near.Keeps("key", "new"));
}

}  // namespace
}  // namespace lfu::test
