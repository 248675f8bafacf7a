// One near cache and one Redis: what is stored, what is kept, and what is refused.

#include <csignal>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "test/redis/support.h"

namespace lfu::test {
namespace {

using namespace std::string_literals;  // NOLINT(google-build-using-namespace)
using Code = absl::StatusCode;

absl::Status ConnectTo(const std::string& url) {
  return redis::NearCache<>::Connect(Patient(url)).status();
}

bool Leaks(const absl::Status& status) {
  return status.ToString().find("hunter2") != std::string::npos;
}

class NearCacheTest : public testing::Test {
 protected:
  RedisServer redis_;
};

TEST_F(NearCacheTest, AValueOrItsAbsenceIsReadOnceAndThenServedWithNoNetwork) {
  redis_.Call({"SET", "p:here", "value"});
  const Near near(Patient(redis_.url()));
  for (int i = 0; i < 3; ++i) {
    EXPECT_EQ(near.Get("here"), "value");
    EXPECT_EQ(near.Get("gone"), "(nil)");
    EXPECT_EQ(near.GetOrLoad("here", [] { return "loaded"; }), "value");
    if (i == 0) redis_.Pause();
  }
  const CacheMetrics metrics = near->Metrics();
  EXPECT_EQ(metrics.hits, 7U);
  EXPECT_EQ(metrics.misses, 2U);
  EXPECT_EQ(metrics.size, 2U);
  EXPECT_EQ(metrics.weight, 4U + 5U + 4U);
}

TEST_F(NearCacheTest, AMissIsOneRoundTrip) {
  const Near near(Patient(redis_.url()), Near::kDeaf);
  const auto replies_for = [&](int keys) {
    const double before = redis_.Info("total_writes_processed");
    for (int i = 0; i < keys; ++i) near.Get(std::to_string(i));
    return redis_.Info("total_writes_processed") - before;
  };
  const double overhead = replies_for(0);
  EXPECT_EQ(replies_for(100) - overhead, 100);
}

TEST_F(NearCacheTest, AServerSeesItsOwnWritesAtOnceWithNoNotice) {
  const Near near(Patient(redis_.url()), Near::kDeaf);
  EXPECT_EQ(near.Get("k"), "(nil)");
  for (const char* value : {"1", "2"}) {
    ASSERT_TRUE(near->Put("k", value).ok());
    EXPECT_EQ(near.Get("k"), value);
  }
  ASSERT_TRUE(near->Remove("k").ok());
  EXPECT_EQ(near.Get("k"), "(nil)");
  EXPECT_TRUE(near->Remove("k").ok());
  EXPECT_EQ(near.GetOrLoad("k", [] { return "3"; }), "3");
  EXPECT_EQ(near.Get("k"), "3");
}

TEST_F(NearCacheTest, AnyBytesRoundTripAsPrefixKeyAndValue) {
  const Words texts = {"",        "a\0b"s,
                       "a b",     "{a}",
                       "}{",      "{",
                       "%s%n",    "\r\nFLUSHALL\r\n",
                       "\xff*?[", std::string(300'000, 'x')};
  for (const std::string& prefix : {""s, "%s \0{"s}) {
    redis::Options options = Patient(redis_.url());
    options.prefix = prefix;
    const Near near(options);
    for (const std::string& text : texts) {
      ASSERT_TRUE(near->Put(text, text).ok());
      EXPECT_EQ(redis_.Call({"GET", prefix + text}), text);
      EXPECT_TRUE(near.Keeps(text, text));
      redis_.Call({"DEL", prefix + text});
      EXPECT_TRUE(near.Keeps(text, "(nil)"));
      EXPECT_EQ(near.GetOrLoad(text, [&] { return text; }), text);
      EXPECT_EQ(redis_.Call({"GET", prefix + text}), text);
    }
  }
  EXPECT_EQ(redis_.Call({"DBSIZE"}), std::to_string(2 * texts.size()));
}

TEST_F(NearCacheTest, AValueIsStoredAsItsCodecsBytesAndNothingElse) {
  using Row = std::pair<std::int32_t, std::vector<std::string>>;
  const auto cache = redis::NearCache<Row>::Connect(Patient(redis_.url())).value();
  const Row row = {-2, {"ab", ""}};
  const std::string bytes = "\xfe\xff\xff\xff\x04\x02"s + "ab\0"s;
  ASSERT_TRUE(cache->Put("put", row).ok());
  EXPECT_EQ(cache->GetOrLoad("loaded", 1h, [&](std::string_view) { return Row(row); }).value(),
            row);
  EXPECT_EQ(redis_.Call({"GET", "p:put"}), bytes);
  EXPECT_EQ(redis_.Call({"GET", "p:loaded"}), bytes);
  redis_.Call({"SET", "p:theirs", bytes});
  EXPECT_EQ(cache->Get("theirs").value(), row);

  redis_.Call({"SET", "p:bad\n", "xy"});
  for (int i = 0; i < 2; ++i) {
    EXPECT_TRUE(Fails(cache->Get("bad\n").status(), Code::kDataLoss, R"("bad\n" does not decode)"));
    EXPECT_TRUE(Fails(cache->GetOrLoad("bad\n", 1h, [](auto) { return Row(); }).status(),
                      Code::kDataLoss, "end in the middle"));
  }
}

TEST_F(NearCacheTest, ATtlReachesRedisInAnyUnit) {
  const Near near(Patient(redis_.url()));
  const auto check = [&](auto ttl, std::int64_t low, std::int64_t high) {
    redis_.Call({"SET", "p:put", "old"});
    ASSERT_TRUE(near->Put("put", "v", ttl).ok());
    ASSERT_TRUE(near->Remove("load").ok());
    EXPECT_EQ(near->GetOrLoad("load", ttl, [](auto) { return "v"; }).value(), "v");
    for (const char* name : {"p:put", "p:load"}) {
      const std::int64_t left = std::stoll(redis_.Call({"PTTL", name}));
      EXPECT_TRUE(left >= low && left <= high) << name << " has " << left;
    }
  };
  check(1h, 3'500'000, 3'600'000);
  check(Duration::max(), -1, -1);
  check(std::chrono::hours::max(), -1, -1);
  check(0s, -2, -2);
  check(Duration::min(), -2, -2);
  EXPECT_TRUE(near->Put("put", "v", 1ns).ok());
}

TEST_F(NearCacheTest, AValueLargerThanTheCapacityIsServedAndNotKept) {
  redis::Options options = Patient(redis_.url());
  options.capacity = 100;
  const std::string large(std::size_t{5} << 20, 'x');
  const Near near(options, Near::kDeaf);
  EXPECT_EQ(near.Get("small"), "(nil)");
  ASSERT_TRUE(near->Put("large", large).ok());
  EXPECT_TRUE(near.Get("large") == large);
  EXPECT_TRUE(near.Get("large") == large);
  EXPECT_EQ(redis_.Calls("get"), 3);
  EXPECT_EQ(near->Metrics().weight, 5U);
}

TEST_F(NearCacheTest, AKeyOfAnotherTypeIsNamed) {
  redis_.Call({"LPUSH", "p:list", "x"});
  const Near near(Patient(redis_.url()));
  const char* const message = R"(key "p:list": WRONGTYPE)";
  EXPECT_TRUE(Fails(near->Get("list").status(), Code::kFailedPrecondition, message));
  EXPECT_TRUE(Fails(near->GetOrLoad("list", 1h, [](auto) { return "v"; }).status(),
                    Code::kFailedPrecondition, message));
  EXPECT_EQ(near.Get("other"), "(nil)");
}

TEST_F(NearCacheTest, ThreadsDoNotQueueBehindOneConnection) {
  const Near near(Patient(redis_.url()));
  redis_.Call({"CLIENT", "PAUSE", "60000", "WRITE"});
  std::thread writer([&] { EXPECT_TRUE(near->Put("held", "v").ok()); });
  EXPECT_TRUE(Eventually([&] { return redis_.Info("blocked_clients") == 1; }));
  EXPECT_EQ(near.Get("other"), "(nil)");
  redis_.Call({"CLIENT", "UNPAUSE"});
  writer.join();
}

TEST_F(NearCacheTest, AClosedSocketRaisesNoSignal) {
  // On a Unix socket, the very first write would.
  const Near near(Patient("unix://" + redis_.socket()), Near::kDeaf);
  redis_.Kill();
  EXPECT_TRUE(Fails(near->Put("k", "v"), Code::kUnavailable, redis_.socket()));
  struct sigaction action {};
  sigaction(SIGPIPE, nullptr, &action);
  EXPECT_EQ(action.sa_handler, SIG_DFL);
}

TEST_F(NearCacheTest, RunReturnsOnStopEvenOneThatCameFirst) {
  const Near near(Patient(redis_.url()));
  EXPECT_TRUE(near->Poll(1ms).ok());
  std::thread second([&] { near->Run(); });
  near->Stop();
  second.join();
  near->Run();
  EXPECT_TRUE(near->Put("k", "v").ok());
}

TEST_F(NearCacheTest, EveryDurationMayBeTheLongest) {
  redis::Options options = Patient(redis_.url());
  options.max_ttl = options.max_silence = options.timeout = options.lease = Duration::max();
  const Near near(options, Near::kDeaf);
  EXPECT_EQ(near.GetOrLoad("k", [] { return "v"; }), "v");
  EXPECT_TRUE(near->Poll(std::chrono::hours::max()).ok());
  EXPECT_TRUE(near.Keeps("k", "v"));
}

TEST_F(NearCacheTest, TheUrlChoosesTheDatabase) {
  const Near near(Patient("\xEF\xBB\xBF REDIS://" + redis_.address() + "/3\r\n"));
  ASSERT_TRUE(near->Put("k", "v").ok());
  EXPECT_EQ(redis_.CallAll({{"SELECT", "3"}, {"GET", "p:k"}}), "v");
  EXPECT_EQ(redis_.Call({"GET", "p:k"}), "(nil)");
  EXPECT_TRUE(ConnectTo(redis_.url() + "/").ok());
  EXPECT_TRUE(Fails(ConnectTo(redis_.url() + "/99"), Code::kFailedPrecondition, "database"));
}

TEST_F(NearCacheTest, BadOptionsAreNamed) {
  const auto connect = [](const redis::Options& options) {
    return redis::NearCache<>::Connect(options).status();
  };
  EXPECT_TRUE(Fails(connect({.url = redis_.url()}), Code::kInvalidArgument, "capacity"));
  for (const auto& [field, name] : {std::pair{&redis::Options::max_ttl, "max_ttl"},
                                    {&redis::Options::max_silence, "max_silence"},
                                    {&redis::Options::timeout, "timeout"},
                                    {&redis::Options::lease, "lease"}}) {
    for (const Duration bad : {0ns, -1ns}) {
      redis::Options options = Patient(redis_.url());
      options.*field = bad;
      EXPECT_TRUE(Fails(connect(options), Code::kInvalidArgument, name));
    }
  }
}

TEST_F(NearCacheTest, ABadUrlIsExplainedAndNotQuoted) {
  const std::string here = redis_.address();
  const std::string start = "redis://:hunter2@";
  const std::pair<std::string, const char*> cases[] = {
      {"", "is empty"},
      {"hunter2@" + here, "no scheme"},
      {"http://:hunter2@" + here, "unknown scheme"},
      {start, "no host"},
      {start + "::1", "brackets"},
      {start + "[::1", "no ]"},
      {start + "[::1]x", "port"},
      {start + "a b", "malformed host"},
      {start + here + "," + here, "several hosts"},
      {start + "127.0.0.1:", "port"},
      {start + "127.0.0.1:0", "port"},
      {start + "127.0.0.1:65536", "port"},
      {"redis://127.0.0.1:hunter2", "port"},
      {start + here + "/-1", "database"},
      {start + here + "/99999999999", "database"},
      {start + here + "\0"s, "control character"},
      {"redis://" + here + "?password=hunter2", "query"},
      {"redis://:hunter2%4@" + here, "%25"},
      {"redis://:%zzhunter2@" + here, "%25"},
      {"unix://", "no socket path"},
      {"unix://" + redis_.socket() + "?password=hunter2", "query"},
      {"unix://" + redis_.socket() + std::string(200, 'x'), "too long"}};
  for (const auto& [url, words] : cases) {
    const absl::Status status = ConnectTo(url);
    EXPECT_TRUE(Fails(status, Code::kInvalidArgument, words)) << url;
    EXPECT_FALSE(Leaks(status)) << status;
  }
  EXPECT_TRUE(Fails(ConnectTo("rediss://" + here), Code::kUnimplemented, "TLS"));
}

TEST_F(NearCacheTest, ARedisThatIsAwayIsNamed) {
  redis::Options options = Patient(redis_.url());
  options.timeout = 50ms;
  redis_.Pause();
  EXPECT_TRUE(Fails(redis::NearCache<>::Connect(options).status(), Code::kUnavailable, "timeout"));
  redis_.Kill();
  const absl::Status status = ConnectTo("redis://:hunter2@" + redis_.address());
  EXPECT_TRUE(Fails(status, Code::kUnavailable, redis_.address() + ": Connection refused"));
  EXPECT_FALSE(Leaks(status));
}

TEST(RedisLoginTest, APasswordWorksEscapedOrNot) {
  const RedisServer redis({"--requirepass", "a@b:/?% c"});
  for (const char* login : {":a@b:/?%25 c", "default:a%40b%3A%2f%3F%25%20c"}) {
    const Near near(Patient("redis://"s + login + "@" + redis.address()));
    ASSERT_TRUE(near->Put("k", login).ok());
    EXPECT_TRUE(near.Keeps("k", login));
    EXPECT_TRUE(ConnectTo("unix://"s + login + "@" + redis.socket()).ok());
  }
  EXPECT_TRUE(Fails(ConnectTo(redis.url()), Code::kUnauthenticated, "password is required"));
  const absl::Status wrong = ConnectTo("redis://:hunter2@" + redis.address());
  EXPECT_TRUE(Fails(wrong, Code::kUnauthenticated, "password or the user is wrong"));
  EXPECT_FALSE(Leaks(wrong));
}

TEST(RedisLoginTest, APasswordThatRedisWouldQuoteBackIsNotShown) {
  for (const Words& flags : {Words{}, Words{"--rename-command", "AUTH", ""}}) {
    const RedisServer redis(flags);
    const absl::Status status = ConnectTo("redis://hunter2@" + redis.address());
    EXPECT_TRUE(Fails(status, Code::kUnauthenticated, "takes none"));
    EXPECT_FALSE(Leaks(status));
  }
}

TEST(RedisLoginTest, TheManualsAccessRuleIsEnoughAndALesserOneIsNamed) {
  const RedisServer redis;
  ASSERT_EQ(redis.Call({"ACL", "SETUSER", "app", "on", ">pw", "~p:*", "&__redis__:invalidate",
                        "+get", "+pttl", "+set", "+del", "+eval", "+ping", "+select", "+subscribe",
                        "+asking", "+client|id", "+client|tracking", "+cluster|nodes"}),
            "OK");
  const std::string url = "redis://app:pw@" + redis.address();
  const Near near(Patient(url));
  EXPECT_EQ(near.GetOrLoad("k", [] { return "v"; }), "v");
  EXPECT_TRUE(near.Keeps("k", "v"));
  redis.Call({"ACL", "SETUSER", "app", "-eval", "-client|tracking"});
  EXPECT_TRUE(Fails(near->GetOrLoad("other", 1h, [](auto) { return "v"; }).status(),
                    Code::kPermissionDenied, "eval"));
  EXPECT_TRUE(Fails(ConnectTo(url), Code::kPermissionDenied, "client tracking"));
}

TEST(RedisLoginTest, ARedisWithNoTrackingIsRefused) {
  const RedisServer redis({"--rename-command", "CLIENT", ""});
  EXPECT_TRUE(Fails(ConnectTo(redis.url()), Code::kFailedPrecondition, "client tracking"));
}

}  // namespace
}  // namespace lfu::test
