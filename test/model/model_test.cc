// Makes random sequences of calls on a cache and on the model, under every kind of configuration.

#include "test/model/model.h"

#include <rapidcheck.h>
#include <rapidcheck/detail/TestListenerAdapter.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <map>
#include <optional>
#include <ostream>
#include <span>
#include <sstream>
#include <string>
#include <tuple>
#include <vector>

#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/support/harness.h"
#include "tools/common/translate_options.h"

namespace lfu::test {
namespace {

enum class Method {
  kPut,
  kPutWithTtl,
  kPutIfAbsent,
  kCompute,
  kRemove,
  kRemoveIf,
  kClear,
  kCleanUp,
  kResize,
  kGet,
  kVisit,
  kGetMany,
  kGetOrLoad,
  kPeek,
  kGetFreq,
  kList,
  kHottest,
  kStats,
  kWait,
};

struct MethodInfo {
  Method method;
  const char* name;
  std::uint32_t share;  // Of the calls. Those that empty the cache or drain its logs are rare.
};

constexpr std::array<MethodInfo, 19> kMethods = {{
    {Method::kPut, "Put", 90},
    {Method::kPutWithTtl, "PutWithTtl", 30},
    {Method::kPutIfAbsent, "PutIfAbsent", 15},
    {Method::kCompute, "Compute", 20},
    {Method::kRemove, "Remove", 10},
    {Method::kRemoveIf, "RemoveIf", 2},
    {Method::kClear, "Clear", 1},
    {Method::kCleanUp, "CleanUp", 3},
    {Method::kResize, "Resize", 4},
    {Method::kGet, "Get", 60},
    {Method::kVisit, "Visit", 15},
    {Method::kGetMany, "GetMany", 5},
    {Method::kGetOrLoad, "GetOrLoad", 50},
    {Method::kPeek, "Peek", 10},
    {Method::kGetFreq, "GetFreq", 5},
    {Method::kList, "List", 3},
    {Method::kHottest, "Hottest", 3},
    {Method::kStats, "Stats", 3},
    {Method::kWait, "Wait", 30},
}};

// Each method reads `key` and `choice` modulo what it needs, so any list of calls is valid, and
// so is any part of one that shrinking leaves.
struct Call {
  const MethodInfo* info;
  int key;
  int choice;
};

std::ostream& operator<<(std::ostream& out, const Call& call) {
  return out << call.info->name << "(" << call.key << ", " << call.choice << ")";
}

Call MakeCall(std::uint64_t bits) {
  std::uint32_t shares = 0;
  for (const MethodInfo& info : kMethods) shares += info.share;
  std::uint64_t point = (bits >> 32) % shares;
  const MethodInfo* info = kMethods.data();
  for (; point >= info->share; ++info) point -= info->share;
  return {info, static_cast<int>(bits % 1024), static_cast<int>((bits >> 16) % 1024)};
}

enum class Timers { kNone, kTtl, kWrite, kAccess, kAll };

struct Variant {
  const char* name;
  Policy policy;
  std::uint64_t max_frequency;
};

// The variant, the shards, whether there is a weigher, and the timers.
using Config = std::tuple<Variant, std::size_t, bool, Timers>;

// What varies from one sequence to the next.
struct Setting {
  int entries;    // About how many fit.
  Duration tick;  // The unit of all durations, which decides the levels of the timer wheel.
  std::uint64_t hash_seed;
};

// How the model's numbers are stored. Integers take the cache's shortcuts for machine words.
struct Words {
  using Type = int;
  static int Wrap(int number) { return number; }
  static int Unwrap(int word) { return word; }
};

// Strings take the general paths, and are long enough that a use after a move shows.
struct Strings {
  using Type = std::string;
  static std::string Wrap(int number) { return std::to_string(number) + " is kept on the heap"; }
  static int Unwrap(const std::string& text) { return std::stoi(text); }
};

struct UserError {};

// Makes each call on both, and throws at the first difference.
template <class Codec>
class Driver {
 public:
  Driver(const Config& config, const Setting& setting, std::span<const Call> calls)
      : setting_(setting),
        has_ttl_(std::get<Timers>(config) != Timers::kNone),
        calls_(calls),
        // Crossing zero changes every digit of the time at once.
        clock_(TimePoint(-200 * setting.tick)),
        options_(ModelOptions(config)),
        model_(options_, [this](int key) { return ShardOf(cache_, Codec::Wrap(key)); }),
        cache_(CacheOptions()) {}

