// The promises of Save and Restore. One type of cache serves them all.

#include "lfu/snapshot.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <ios>
#include <iostream>
#include <iterator>
#include <map>
#include <new>
#include <optional>
#include <ostream>
#include <random>
#include <span>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_format.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/sim/scratch_dir.h"
#include "test/snapshot/forge.h"
#include "test/snapshot/status.h"
#include "test/support/harness.h"
#include "test/support/heap.h"
#include "test/support/traces.h"

namespace {

// A value whose codec misbehaves on request.
struct Text {
  std::string text;
  bool operator==(const Text&) const = default;
};

}  // namespace

template <>
struct lfu::Codec<Text> {
  static void Encode(const Text& value, std::string& out) {
    if (value.text == "throw in Encode") throw std::runtime_error(value.text);
    out += value.text;
  }
  static absl::StatusOr<Text> Decode(std::string_view bytes) {
    if (bytes == "throw in Decode") throw std::runtime_error(std::string(bytes));
    if (bytes == "refuse") return absl::InvalidArgumentError("refused");
    return Text{std::string(bytes)};
  }
};

namespace lfu::test {
namespace {

using namespace std::chrono_literals;  // NOLINT(google-build-using-namespace)
using Code = absl::StatusCode;
using Key = std::uint64_t;
using TestCache = Cache<Key, Text>;
using TestOptions = Options<Key, Text>;
using testing::UnorderedElementsAre;

Text ValueOf(Key key) { return {std::to_string(key)}; }

void Fill(TestCache& cache, Key first, Key end) {
  for (Key key = first; key < end; ++key) cache.Put(key, ValueOf(key));
}

void Hit(TestCache& cache, Key key, std::uint64_t times) {
  for (; times != 0; --times) cache.Get(key);
}

std::string Saved(const TestCache& cache, const SnapshotOptions& options = {}) {
  std::ostringstream out;
  EXPECT_THAT(Save(cache, out, options), IsOk());
  return out.str();
}

absl::StatusOr<SnapshotReport> TryRestore(TestCache& cache, const std::string& bytes,
                                          const SnapshotOptions& options = {}) {
  std::istringstream in(bytes);
  return Restore(cache, in, options);
}

// Entries, expired and skipped.
using Counts = std::vector<std::size_t>;

Counts CountsOf(const absl::StatusOr<SnapshotReport>& report) {
  EXPECT_THAT(report, IsOk());
  return report.ok() ? Counts{report->entries, report->expired, report->skipped} : Counts{};
}

Counts Restored(TestCache& cache, const std::string& bytes, const SnapshotOptions& options = {}) {
  return CountsOf(TryRestore(cache, bytes, options));
}

SnapshotOptions At(std::chrono::seconds wall) {
  return {.wall_clock = [wall] { return std::chrono::system_clock::time_point(wall); }};
}

// A stream that calls `before` ahead of each write, and fails unless that returns true.
class WatchedStream : private std::stringbuf, public std::ostream {
 public:
  explicit WatchedStream(std::function<bool()> before, bool keeps = true)
      : std::ostream(this), before_(std::move(before)), keeps_(keeps) {}

  using std::stringbuf::str;

 private:
  std::streamsize xsputn(const char* bytes, std::streamsize count) override {
    if (!before_()) return 0;
    return keeps_ ? std::stringbuf::xsputn(bytes, count) : count;
  }

