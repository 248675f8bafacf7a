// Makes random sequences of calls on a cache and on the model, under every kind of configuration.

#include "test/model/model.h"

#include <rapidcheck.h>
#include <rapidcheck/detail/TestListenerAdapter.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <sstream>
#include <string>
#include <tuple>
#include <vector>

#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/model/calls.h"
#include "test/model/loads.h"
#include "test/model/subject.h"
#include "test/support/harness.h"

namespace lfu::test {
namespace {

// Makes each call on both, and throws at the first difference.
template <class Codec>
class Driver {
 public:
  Driver(const Config& config, const Setting& setting, std::span<const Call> calls)
      : has_ttl_(std::get<Timers>(config) != Timers::kNone),
        calls_(calls),
        subject_(config, setting),
        loads_(subject_, [this] {
          if (!calls_.empty()) Step();
        }) {}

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
    loads_.DestroyTheCache();
  }

 private:
  using T = typename Codec::Type;

  static std::optional<int> Unwrap(const std::optional<T>& value) {
    return value ? std::optional(Codec::Unwrap(*value)) : std::nullopt;
  }

  static std::optional<int> Unwrap(const T* value) {
    return value ? std::optional(Codec::Unwrap(*value)) : std::nullopt;
  }

  void Step() {
    const Call call = calls_.front();
    calls_ = calls_.subspan(1);
    const std::optional<int> loading =
        call.key % 2 == 1 ? loads_.KeyOfALoad(call.key) : std::nullopt;
    Dispatch(call.info->method, loading.value_or(subject_.KeyFor(call.key)), call.choice);
    model_.EndCall();
    const CacheMetrics metrics = cache_.Metrics();
    model_.CheckMetrics(metrics);
    Require(cache_.Len() == metrics.size && cache_.Cap() == metrics.capacity, "Len and Cap agree");
  }

  void Dispatch(Method method, int key, int choice) {
    switch (method) {
      case Method::kPut:
        return Put(key, {});
      case Method::kPutWithTtl:
        return Put(key, Lifetime(choice));
      case Method::kPutIfAbsent:
        return PutIfAbsent(key, choice % 2 == 0 ? std::nullopt : Ttl(choice / 2));
      case Method::kCompute:
        return Compute(key, choice, choice % 5 < 2 ? Lifetime(choice) : Model::Lifetime{});
      case Method::kTimeToLive:
        return Require(cache_.TimeToLive(Codec::Wrap(key)) == model_.TimeToLive(key),
                       "TimeToLive's result");
      case Method::kSetTimeToLive:
        return SetTimeToLive(key, Ttl(choice));
      case Method::kRemove:
        return Remove(key);
      case Method::kRemoveIf:
        return RemoveIf(choice);
      case Method::kRemoveKeysIf:
        return RemoveKeysIf(choice);
      case Method::kClear:
        cache_.Clear();
        return model_.Clear();
      case Method::kCleanUp:
        cache_.CleanUp();
        return model_.CleanUp();
      case Method::kResize:
        return Resize(static_cast<std::size_t>(choice) % (2 * subject_.options.capacity + 1));
      case Method::kGet:
        return Require(Unwrap(cache_.Get(Codec::Wrap(key))) == model_.Get(key), "Get's result");
      case Method::kVisit:
        return Visit(key);
      case Method::kGetMany:
        return GetMany(key, choice % 70);
      case Method::kGetOrLoad:
        return loads_.Load(key, choice);
      case Method::kGetOrLoadMany:
        return loads_.LoadMany(key, choice);
      case Method::kStart:
        return loads_.Start(key, choice);
      case Method::kFinish:
        return loads_.Finish(choice);
      case Method::kCancel:
        return loads_.Cancel(choice);
      case Method::kPeek:
        return Peek(key);
      case Method::kGetFreq:
        return model_.CheckFrequency(key, cache_.GetFreq(Codec::Wrap(key)));
      case Method::kList:
        return List();
      case Method::kHottest:
        return Hottest(static_cast<std::size_t>(choice % (subject_.setting.entries + 2)));
      case Method::kStats:
        return model_.CheckStats(cache_.Stats());
      case Method::kWait:
        return Wait(choice);
    }
  }

  std::optional<Duration> Ttl(int choice) const {
    if (!has_ttl_) return std::nullopt;
    if (choice % 16 == 0) return Duration::max();
    return (choice % 16 == 1 ? -(choice % 3) : choice / 6) * subject_.setting.tick;
  }

  Model::Lifetime Lifetime(int choice) const {
    const bool keep = choice % 7 < 3;
    return {.ttl = choice % 7 == 0 ? std::nullopt : Ttl(choice), .keep = keep};
  }

  // Calls `write` with the last argument that `lifetime` stands for.
  static auto With(const Model::Lifetime& lifetime, auto write) {
    if (lifetime.keep) return write(KeepTtl{lifetime.ttl});
    return lifetime.ttl ? write(*lifetime.ttl) : write();
  }