  // Checking the invariants applies the logged hits, which would hide a call that forgets to. So
  // a sequence is worth running both with and without that.
  void Run(bool audit_each_step) {
    while (!calls_.empty()) {
      Step();
      if (audit_each_step) Require(IsConsistent(cache_), "the invariants hold");
    }
    List();
    Hottest(1024);
    model_.CheckStats(cache_.Stats());
    Require(IsConsistent(cache_), "the invariants hold");
  }

 private:
  using T = typename Codec::Type;

  static std::optional<int> Unwrap(const std::optional<T>& value) {
    return value ? std::optional(Codec::Unwrap(*value)) : std::nullopt;
  }

  static std::optional<int> Unwrap(const T* value) {
    return value ? std::optional(Codec::Unwrap(*value)) : std::nullopt;
  }

  Options<int, int> ModelOptions(const Config& config) {
    const auto& [variant, shards, weighted, timers] = config;
    Options<int, int> options{.capacity = static_cast<std::size_t>(setting_.entries),
                              .shards = shards,
                              .policy = variant.policy,
                              .max_frequency = variant.max_frequency,
                              .clock = clock_.Reader()};
    if (weighted) {
      options.capacity *= 3;
      // Mostly light, and now and then about as heavy as the capacity.
      options.weigher = [capacity = options.capacity](int /*key*/, int value) {
        const auto number = static_cast<std::size_t>(value);
        return number % 61 == 0 ? capacity - 1 + number % 3 : number * number / 7 % 6;
      };
    }
    const bool all = timers == Timers::kAll;
    if (all || timers == Timers::kWrite) options.expire_after_write = 100 * setting_.tick;
    if (all || timers == Timers::kAccess) options.expire_after_access = 60 * setting_.tick;
    if (all) options.refresh_after_write = 15 * setting_.tick;
    return options;
  }

  Options<T, T> CacheOptions() {
    Options<T, T> options = tools::TranslateOptions<T, T>(options_, Codec::Unwrap, Codec::Unwrap);
    options.hash_seed = setting_.hash_seed;
    options.on_evict = [this](const T& key, const T& value) {
      model_.OnEvict(Codec::Unwrap(key), Codec::Unwrap(value));
    };
    options.on_removal = [this](const T& key, const T& value, RemovalCause cause) {
      model_.OnRemoval({Codec::Unwrap(key), Codec::Unwrap(value), cause});
    };
    return options;
  }

  // A quarter of the calls go to a few keys, so that frequencies spread and calls collide.
  int KeyFor(int number) const { return number / 4 % (number % 4 == 0 ? 3 : 2 * setting_.entries); }

  void Step() {
    const Call call = calls_.front();
    calls_ = calls_.subspan(1);
    const bool own_key = !loading_.empty() && call.key % 2 == 1;
    Dispatch(call.info->method, own_key ? loading_.front() : KeyFor(call.key), call.choice);
    model_.EndCall();
    const CacheMetrics metrics = cache_.Metrics();
    model_.CheckMetrics(metrics);
    Require(cache_.Len() == metrics.size && cache_.Cap() == metrics.capacity, "Len and Cap agree");
  }

