// A cache and its model, set up alike.

#ifndef LFU_TEST_MODEL_SUBJECT_H_
#define LFU_TEST_MODEL_SUBJECT_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <tuple>

#include "lfu/cache.h"
#include "test/model/model.h"
#include "test/support/harness.h"
#include "tools/common/translate_options.h"

namespace lfu::test {

enum class Timers { kNone, kTtl, kWrite, kAccess, kAll, kFromValue, kJitter };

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

template <class Codec>
class Subject {
 public:
  using T = typename Codec::Type;

  Subject(const Config& config, const Setting& chosen)
      : setting(chosen),
        // Crossing zero changes every digit of the time at once.
        clock(TimePoint(-200 * setting.tick)),
        options(ModelOptions(config)),
        model(options, {[this](int key) { return ShardOf(cache, Codec::Wrap(key)); },
                        [this](int key) { return cache.TimeToLive(Codec::Wrap(key)); }}),
        cache(CacheOptions()) {}

  // A quarter of the calls go to a few keys, so that frequencies spread and calls collide.
  int KeyFor(int number) const { return number / 4 % (number % 4 == 0 ? 3 : 2 * setting.entries); }

  int NewValue() { return ++values_; }

  const Setting setting;
  FakeClock clock;
  const Options<int, int> options;
  Model model;
  Cache<T, T, std::hash<T>> cache;  // Unlike absl::Hash, it is the same in every run.

 private:
  Options<int, int> ModelOptions(const Config& config) {
    const auto& [variant, shards, weighted, timers] = config;
    Options<int, int> made{.capacity = static_cast<std::size_t>(setting.entries),
                           .shards = shards,
                           .policy = variant.policy,
                           .max_frequency = variant.max_frequency,
                           .clock = clock.Reader()};
    if (weighted) {
      made.capacity *= 3;
      // Mostly light, and now and then about as heavy as the capacity.
      made.weigher = [capacity = made.capacity](int /*key*/, int value) {
        const auto number = static_cast<std::size_t>(value);
        return number % 61 == 0 ? capacity - 1 + number % 3 : number * number / 7 % 6;
      };
    }
    const bool all = timers == Timers::kAll;
    if (all || timers == Timers::kWrite || timers == Timers::kJitter)
      made.expire_after_write = 100 * setting.tick;
    if (all || timers == Timers::kAccess) made.expire_after_access = 60 * setting.tick;
    if (all || timers == Timers::kFromValue) made.refresh_after_write = 15 * setting.tick;
    if (timers == Timers::kJitter) made.expiry_jitter = 0.5;
    if (timers == Timers::kFromValue) {
      made.expire_after = [tick = setting.tick](int /*key*/, int value) {
        return value % 11 == 0 ? Duration::max() : (value * 7 % 90 - 3) * tick;
      };
      made.on_refresh_failure = [this](int key, const absl::Status& /*error*/) {
        return model.OnRefreshFailure(key);
      };
    }
    return made;
  }

  Options<T, T> CacheOptions() {
    Options<T, T> made = tools::TranslateOptions<T, T>(options, Codec::Unwrap, Codec::Unwrap);
    made.hash_seed = setting.hash_seed;
    made.on_evict = [this](const T& key, const T& value) {
      model.OnEvict(Codec::Unwrap(key), Codec::Unwrap(value));
    };
    made.on_removal = [this](const T& key, const T& value, RemovalCause cause) {
      model.OnRemoval({Codec::Unwrap(key), Codec::Unwrap(value), cause});
    };
    return made;
  }

  int values_ = 0;
};

}  // namespace lfu::test

#endif  // LFU_TEST_MODEL_SUBJECT_H_