  void Put(int key, const Model::Lifetime& lifetime) {
    const int value = subject_.NewValue();
    const bool evicted = With(lifetime, [&](auto... last) {
      return cache_.Put(Codec::Wrap(key), Codec::Wrap(value), last...);
    });
    Require(evicted == model_.Put(key, value, lifetime).evicted, "Put says whether it evicted");
  }

  void PutIfAbsent(int key, std::optional<Duration> ttl) {
    const int value = subject_.NewValue();
    const bool stored = ttl ? cache_.PutIfAbsentFor(Codec::Wrap(key), Codec::Wrap(value), *ttl)
                            : cache_.PutIfAbsent(Codec::Wrap(key), Codec::Wrap(value));
    Require(stored == (!model_.Peek(key) && model_.Put(key, value, {ttl}).stored),
            "PutIfAbsent's result");
  }

  void SetTimeToLive(int key, std::optional<Duration> ttl) {
    if (!ttl) return;
    const bool found = cache_.SetTimeToLive(Codec::Wrap(key), *ttl);
    Require(found == model_.SetTimeToLive(key, *ttl), "SetTimeToLive's result");
  }

  void Compute(int key, int choice, const Model::Lifetime& lifetime) {
    const bool throws = choice % 8 == 0;
    const std::optional<int> value =
        choice % 3 == 0 ? std::nullopt : std::make_optional(subject_.NewValue());
    std::vector<std::optional<int>> seen;
    const auto f = [&](const T* old) -> std::optional<T> {
      seen.push_back(Unwrap(old));
      if (throws) throw UserError();
      if (!value) return std::nullopt;
      return Codec::Wrap(*value);
    };
    try {
      const std::optional<T> result = With(
          lifetime, [&](auto... last) { return cache_.Compute(Codec::Wrap(key), f, last...); });
      Require(!throws && Unwrap(result) == value, "Compute returns the result");
    } catch (const UserError&) {
      Require(throws, "only the user's exception propagates");
    }
    Require(seen.size() == 1 && seen[0] == model_.Peek(key), "Compute shows the value once");
    if (throws) return;
    if (value) {
      model_.Put(key, *value, lifetime);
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

  void RemoveKeysIf(int choice) {
    const auto pred = [choice](int key) { return (key + choice) % 5 == 0; };
    const std::size_t removed =
        cache_.RemoveKeysIf([&](const T& key) { return pred(Codec::Unwrap(key)); });
    Require(removed == model_.RemoveKeysIf(pred), "RemoveKeysIf returns how many it removed");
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
    for (int i = 0; i < count; ++i) keys.push_back(Codec::Wrap(subject_.KeyFor(first + 7 * i)));
    const std::vector<std::optional<T>> values = cache_.GetMany(keys);
    Require(values.size() == keys.size(), "GetMany answers every key");
    for (std::size_t i = 0; i < keys.size(); ++i) {
      Require(Unwrap(values[i]) == model_.Get(Codec::Unwrap(keys[i])), "GetMany's results");
    }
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

    cache_.ForEach([&](const T& key, const T& value) {
      Require(items.emplace(Codec::Unwrap(key), Codec::Unwrap(value)).second, "ForEach's keys");
    });
    Require(items == expected, "ForEach meets the live entries");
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
    if (next && choice % 4 < 2) return subject_.clock.Advance(*next - Duration(choice % 4));
    subject_.clock.Advance((choice % 32 == 3 ? 90 : choice % 11) * subject_.setting.tick);
  }

  const bool has_ttl_;
  std::span<const Call> calls_;
  Subject<Codec> subject_;
  Loads<Codec> loads_;
  Model& model_ = subject_.model;
  decltype(subject_.cache)& cache_ = subject_.cache;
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
                                      .maxSuccess = kSlowBuild ? 4 : 25,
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
      for (const Timers timers : {Timers::kNone, Timers::kTtl, Timers::kWrite, Timers::kAccess,
                                  Timers::kAll, Timers::kFromValue, Timers::kJitter}) {
        configs.emplace_back(variant, shards, false, timers);
        configs.emplace_back(variant, shards, true, timers);
      }
    }
  }
  return configs;
}

std::string ConfigName(const testing::TestParamInfo<Config>& info) {
  constexpr std::array kTimers = {
      "", "_ttl", "_write", "_access", "_write_access_refresh", "_from_value_refresh", "_jitter"};
  const auto& [variant, shards, weighted, timers] = info.param;
  return std::string(variant.name) + "_" + std::to_string(shards) + (weighted ? "_weighted" : "") +
         kTimers.at(static_cast<std::size_t>(timers));
}

INSTANTIATE_TEST_SUITE_P(, ModelTest, testing::ValuesIn(AllConfigs()), ConfigName);

}  // namespace
}  // namespace lfu::test