  void Dispatch(Method method, int key, int choice) {
    switch (method) {
      case Method::kPut:
        return Put(key, std::nullopt);
      case Method::kPutWithTtl:
        return Put(key, Ttl(choice));
      case Method::kPutIfAbsent:
        return PutIfAbsent(key);
      case Method::kCompute:
        return Compute(key, choice);
      case Method::kRemove:
        return Remove(key);
      case Method::kRemoveIf:
        return RemoveIf(choice);
      case Method::kClear:
        cache_.Clear();
        return model_.Clear();
      case Method::kCleanUp:
        cache_.CleanUp();
        return model_.CleanUp();
      case Method::kResize:
        return Resize(static_cast<std::size_t>(choice) % (2 * options_.capacity + 1));
      case Method::kGet:
        return Require(Unwrap(cache_.Get(Codec::Wrap(key))) == model_.Get(key), "Get's result");
      case Method::kVisit:
        return Visit(key);
      case Method::kGetMany:
        return GetMany(key, choice % 70);
      case Method::kGetOrLoad:
        return GetOrLoad(key, choice);
      case Method::kPeek:
        return Peek(key);
      case Method::kGetFreq:
        return model_.CheckFrequency(key, cache_.GetFreq(Codec::Wrap(key)));
      case Method::kList:
        return List();
      case Method::kHottest:
        return Hottest(static_cast<std::size_t>(choice % (setting_.entries + 2)));
      case Method::kStats:
        return model_.CheckStats(cache_.Stats());
      case Method::kWait:
        return Wait(choice);
    }
  }

  std::optional<Duration> Ttl(int choice) const {
    if (!has_ttl_) return std::nullopt;
    if (choice % 16 == 0) return Duration::max();
    return (choice % 16 == 1 ? -(choice % 3) : choice / 6) * setting_.tick;
  }

  void Put(int key, std::optional<Duration> ttl) {
    const int value = ++values_;
    const bool evicted = ttl ? cache_.Put(Codec::Wrap(key), Codec::Wrap(value), *ttl)
                             : cache_.Put(Codec::Wrap(key), Codec::Wrap(value));
    Require(evicted == model_.Put(key, value, ttl).evicted, "Put says whether it evicted");
  }

  void PutIfAbsent(int key) {
    const int value = ++values_;
    const bool stored = cache_.PutIfAbsent(Codec::Wrap(key), Codec::Wrap(value));
    Require(stored == (!model_.Peek(key) && model_.Put(key, value).stored), "PutIfAbsent's result");
  }

  void Compute(int key, int choice) {
    const bool throws = choice % 8 == 0;
    const std::optional<int> value = choice % 3 == 0 ? std::nullopt : std::make_optional(++values_);
    std::vector<std::optional<int>> seen;
    try {
      const auto result = cache_.Compute(Codec::Wrap(key), [&](const T* old) -> std::optional<T> {
        seen.push_back(Unwrap(old));
        if (throws) throw UserError();
        if (!value) return std::nullopt;
        return Codec::Wrap(*value);
      });
      Require(!throws && Unwrap(result) == value, "Compute returns the result");
    } catch (const UserError&) {
      Require(throws, "only the user's exception propagates");
    }
    Require(seen.size() == 1 && seen[0] == model_.Peek(key), "Compute shows the value once");
    if (throws) return;
    if (value) {
      model_.Put(key, *value);
    } else {
      model_.Remove(key);
    }
  }

  void Remove(int key) {
    const std::optional<int> value = Unwrap(cache_.Remove(Codec::Wrap(key)));
    Require(value == model_.Remove(key), "Remove returns the value");
  }

  void RemoveIf(int choice) {
    const auto pred = [choice](int key, int value) {
      return ((key + value) % 8 == 0) == (choice % 3 != 0);
    };
    std::map<int, int> unseen = model_.Items();
    const std::size_t removed = cache_.RemoveIf([&](const T& key, const T& value) {
      Require(unseen.erase(Codec::Unwrap(key)) == 1, "RemoveIf tests live entries, once each");
      return pred(Codec::Unwrap(key), Codec::Unwrap(value));
    });
    Require(unseen.empty(), "RemoveIf tests every entry");
    Require(removed == model_.RemoveIf(pred), "RemoveIf returns how many it removed");
  }

  void Resize(std::size_t capacity) {
    Require(cache_.Resize(capacity).ok() == (capacity != 0), "Resize refuses only a bad capacity");
    if (capacity != 0) model_.Resize(capacity);
  }

  void Visit(int key) {
    std::optional<int> seen;
    const bool found =
        cache_.Visit(Codec::Wrap(key), [&](const T& value) { seen = Unwrap(&value); });
    Require(found == seen.has_value() && seen == model_.Get(key), "Visit shows the value");
  }