  std::function<bool()> before_;
  bool keeps_;
};

class SnapshotTest : public LayoutTest {
 protected:
  static TestCache Make(TestOptions options) { return TestCache(InLayout(std::move(options))); }
};

LFU_OVER_ALL_LAYOUTS(SnapshotTest);

TEST_P(SnapshotTest, GivesBackKeysValuesAndFrequenciesAndCountsNoUse) {
  const ScratchDir dir;
  TestCache cache = Make({.capacity = 500});
  Fill(cache, 0, 400);
  for (Key key = 0; key < 400; ++key) Hit(cache, key, key % 37);
  const CacheStats stats = cache.Stats();
  const std::uint64_t hits = cache.Metrics().hits;
  EXPECT_EQ(CountsOf(Save(cache, dir.Path("file"))), (Counts{400, 0, 0}));
  EXPECT_EQ(cache.Stats().freq_distribution, stats.freq_distribution);
  EXPECT_EQ(cache.Metrics().hits, hits);

  TestCache restored = Make({.capacity = 400});
  EXPECT_EQ(CountsOf(Restore(restored, dir.Path("file"))), (Counts{400, 0, 0}));
  EXPECT_EQ(restored.Items(), cache.Items());
  for (Key key = 0; key < 400; ++key) EXPECT_EQ(restored.GetFreq(key), cache.GetFreq(key));
  EXPECT_EQ(restored.Metrics().hits + restored.Metrics().misses, 0);
  EXPECT_TRUE(IsConsistent(cache) && IsConsistent(restored));
}

TEST_P(SnapshotTest, AQuarterOfTheRoomKeepsTheHottestUnderAnyOtherLayout) {
  TestCache cache = Make({.capacity = 2000});
  Fill(cache, 0, 2000);
  for (Key key = 0; key < 2000; ++key) Hit(cache, key, key % 3);
  for (Key key = 0; key < 2000; key += 5) Hit(cache, key, 5);
  const std::string bytes = Saved(cache);
  for (const Layout layout : All()) {
    TestCache small({.capacity = 500, .shards = layout.shards + 2, .policy = layout.policy});
    EXPECT_EQ(Restored(small, bytes), (Counts{500, 0, 1500}));
    for (Key key = 0; key < 2000; key += 5) ASSERT_EQ(small.Peek(key), ValueOf(key));
    EXPECT_EQ(small.Metrics().evictions, 0);
    Fill(small, 5000, 6000);
    EXPECT_TRUE(IsConsistent(small));
  }
}

TEST_P(SnapshotTest, EvictsNothingCallsNobodyAndLeavesKeysThatArePresentOrLoading) {
  TestCache cache = Make({.capacity = 10});
  Fill(cache, 0, 10);
  for (Key key = 0; key < 4; ++key) Hit(cache, key, 3);
  const std::string bytes = Saved(cache);

  int calls = 0;
  TestCache busy =
      Make({.capacity = 11, .on_removal = [&](Key, const Text&, RemovalCause) { ++calls; }});
  busy.Put(0, {"mine"});
  Fill(busy, 100, 103);
  const auto loaded = busy.GetOrLoad(1, [&](Key) {
    EXPECT_EQ(Restored(busy, bytes), (Counts{7, 0, 3}));
    EXPECT_FALSE(busy.Contains(1));
    EXPECT_EQ(calls, 0);
    EXPECT_EQ(busy.Peek(0), Text{"mine"});
    EXPECT_EQ(busy.GetFreq(0), 1);
    return Text{"loaded"};
  });
  EXPECT_THAT(loaded, IsOk());
  EXPECT_EQ(busy.Peek(1), Text{"loaded"});
}

TEST_P(SnapshotTest, WeighsEachEntryAndPassesOverThoseThatDoNotFit) {
  TestCache cache({.capacity = 4});
  for (const auto& [key, weight] : std::map<Key, std::size_t>{{4, 99}, {3, 6}, {2, 5}, {1, 0}}) {
    cache.Put(key, {std::string(weight, 'x')});
    Hit(cache, key, key);
  }
  TestCache small =
      Make({.capacity = 10, .weigher = [](Key, const Text& value) { return value.text.size(); }});
  EXPECT_EQ(Restored(small, Saved(cache)), (Counts{2, 0, 2}));
  EXPECT_THAT(small.Keys(), UnorderedElementsAre(3, 1));
  EXPECT_EQ(small.Metrics().weight, 7);
  EXPECT_TRUE(IsConsistent(small));
}

TEST_P(SnapshotTest, HoldsEveryLastingKeyOnceWhileTheCacheChangesAndHoldsNoLockToWrite) {
  constexpr Key kLasting = 3000;
  TestCache cache = Make({.capacity = 100'000});
  const Text large = {std::string(200, 'v')};
  for (Key key = 0; key < 2 * kLasting; ++key) cache.Put(key, large);
  std::mt19937_64 random(Seed());
  int writes = 0;
  WatchedStream out([&] {
    EXPECT_TRUE(IsUnlocked(cache));
    for (int i = 0; i < 300; ++i) {
      cache.Get(random() % (2 * kLasting));
      cache.Remove(kLasting + random() % kLasting);
      cache.Put(kLasting + random() % kLasting, large);
    }
    return ++writes != 0;
  });
  const Counts saved = CountsOf(Save(cache, out));
  EXPECT_GT(writes, 10);
  TestCache restored(100'000);
  EXPECT_EQ(Restored(restored, out.str()), saved);  // A second copy of a key would be skipped.
  for (Key key = 0; key < kLasting; ++key) ASSERT_EQ(restored.Peek(key), large);
  EXPECT_TRUE(IsConsistent(cache));
}

TEST_P(SnapshotTest, SavesAndRestoresBesideOtherThreads) {
  TestCache cache = Make({.capacity = 1500, .expire_after_access = 1h});
  Fill(cache, 0, 1500);
  std::atomic<int> savers = 2;
  RunThreads(4, [&](int thread) {
    if (thread < 2) {
      for (int round = 0; round < 5; ++round) {
        const std::string bytes = Saved(cache);
        TestCache copy(10'000);
        EXPECT_EQ(Restored(copy, bytes).at(2), 0);
        for (const auto& [key, value] : copy.Items()) EXPECT_EQ(value, ValueOf(key));
        EXPECT_THAT(TryRestore(cache, bytes), IsOk());
      }
      --savers;
      return;
    }
    for (std::mt19937_64 random(Seed() + static_cast<unsigned>(thread)); savers != 0;) {
      const Key key = random() % 3000;
      if (!cache.Get(key)) cache.Put(key, ValueOf(key));
      if (key % 8 == 0) cache.Remove(random() % 3000);
      if (random() % 20'000 == 0) cache.Clear();
      ASSERT_LE(cache.Len(), 1500);
    }
  });
  EXPECT_TRUE(IsConsistent(cache));
}

TEST_P(SnapshotTest, ASaveOutlastsAClearAShrinkAndAnotherSave) {
  const std::vector<std::function<void(TestCache&)>> upsets = {
      [](TestCache& cache) { cache.Clear(); },
      [](TestCache& cache) { EXPECT_THAT(cache.Resize(3), IsOk()); },
      [](TestCache& cache) { Saved(cache); }};
  for (const auto& upset : upsets) {
    TestCache cache = Make({.capacity = 300});
    for (Key key = 0; key < 300; ++key) cache.Put(key, {std::string(1000, 'v')});
    int writes = 0;
    WatchedStream out([&] {
      if (++writes == 2) upset(cache);
      if (writes == 2) Fill(cache, 0, 300);
      return true;
    });
    const Counts saved = CountsOf(Save(cache, out));
    TestCache restored(1000);
    EXPECT_EQ(Restored(restored, out.str()), saved);
    EXPECT_TRUE(IsConsistent(cache));
  }
}

TEST_P(SnapshotTest, SavingAddsUnderATenthToTheMemory) {
  const std::int64_t empty = HeapBytes();
  TestCache cache = Make({.capacity = 60'000});
  Fill(cache, 0, 60'000);
  const std::int64_t full = HeapBytes();
  WatchedStream out([] { return true; }, /*keeps=*/false);
  EXPECT_LT(PeakBytesOf([&] { EXPECT_THAT(Save(cache, out), IsOk()); }) - full,
            (full - empty) / 10);
}

// Requests each key, and stores it on a miss. Returns the misses.
std::uint64_t Replay(TestCache& cache, std::span<const Key> keys) {
  std::uint64_t misses = 0;
  for (const Key key : keys) {
    if (cache.Visit(key, [](const Text&) {})) continue;
    cache.Put(key, {});
    ++misses;
  }
  return misses;
}

TEST(SnapshotOrderTest, OneShardEvictsExactlyAsIfItHadNeverStopped) {
  const std::vector<std::pair<Policy, std::uint64_t>> policies = {
      {Policy::kLfu, 0},     {Policy::kLfu, 1},     {Policy::kLfu, 3},
      {Policy::kLfuFifo, 0}, {Policy::kLfuFifo, 3}, {Policy::kLru, 0}};
  std::mt19937_64 random(Seed());
  for (const auto& [policy, cap] : policies) {
    const TestOptions options = {
        .capacity = 200, .shards = 1, .policy = policy, .max_frequency = cap};
    TestCache steady(options);
    TestCache restarted(options);
    for (Key restart = 0; restart < 10; ++restart) {
      std::vector<Key> keys(400);
      for (Key& key : keys) key = 20 * restart + random() % (1 + random() % 400);
      ASSERT_EQ(Replay(restarted, keys), Replay(steady, keys));
      const std::string bytes = Saved(restarted);
      restarted = TestCache(options);
      Restored(restarted, bytes);
    }
    for (std::size_t size = steady.Len() - 1; size != 0; --size) {
      ASSERT_TRUE(steady.Resize(size).ok() && restarted.Resize(size).ok());
      ASSERT_EQ(restarted.Items(), steady.Items());
    }
  }
}

// Misses over the capacity * 10 requests that follow a stop halfway through a trace.
struct Restart {
  std::uint64_t steady = 0;
  std::uint64_t restored = 0;
  std::uint64_t cold = 0;

  void Add(std::span<const Key> trace, const TestOptions& options) {
    const std::size_t half = trace.size() / 2;
    const auto sequel = trace.subspan(half, std::min(10 * options.capacity, half));
    TestCache old(options);
    Replay(old, trace.first(half));
    TestCache warm(options);
    Restored(warm, Saved(old));
    TestCache empty(options);
    steady += Replay(old, sequel);
    restored += Replay(warm, sequel);
    cold += Replay(empty, sequel);
  }

  double recovered() const {
    const auto gain = [&](std::uint64_t misses) {
      return static_cast<double>(cold) - static_cast<double>(misses);
    };
    return gain(restored) / gain(steady);
  }
};

using SnapshotTraceTest = TraceTest;

// Prints the table in docs/snapshots.md.
TEST_F(SnapshotTraceTest, ARestartCostsNothingOrLittle) {
  if (kSlowBuild) GTEST_SKIP() << "one thread and millions of requests: for optimised builds";
  std::map<std::pair<Policy, std::size_t>, Restart> restarts;
  std::map<std::string, std::vector<Key>> traces;
  for (const ReferenceCell& cell : ReadReference()) {
    if (!traces.contains(cell.trace)) traces[cell.trace] = ReadTrace(cell.trace);
    const auto add = [&](Policy policy, std::size_t shards) {
      restarts[{policy, shards}].Add(
          traces[cell.trace],
          {.capacity = cell.capacity, .shards = shards, .policy = policy, .hash_seed = Seed()});
    };
    for (const Policy policy : tools::kPolicies) add(policy, 1);
    add(Policy::kAdaptive, 0);
  }
  ASSERT_FALSE(restarts.empty());
  std::cout << "| Policy | Shards | Never stopped | Restored | Cold |\n";
  for (const auto& [layout, restart] : restarts) {
    const auto& [policy, shards] = layout;
    std::cout << absl::StrFormat(
        "| %s | %s | %d | %d | %d |\n", std::string(tools::PolicyName(policy)),
        shards == 1 ? "1" : "default", restart.steady, restart.restored, restart.cold);
    if (policy == Policy::kAdaptive) {
      EXPECT_GT(restart.cold, restart.steady);
      EXPECT_GE(restart.recovered(), 0.8);
    } else {
      EXPECT_EQ(restart.restored, restart.steady);
    }
  }
}

TEST(SnapshotOrderTest, AFrequencyIsCutToTheNewCap) {
  TestCache cache(2);
  Fill(cache, 0, 2);
  Hit(cache, 0, 9);
  TestCache capped({.capacity = 2, .max_frequency = 4});
  Restored(capped, Saved(cache));
  EXPECT_EQ(capped.GetFreq(0), 4);
}

class SnapshotTimeTest : public testing::Test {
 protected:
  // The two clocks have nothing in common, as in two processes.
  TestCache Before(TestOptions options) { return On(before, std::move(options)); }
  TestCache After(TestOptions options) { return On(after, std::move(options)); }

  static TestCache On(FakeClock& clock, TestOptions options) {
    options.capacity = 100;
    options.clock = clock.Reader();
    return TestCache(std::move(options));
  }

  FakeClock before{TimePoint(1000h)};
  FakeClock after{TimePoint(-5h)};
};

TEST_F(SnapshotTimeTest, TheTimeThatPassedCountsAndAClockThatWentBackAddsNone) {
  TestCache cache = Before({});
  cache.Put(0, {});
  for (const Key key : {10U, 40U, 41U, 100U}) cache.Put(key, {}, key * 1s);
  before.Advance(10s);
  std::ostringstream out;
  EXPECT_EQ(CountsOf(Save(cache, out, At(500s))), (Counts{4, 1, 0}));

  TestCache later = After({});
  EXPECT_EQ(Restored(later, out.str(), At(530s)), (Counts{3, 1, 0}));
  EXPECT_EQ(later.TimeToLive(0), Duration::max());
  EXPECT_EQ(later.TimeToLive(41), 1s);
  EXPECT_EQ(later.TimeToLive(100), 60s);

  TestCache earlier = After({});
  EXPECT_EQ(Restored(earlier, out.str(), At(-9000s)), (Counts{4, 0, 0}));
  EXPECT_EQ(earlier.TimeToLive(100), 90s);

  after.Advance(1s);
  later.CleanUp();
  EXPECT_EQ(later.Len(), 2);
  EXPECT_TRUE(IsConsistent(later));
}

TEST_F(SnapshotTimeTest, TheNewCachesOwnLimitsBoundThem) {
  TestCache cache = Before({});
  cache.Put(0, {});
  cache.Put(1, {}, 1h);
  cache.Put(2, {}, 5s);
  const std::string bytes = Saved(cache, At(0s));
  for (const auto limit : {&TestOptions::expire_after_write, &TestOptions::expire_after_access}) {
    TestOptions options;
    options.*limit = 20s;
    TestCache bounded = After(options);
    Restored(bounded, bytes, At(1s));
    EXPECT_EQ(bounded.TimeToLive(0), 20s);
    EXPECT_EQ(bounded.TimeToLive(1), 20s);
    EXPECT_EQ(bounded.TimeToLive(2), 4s);
    EXPECT_TRUE(IsConsistent(bounded));
  }
}

TEST_F(SnapshotTimeTest, JitterSpreadsOnlyTheDeadlinesThatTheNewLimitSets) {
  TestCache cache = Before({});
  Fill(cache, 0, 2);
  cache.Put(2, {}, 99s);
  TestCache jittery = After({.expire_after_write = 100s, .expiry_jitter = 0.5});
  Restored(jittery, Saved(cache, At(0s)), At(0s));
  EXPECT_NE(jittery.TimeToLive(0), jittery.TimeToLive(1));
  EXPECT_THAT(*jittery.TimeToLive(0), testing::AllOf(testing::Ge(50s), testing::Le(100s)));
  EXPECT_EQ(jittery.TimeToLive(2), 99s);
}

TEST_F(SnapshotTimeTest, AUseStillMovesTheAccessDeadlineAndNotTheWriteDeadline) {
  const TestOptions options = {.expire_after_write = 60s, .expire_after_access = 30s};
  TestCache cache = Before(options);
  cache.Put(0, {});
  before.Advance(10s);
  const std::string bytes = Saved(cache, At(0s));

  TestCache same = After(options);
  TestCache plain = After({});
  for (TestCache* restored : {&same, &plain}) {
    EXPECT_EQ(Restored(*restored, bytes, At(20s)), (Counts{0, 1, 0}));
    Restored(*restored, bytes, At(5s));
    EXPECT_EQ(restored->TimeToLive(0), 15s);
  }
  Hit(same, 0, 1);
  EXPECT_EQ(same.TimeToLive(0), 30s);
  after.Advance(25s);
  Hit(same, 0, 1);
  EXPECT_EQ(same.TimeToLive(0), 20s);
}

TEST_F(SnapshotTimeTest, RefreshGoesByTheAgeThatAnEntryHad) {
  TestCache cache = Before({.refresh_after_write = 20s});
  cache.Put(0, {});
  before.Advance(100s);
  cache.Put(1, {});
  before.Advance(30s);
  TestCache restored = After({.refresh_after_write = 60s});
  Restored(restored, Saved(cache, At(0s)), At(10s));
  const auto refreshes = [&](Key key) {
    bool loaded = false;
    const auto load = [&](Key) {
      loaded = true;
      return Text{};
    };
    return restored.GetOrLoad(key, load).ok() && loaded;
  };
  EXPECT_TRUE(refreshes(0));
  after.Advance(20s - 1ns);
  EXPECT_FALSE(refreshes(1));
  after.Advance(1ns);
  EXPECT_TRUE(refreshes(1));
}

TEST_F(SnapshotTimeTest, AnExpiredKeyIsRestoredUnlessItsRemovalWouldCallBack) {
  TestCache cache = Before({});
  cache.Put(0, {"saved"});
  int calls = 0;
  TestCache quiet = After({});
  TestCache listening = After({.on_evict = [&](Key, const Text&) { ++calls; }});
  quiet.Put(0, {}, 1s);
  listening.Put(0, {}, 1s);
  after.Advance(1s);
  EXPECT_EQ(Restored(quiet, Saved(cache)), (Counts{1, 0, 0}));
  EXPECT_EQ(quiet.Peek(0), Text{"saved"});
  EXPECT_EQ(Restored(listening, Saved(cache)), (Counts{0, 0, 1}));
  EXPECT_EQ(calls, 0);
}

TEST_F(SnapshotTimeTest, AVersion1FileStillGivesItsFrequenciesAndTimes) {
  SnapshotOptions options = At(1'800'000'010s);  // Ten seconds after it was saved.
  options.schema = "text-1";
  TestCache cache = After({});
  EXPECT_EQ(CountsOf(Restore(cache, LFU_V1_DIR "/facts.lfu", options)), (Counts{2, 1, 0}));
  EXPECT_EQ(cache.Peek(1), Text{"hot"});
  EXPECT_EQ(cache.GetFreq(1), 300);
  EXPECT_EQ(cache.TimeToLive(1), 40s);
  EXPECT_EQ(cache.GetFreq(3), 1);
  EXPECT_EQ(cache.TimeToLive(3), Duration::max());
}

TEST(SnapshotErrorTest, EachErrorNamesThePathAndTheCause) {
  const ScratchDir dir;
  TestCache cache(10);
  Fill(cache, 0, 3);
  const std::string bytes = Saved(cache, {.schema = "v1"});
  TestCache empty(10);
  const auto expect = [&](const std::string& path, Code code, const std::string& cause) {
    EXPECT_THAT(Restore(empty, path),
                Fails(code, "cannot restore from \"" + path + "\": " + cause));
  };
  expect(dir.Path("none"), Code::kNotFound, "opening it: No such file");
  expect(dir.Write("text", "hello"), Code::kInvalidArgument, "it is not a snapshot");
  expect(dir.Write("v1", bytes), Code::kFailedPrecondition, "its schema is \"v1\"");
  expect(dir.Write("type", Forge().Description("int64", "user").End(0).bytes()),
         Code::kFailedPrecondition, R"(its key type is "int64", not "uint64")");
  expect(dir.Write("cut", bytes.substr(0, 30)), Code::kDataLoss, "it is cut short");
  EXPECT_EQ(empty.Len(), 0);
  EXPECT_THAT(
      Save(cache, dir.Path("no/file")),
      Fails(Code::kNotFound, "cannot save to \"" + dir.Path("no/file") + "\": opening its"));
}

TEST(SnapshotErrorTest, DamageLeavesOnlyRightEntries) {
  TestCache cache(20'000);
  Fill(cache, 0, 20'000);
  std::string bytes = Saved(cache);
  bytes[bytes.size() / 2] ^= 1;
  TestCache restored(20'000);
  const auto result = TryRestore(restored, bytes);
  EXPECT_THAT(result, Fails(Code::kDataLoss, "fails its checksum"));
  EXPECT_GT(restored.Len(), 0);
  EXPECT_THAT(result, Fails(Code::kDataLoss, std::to_string(restored.Len()) + " entries"));
  for (const auto& [key, value] : restored.Items()) ASSERT_EQ(value, ValueOf(key));

  TestCache tiny(1);  // It is full long before the damage, and must still report it.
  EXPECT_THAT(TryRestore(tiny, bytes), Fails(Code::kDataLoss, "fails its checksum"));
}

TEST(SnapshotErrorTest, SkipsWhatDecodeRefuses) {
  const std::string entries = std::string("\1\1") + Sized("short key") + Sized("v") +  //
                              "\1\1" + Sized(Fixed(1, 8)) + Sized("refuse") +          //
                              "\1\1" + Sized(Fixed(2, 8)) + Sized("v");
  TestCache cache(10);
  EXPECT_EQ(
      Restored(
          cache,
          Forge().Description("uint64", "user").Block(Forge::kEntries, entries).End(3).bytes()),
      (Counts{1, 0, 2}));
}

TEST(SnapshotErrorTest, ACodecThatThrowsLeavesTheCacheAndTheOldFileWhole) {
  const ScratchDir dir;
  TestCache cache({.capacity = 100, .shards = 4});
  cache.Put(99, {"throw in Decode"});
  Fill(cache, 0, 50);
  ASSERT_THAT(Save(cache, dir.Path("file")), IsOk());
  const std::string old = dir.Read("file");
  cache.Put(98, {"throw in Encode"});
  EXPECT_THROW(Save(cache, dir.Path("file")).IgnoreError(), std::runtime_error);
  EXPECT_EQ(dir.Read("file"), old);
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(dir.Path("")), {}), 1);

  TestCache restored(100);
  EXPECT_THROW(Restore(restored, dir.Path("file")).IgnoreError(), std::runtime_error);
  for (TestCache* survivor : {&cache, &restored}) {
    Fill(*survivor, 100, 300);
    EXPECT_TRUE(IsConsistent(*survivor));
  }
}

TEST(SnapshotErrorTest, AStreamThatFailsAtAnyWriteIsAnError) {
  TestCache cache({.capacity = 200, .shards = 4});
  for (Key key = 0; key < 150; ++key) cache.Put(key, {std::string(1000, 'v')});
  for (const bool throws : {false, true}) {
    for (int good = 0; good < 5; ++good) {  // The description, three blocks and the end.
      WatchedStream out([left = good]() mutable { return left-- != 0; });
      if (throws) out.exceptions(std::ios::badbit);
      EXPECT_THAT(Save(cache, out), Fails(Code::kUnavailable, "the stream: a write failed"));
    }
  }
  EXPECT_EQ(cache.Len(), 150);
  EXPECT_TRUE(IsConsistent(cache));
}

TEST_P(SnapshotTest, AnyAllocationMayFail) {
  static int left = 0;
  const auto attempt = [](int allowed, const std::function<void()>& work) {
    left = allowed;
    SetAllocationHook([] {
      if (left-- == 0) throw std::bad_alloc();
    });
    Thrown(work);
    SetAllocationHook(nullptr);
    return left < 0;
  };
  TestCache cache = Make({.capacity = 30, .expire_after_write = 1h});
  Fill(cache, 0, 30);
  for (Key key = 0; key < 30; ++key) Hit(cache, key, key % 9);
  const std::string bytes = Saved(cache);
  bool failed = true;
  for (int allowed = 0; failed; ++allowed) {
    std::ostringstream out;
    TestCache restored = Make({.capacity = 30});
    failed = attempt(allowed, [&] {
      Save(cache, out).IgnoreError();
      TryRestore(restored, bytes).IgnoreError();
    });
    ASSERT_TRUE(IsConsistent(cache) && IsConsistent(restored)) << allowed;
    ASSERT_TRUE(failed || restored.Len() == 30);
  }
}

}  // namespace
}  // namespace lfu::test