  void GetMany(int first, int count) {
    std::vector<T> keys;
    keys.reserve(static_cast<std::size_t>(count));
    for (int i = 0; i < count; ++i) keys.push_back(Codec::Wrap(KeyFor(first + 7 * i)));
    const std::vector<std::optional<T>> values = cache_.GetMany(keys);
    Require(values.size() == keys.size(), "GetMany answers every key");
    for (std::size_t i = 0; i < keys.size(); ++i) {
      Require(Unwrap(values[i]) == model_.Get(Codec::Unwrap(keys[i])), "GetMany's results");
    }
  }

  // The loader makes the next few calls of the sequence, half of them on a key being loaded.
  void StepInLoader(int key, int count) {
    model_.EndCall();
    loading_.push_back(key);
    for (; count > 0 && !calls_.empty(); --count) Step();
    loading_.pop_back();
  }

  void GetOrLoad(int key, int choice) {
    const std::optional<int> old = model_.Peek(key);
    const Model::Plan plan = model_.BeginLoad(key);
    const bool throws = choice % 5 == 0;
    const std::optional<int> loaded = choice % 5 < 2 ? std::nullopt : std::make_optional(++values_);
    int runs = 0;
    std::exception_ptr difference;  // Kept apart, since a refresh would swallow it.
    const auto loader = [&](const T& asked) -> absl::StatusOr<T> {
      ++runs;
      difference = Thrown([&] {
        Require(Codec::Unwrap(asked) == key, "the loader is given the key");
        StepInLoader(key, choice % 7 - 3);
      });
      if (throws) throw UserError();
      if (!loaded) return absl::NotFoundError("the loader failed");
      return Codec::Wrap(*loaded);
    };
    absl::StatusOr<T> result;
    try {
      result = cache_.GetOrLoad(Codec::Wrap(key), loader);
    } catch (const UserError&) {
      result = absl::AbortedError("the loader threw");
    }
    if (difference) std::rethrow_exception(difference);

    Require(runs == (plan == Model::Plan::kLoad ? 1 : 0), "the loader runs once, when needed");
    if (plan == Model::Plan::kRefuse) {
      return Require(absl::IsFailedPrecondition(result.status()), "a self-load is refused");
    }
    if (runs == 1) model_.EndLoad(loaded);
    if (const std::optional<int> value = runs == 1 && loaded ? loaded : old) {
      return Require(result.ok() && Codec::Unwrap(*result) == value, "GetOrLoad's value");
    }
    Require(throws ? absl::IsAborted(result.status()) : absl::IsNotFound(result.status()),
            "a failure reaches the caller");
  }

  void Peek(int key) {
    Require(Unwrap(cache_.Peek(Codec::Wrap(key))) == model_.Peek(key), "Peek's result");
    Require(cache_.Contains(Codec::Wrap(key)) == model_.Peek(key).has_value(), "Contains' result");
  }

  void List() {
    const std::map<int, int> expected = model_.Items();
    std::map<int, int> items;
    for (const auto& [key, value] : cache_.Items()) {
      items[Codec::Unwrap(key)] = Codec::Unwrap(value);
    }
    Require(items == expected, "Items lists the live entries");

    for (const T& key : cache_.Keys()) {
      Require(items.erase(Codec::Unwrap(key)) == 1, "Keys' result");
    }
    Require(items.empty(), "Keys lists every key");

    for (const auto& [key, value] : expected) items[value] = key;
    for (const T& value : cache_.Values()) {
      Require(items.erase(Codec::Unwrap(value)) == 1, "Values' result");
    }
    Require(items.empty(), "Values lists every value");
  }

  void Hottest(std::size_t n) {
    Model::Ranking hottest;
    for (const auto& [key, frequency] : cache_.Hottest(n)) {
      Require(cache_.GetFreq(key) == frequency, "Hottest agrees with GetFreq");
      hottest.emplace_back(Codec::Unwrap(key), frequency);
    }
    model_.CheckHottest(n, hottest);
  }

  // Often to the very nanosecond of a deadline, or the one before.
  void Wait(int choice) {
    const std::optional<Duration> next = model_.NextDeadline();
    if (next && choice % 4 < 2) return clock_.Advance(*next - Duration(choice % 4));
    clock_.Advance((choice % 32 == 3 ? 90 : choice % 11) * setting_.tick);
  }

  const Setting setting_;
  const bool has_ttl_;
  std::span<const Call> calls_;
  int values_ = 0;
  std::vector<int> loading_;
  FakeClock clock_;
  const Options<int, int> options_;
  Model model_;
  Cache<T, T, std::hash<T>> cache_;  // Unlike absl::Hash, it is the same in every run.
};

void Property(const Config& config) {
  const Setting setting{
      .entries = *rc::gen::element(1, 2, 3, 8, 20, 60).as("entries"),
      .tick = Duration(*rc::gen::element(1, 37, 1'000'000'007).as("tick")),
      .hash_seed = *rc::gen::noShrink(rc::gen::arbitrary<std::uint64_t>()).as("hash_seed")};
  const bool strings = *rc::gen::element(false, true).as("strings");
  const auto bits = rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<std::uint64_t>());
  const auto calls =
      *rc::gen::container<std::vector<Call>>(rc::gen::map(rc::gen::noShrink(bits), MakeCall));
  for (const bool audit_each_step : {true, false}) {
    if (strings) {
      Driver<Strings>(config, setting, calls).Run(audit_each_step);
    } else {
      Driver<Words>(config, setting, calls).Run(audit_each_step);
    }
  }
}

class ModelTest : public testing::TestWithParam<Config> {};

TEST_P(ModelTest, EveryResultAndNoticeIsOneThatTheContractAllows) {
  const std::string name = testing::UnitTest::GetInstance()->current_test_info()->name();
  const rc::detail::TestParams params{.seed = Seed() + std::hash<std::string>{}(name),
                                      .maxSuccess = kSlowBuild ? 6 : 50,
                                      .maxSize = 1000};
  // The shorter ways to run a property print, or use, a random seed of RapidCheck's own.
  rc::detail::TestListenerAdapter silent;
  const auto result = rc::detail::checkProperty(
      rc::detail::toProperty([] { Property(GetParam()); }), {}, params, silent, {});
  std::ostringstream message;
  rc::detail::printResultMessage(result, message);
  EXPECT_TRUE(result.is<rc::detail::SuccessResult>()) << message.str();
}

std::vector<Config> AllConfigs() {
  constexpr std::array<Variant, 7> kVariants = {{{"lfu", Policy::kLfu, 0},
                                                 {"lfu_max1", Policy::kLfu, 1},
                                                 {"lfu_max3", Policy::kLfu, 3},
                                                 {"fifo", Policy::kLfuFifo, 0},
                                                 {"fifo_max3", Policy::kLfuFifo, 3},
                                                 {"lru", Policy::kLru, 0},
                                                 {"adaptive", Policy::kAdaptive, 0}}};
  std::vector<Config> configs;
  for (const Variant& variant : kVariants) {
    for (const std::size_t shards : {1U, 5U}) {
      for (const Timers timers :
           {Timers::kNone, Timers::kTtl, Timers::kWrite, Timers::kAccess, Timers::kAll}) {
        configs.emplace_back(variant, shards, false, timers);
        configs.emplace_back(variant, shards, true, timers);
      }
    }
  }
  return configs;
}

std::string ConfigName(const testing::TestParamInfo<Config>& info) {
  constexpr std::array kTimers = {"", "_ttl", "_write", "_access", "_write_access_refresh"};
  const auto& [variant, shards, weighted, timers] = info.param;
  return std::string(variant.name) + "_" + std::to_string(shards) + (weighted ? "_weighted" : "") +
         kTimers.at(static_cast<std::size_t>(timers));
}

INSTANTIATE_TEST_SUITE_P(, ModelTest, testing::ValuesIn(AllConfigs()), ConfigName);

}  // namespace
}  // namespace lfu::test
