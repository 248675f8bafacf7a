// Fails the nth allocation, copy, hash, comparison or user's function of a call, for every n.

#include <gtest/gtest.h>

#include <array>
#include <bitset>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <new>
#include <optional>
#include <span>
#include <string>
#include <thread>
#include <type_traits>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/strings/str_cat.h"
#include "lfu/cache.h"
#include "test/support/harness.h"
#include "test/support/heap.h"

namespace lfu::test {
namespace {

using std::chrono::seconds;

enum Step {
  kAllocate,
  kCopyKey,
  kCopyValue,
  kHash,
  kCompare,
  kWeigh,
  kNotify,
  kClock,
  kLifetime,
  kVerdict,
  kFunction
};
using Steps = std::bitset<kFunction + 1>;

struct Injected : std::bad_alloc {};

// While it lives, fails this thread's nth step, and if `lasting`, all the later ones too.
class Injector {
 public:
  Injector(int n, bool lasting, Steps& failed) : left_(n), lasting_(lasting), failed_(failed) {
    current_ = this;
    SetAllocationHook([] { Reach(kAllocate); });
  }
  Injector(const Injector&) = delete;
  Injector& operator=(const Injector&) = delete;
  ~Injector() {
    SetAllocationHook(nullptr);
    current_ = nullptr;
  }

  static void Stop() { current_ = nullptr; }

  static void Reach(Step step) {
    if (!current_) return;
    const int left = current_->left_--;
    if (left > 0 || (left < 0 && !current_->lasting_)) return;
    current_->failed_.set(step);
    throw Injected();
  }

 private:
  static inline thread_local Injector* current_ = nullptr;

  int left_;
  const bool lasting_;
  Steps& failed_;
};

// Counts its instances. A move leaves it at 0, which no key or value is.
template <Step kCopy>
class Fragile {
 public:
  explicit Fragile(std::size_t id) : id_(id) { instances.FetchAdd(1); }
  Fragile(const Fragile& other) : Fragile((Injector::Reach(kCopy), other.id_)) {}
  Fragile(Fragile&& other) noexcept : Fragile(std::exchange(other.id_, 0)) {}
  Fragile& operator=(const Fragile&) = delete;
  ~Fragile() { instances.FetchAdd(-1); }

  explicit operator std::size_t() const { return id_; }

  static inline internal::Relaxed<int> instances;

 private:
  std::size_t id_;
};

using Key = Fragile<kCopyKey>;
using Value = Fragile<kCopyValue>;
using Word = std::size_t;

struct Hash {
  // Pairs collide, so that a lookup may compare more than once.
  std::size_t operator()(const Key& key) const {
    Injector::Reach(kHash);
    return static_cast<std::size_t>(key) / 2;
  }
};

struct Eq {
  bool operator()(const Key& a, const Key& b) const {
    Injector::Reach(kCompare);
    return static_cast<std::size_t>(a) == static_cast<std::size_t>(b);
  }
};

// Key k holds the value k, unless the call under test has written one of these.
constexpr std::size_t kLight = 61;
constexpr std::size_t kHeavy = 62;
constexpr std::size_t kTooHeavy = 63;

constexpr std::size_t kCapacity = 12;
constexpr std::size_t kPresent = 1;  // Live, unless the cache is empty.
constexpr std::size_t kDoomed = 2;   // Expired, if any is.
constexpr std::size_t kOther = 59;   // Absent too.
constexpr std::size_t kAbsent = 60;

// What the cache has been through before the call.
enum class Past {
  kNothing,      // Not even this thread's lane is allocated.
  kGrowing,      // With one shard, the next insertion grows the table.
  kFull,         // Hits are pending too.
  kExpiring,     // Full, half expired, and the rest due for a refresh.
  kEmptyingOut,  // With one shard, the next removal shrinks the table.
};

// A cache, and the notices that it has given.
template <class V>
class Rig {
 public:
  Rig(Options<Key, V> options, bool weighted, Past past)
      : cache(Complete(std::move(options), weighted, past)) {
    constexpr std::array<std::size_t, 5> kEntries = {0, 4, kCapacity, kCapacity, 40};
    entries_ = kEntries.at(static_cast<std::size_t>(past));
    for (std::size_t id = 1; id <= entries_; ++id) {
      if (past == Past::kExpiring && id % 2 == 0) {
        cache.Put(Key(id), V{id}, seconds(1));
      } else {
        cache.Put(Key(id), V{id});
      }
    }
    if (past == Past::kEmptyingOut) {
      for (std::size_t id = entries_; id > kLastBeforeTrim; --id) cache.Remove(Key(id));
    }
    if (past == Past::kFull || past == Past::kExpiring) {
      // As many as a new log holds.
      for (std::size_t hit = 0; hit < 32; ++hit) cache.Get(Key(1 + hit * hit % kCapacity));
    }
    clock_.Advance(seconds(3));
  }

  // Empties the cache, and returns what is wrong, or null.
  const char* Audit() {
    if (!IsConsistent(cache)) return "an invariant is broken";
    if (HasOpenLoad()) return "a load never ended";
    cache.Put(Key(kAbsent), V{kAbsent});
    if (!cache.Get(Key(kAbsent))) return "the cache has stopped working";
    cache.Clear();
    if (garbled_) return "a callback got a key or a value that had been moved from";
    if (unmatched_ != 0) return "on_evict and on_removal heard of different entries";
    for (std::size_t id = 1; id < notices_.size(); ++id) {
      if (notices_[id] > 1) return "a value was reported twice";
      if (notices_[id] == 0 && id <= entries_) return "a value left unreported";
    }
    return IsConsistent(cache) ? nullptr : "an invariant is broken after Clear";
  }

 private:
  static constexpr std::size_t kLastBeforeTrim = 5;

  // Refresh runs its loader unless a load is under way.
  bool HasOpenLoad() {
    int runs = 0;
    for (const std::size_t id : {kPresent, kDoomed, kOther, kAbsent}) {
      cache.Refresh(Key(id), [&](const Key&) -> absl::StatusOr<V> {
        ++runs;
        return absl::CancelledError();
      });
    }
    return runs != 4;
  }

  Options<Key, V> Complete(Options<Key, V> options, bool weighted, Past past) {
    options.capacity = past == Past::kEmptyingOut ? 40 : kCapacity;
    if (past == Past::kExpiring) {
      options.expire_after_access = seconds(100);
      options.refresh_after_write = seconds(2);
      options.expiry_jitter = 0.1;
      options.expire_after = [](const Key&, const V&) {
        Injector::Reach(kLifetime);
        return seconds(50);
      };
      options.on_refresh_failure = [](const Key&, const absl::Status&) {
        Injector::Reach(kVerdict);
        return StaleValue::kRemove;
      };
    }
    options.clock = [this] {
      Injector::Reach(kClock);
      return clock_.now();
    };
    if (weighted) {
      options.weigher = [](const Key&, const V& value) -> std::size_t {
        Injector::Reach(kWeigh);
        const auto id = static_cast<std::size_t>(value);
        if (id == kTooHeavy) return 1000;
        return id == kHeavy ? kCapacity - 1 : 1;
      };
    }
    options.on_evict = [this](const Key&, const V&) {
      ++unmatched_;
      Injector::Reach(kNotify);
    };
    options.on_removal = [this](const Key& key, const V& value, RemovalCause cause) {
      const auto id = static_cast<std::size_t>(value);
      garbled_ |= id == 0 || static_cast<std::size_t>(key) == 0;
      ++notices_.at(id);
      if (cause != RemovalCause::kReplaced) --unmatched_;
      Injector::Reach(kNotify);
    };
    return options;
  }

  FakeClock clock_;
  std::size_t entries_ = 0;
  std::array<int, kTooHeavy + 1> notices_{};
  int unmatched_ = 0;
  bool garbled_ = false;

 public:
  Cache<Key, V, Hash, Eq> cache;  // Last, since its callbacks use the rest.
};

template <class V>
struct Call {
  const char* name;
  void (*make)(Cache<Key, V, Hash, Eq>& cache, const Key& key);
};

// The calls that take another path for a one-word value.
template <class V>
std::vector<Call<V>> BasicCalls() {
  using C = Cache<Key, V, Hash, Eq>;
  return {
      {"Put", [](C& c, const Key& key) { c.Put(key, V{kLight}); }},
      {"Get", [](C& c, const Key& key) { c.Get(key); }},
  };
}

using Subject = Cache<Key, Value, Hash, Eq>;

void Compute(Subject& cache, const Key& key, std::size_t id, auto... lifetime) {
  const auto f = [id](const Value*) -> std::optional<Value> {
    Injector::Reach(kFunction);
    if (id == 0) return std::nullopt;
    return Value(id);
  };
  cache.Compute(key, f, lifetime...);
}

// The loader itself does not fail, since a refresh would swallow that.
auto Loader(std::size_t id) {
  return [id](const Key&) -> absl::StatusOr<Value> {
    if (id == 0) return absl::CancelledError();
    return Value(id);
  };
}

void Load(Subject& cache, const Key& key, std::size_t id) {
  cache.GetOrLoad(key, Loader(id)).IgnoreError();
}

// Its loader leaves out key 3, and answers one that it was not asked for.
void LoadMany(Subject& cache, const Key& key) {
  const auto load = [](std::span<const Key> missing) {
    Injector::Reach(kFunction);
    std::vector<std::pair<Key, Value>> rows;
    rows.emplace_back(Key(kOther - 1), Value(kOther - 1));
    for (const Key& asked : missing) {
      const auto id = static_cast<std::size_t>(asked);
      if (id != 3) rows.emplace_back(asked, Value(id == kOther ? kHeavy : kLight));
    }
    return rows;
  };
  cache.GetOrLoadMany(std::array{key, Key(kOther), Key(3), key}, load);
}

std::vector<Call<Value>> KeyedCalls() {
  return {
      {"heavy Put", [](Subject& c, const Key& key) { c.Put(key, Value(kHeavy)); }},
      {"refused Put", [](Subject& c, const Key& key) { c.Put(key, Value(kTooHeavy)); }},
      {"Put with a ttl", [](Subject& c, const Key& key) { c.Put(key, Value(kLight), seconds(9)); }},
      {"Put with no time", [](Subject& c, const Key& key) { c.Put(key, Value(kLight), {}); }},
      {"PutIfAbsent", [](Subject& c, const Key& key) { c.PutIfAbsent(key, Value(kLight)); }},
      {"Put with KeepTtl",
       [](Subject& c, const Key& key) { c.Put(key, Value(kHeavy), KeepTtl{seconds(9)}); }},
      {"PutIfAbsentFor",
       [](Subject& c, const Key& key) { c.PutIfAbsentFor(key, Value(kLight), seconds(9)); }},
      {"Compute with a ttl",
       [](Subject& c, const Key& key) { Compute(c, key, kLight, seconds(9)); }},
      {"Compute with KeepTtl",
       [](Subject& c, const Key& key) { Compute(c, key, kLight, KeepTtl{}); }},
      {"TimeToLive", [](Subject& c, const Key& key) { c.TimeToLive(key); }},
      {"SetTimeToLive", [](Subject& c, const Key& key) { c.SetTimeToLive(key, seconds(9)); }},
      {"Compute", [](Subject& c, const Key& key) { Compute(c, key, kHeavy); }},
      {"removing Compute", [](Subject& c, const Key& key) { Compute(c, key, 0); }},
      {"Remove", [](Subject& c, const Key& key) { c.Remove(key); }},
      {"GetOrLoad", [](Subject& c, const Key& key) { Load(c, key, kHeavy); }},
      {"failing GetOrLoad", [](Subject& c, const Key& key) { Load(c, key, 0); }},
      {"GetOrLoad with a limit",
       [](Subject& c, const Key& key) {
         c.GetOrLoad(key, Loader(kLight), WaitAtMost{}).IgnoreError();
       }},
      {"Refresh", [](Subject& c, const Key& key) { c.Refresh(key, Loader(kHeavy)); }},
      {"failing Refresh", [](Subject& c, const Key& key) { c.Refresh(key, Loader(0)); }},
      {"GetOrLoadMany", LoadMany},
      {"Visit",
       [](Subject& c, const Key& key) {
         c.Visit(key, [](const Value&) { Injector::Reach(kFunction); });
       }},
      {"GetMany",
       [](Subject& c, const Key& key) {
         c.GetMany(std::array{key, Key(3), key});
       }},
      {"Peek", [](Subject& c, const Key& key) { c.Peek(key); }},
      {"Contains", [](Subject& c, const Key& key) { c.Contains(key); }},
      {"GetFreq", [](Subject& c, const Key& key) { c.GetFreq(key); }},
  };
}

std::vector<Call<Value>> WholeCalls() {
  return {
      {"RemoveIf",
       [](Subject& c, const Key&) {
         c.RemoveIf([](const Key& key, const Value&) {
           Injector::Reach(kFunction);
           return static_cast<std::size_t>(key) % 4 != 0;
         });
       }},
      {"RemoveKeysIf",
       [](Subject& c, const Key&) {
         c.RemoveKeysIf([](const Key& key) {
           Injector::Reach(kFunction);
           return static_cast<std::size_t>(key) % 4 != 0;
         });
       }},
      {"ForEach",
       [](Subject& c, const Key&) {
         c.ForEach([](const Key&, const Value&) { Injector::Reach(kFunction); });
       }},
      {"Clear", [](Subject& c, const Key&) { c.Clear(); }},
      {"CleanUp", [](Subject& c, const Key&) { c.CleanUp(); }},
      {"shrinking Resize", [](Subject& c, const Key&) { c.Resize(2).IgnoreError(); }},
      {"growing Resize", [](Subject& c, const Key&) { c.Resize(99).IgnoreError(); }},
      {"Keys", [](Subject& c, const Key&) { c.Keys(); }},
      {"Values", [](Subject& c, const Key&) { c.Values(); }},
      {"Items", [](Subject& c, const Key&) { c.Items(); }},
      {"Hottest", [](Subject& c, const Key&) { c.Hottest(3); }},
      {"Stats", [](Subject& c, const Key&) { c.Stats(); }},
      {"Metrics", [](Subject& c, const Key&) { c.Metrics(); }},
  };
}

// Two requests for a key, and the loads that they start. It allocates nothing of its own.
class Requests {
 public:
  enum class Ending { kValue, kError, kCallerOnly, kDropped, kCancelled, kDestruction };

  // Goes on after an exception, as a server would.
  void Run(Subject& cache, const Key& key, Ending ending) {
    for (std::size_t i = 0; i < 2; ++i) {
      const auto start = [this](const Key&, Completion<Value> completion) {
        completions_.at(started_++).emplace(std::move(completion));
      };
      const auto done = [this, i](const absl::StatusOr<Value>& value) {
        ++runs_.at(i);
        garbled_ |= value.ok() && static_cast<std::size_t>(*value) == 0;
        Injector::Reach(kFunction);
      };
      Thrown([&] { tickets_.at(i).emplace(cache.GetOrLoadAsync(key, start, done)); });
    }
    if (ending == Ending::kDestruction) return;
    if (ending == Ending::kCancelled && tickets_[0]) Thrown([&] { tickets_[0]->Cancel(); });
    for (std::size_t i = 0; i < started_; ++i) {
      Thrown([&] { Finish(*completions_.at(i), i == 0 ? ending : Ending::kValue, kLight + i); });
      completions_.at(i).reset();
    }
  }

  // What is wrong, or null. A call that threw may not have taken its `done`.
  const char* Audit() const {
    for (std::size_t i = 0; i < 2; ++i) {
      if (runs_.at(i) > 1) return "done ran twice";
      if (runs_.at(i) == 0 && tickets_.at(i)) return "done never ran";
    }
    return garbled_ ? "done got a value that had been moved from" : nullptr;
  }

 private:
  static void Finish(const Completion<Value>& completion, Ending ending, std::size_t id) {
    if (ending == Ending::kDropped) return;
    if (ending == Ending::kError) return completion.Finish(absl::CancelledError());
    if (ending == Ending::kCallerOnly) return completion.Finish(CallerOnly(absl::CancelledError()));
    completion.Finish(Value(id));
  }

  std::array<int, 2> runs_{};
  bool garbled_ = false;
  std::size_t started_ = 0;
  std::array<std::optional<Ticket>, 2> tickets_;
  std::array<std::optional<Completion<Value>>, 2> completions_;
};

// Runs `f` under an Injector, and returns whether it threw.
template <class F>
bool Throws(int n, bool lasting, Steps& failed, F&& f) {
  try {
    const Injector injector(n, lasting, failed);
    f();
  } catch (const Injected&) {
    return true;
  }
  return false;
}

class FaultInjectionTest : public LayoutTest {
 protected:
  struct Case {
    std::string Describe() const {
      return absl::StrCat(", key ", key, ", past ", static_cast<int>(past),
                          weighted ? ", weighted" : "",
                          lasting ? ", with every later step failing too" : "");
    }

    std::size_t key;
    Past past;
    bool weighted;
    bool lasting;
  };

  template <class V>
  void FailEveryStep(const std::vector<Call<V>>& calls, const std::vector<std::size_t>& keys) {
    Seed();  // Printing it may allocate.
    for (const Call<V>& call : calls) {
      for (const Case& one : Cases(keys)) {
        Steps failed = Steps().set();
        for (int n = 0; failed.any(); ++n) {
          failed.reset();
          const char* const problem = FailOneStep(call, one, n, failed);
          ASSERT_STREQ(problem, nullptr) << "step " << n << " of " << call.name << one.Describe();
          ever_failed |= failed;
        }
      }
    }
  }

  static const char* FailOneStep(Requests::Ending ending, const Case& one, int n, Steps& failed) {
    return WithoutLeaks([&] {
      Requests requests;
      const char* problem = nullptr;
      {
        Rig<Value> rig(InLayout<Key, Value>({}), one.weighted, one.past);
        const Key key(one.key);
        const Injector injector(n, one.lasting, failed);
        requests.Run(rig.cache, key, ending);
        if (ending != Requests::Ending::kDestruction) {
          Injector::Stop();
          problem = rig.Audit();
        } else {
          const Subject doomed = std::move(rig.cache);
        }
      }
      return problem ? problem : requests.Audit();
    });
  }

  static std::vector<Case> Cases(const std::vector<std::size_t>& keys) {
    std::vector<Case> cases;
    for (const std::size_t key : keys) {
      for (const Past past :
           {Past::kNothing, Past::kGrowing, Past::kFull, Past::kExpiring, Past::kEmptyingOut}) {
        if (key == kDoomed && past != Past::kExpiring) continue;
        cases.push_back({key, past, false, true});
        cases.push_back({key, past, true, false});
        if (kSlowBuild) continue;
        cases.push_back({key, past, false, false});
        cases.push_back({key, past, true, true});
      }
    }
    return cases;
  }

  Steps ever_failed;

 private:
  template <class V>
  static const char* FailOneStep(const Call<V>& call, const Case& one, int n, Steps& failed) {
    return WithoutLeaks([&] {
      Rig<V> rig(InLayout<Key, V>({}), one.weighted, one.past);
      const bool threw =
          Throws(n, one.lasting, failed, [&] { call.make(rig.cache, Key(one.key)); });
      return threw == failed.any() ? rig.Audit() : "the exception did not propagate";
    });
  }

  static const char* WithoutLeaks(absl::FunctionRef<const char*()> work) {
    const std::int64_t bytes = HeapBytes();
    if (const char* const problem = work()) return problem;
    if (Key::instances.Load() != 0 || Value::instances.Load() != 0) {
      return "a key or a value was not destroyed exactly once";
    }
    return HeapBytes() == bytes ? nullptr : "memory leaked";
  }
};

TEST_P(FaultInjectionTest, ACallOnOneKeyThatThrowsLosesNothing) {
  FailEveryStep(BasicCalls<Value>(), {kPresent, kDoomed, kAbsent});
  FailEveryStep(KeyedCalls(), {kPresent, kDoomed, kAbsent});
  EXPECT_TRUE(ever_failed.all()) << ever_failed;
}

TEST_P(FaultInjectionTest, ACallOnAWordValueThatThrowsLosesNothing) {
  FailEveryStep(BasicCalls<Word>(), {kPresent, kDoomed, kAbsent});
  EXPECT_EQ(ever_failed, Steps().set().reset(kCopyValue).reset(kVerdict).reset(kFunction));
}

TEST_P(FaultInjectionTest, ACallOnTheWholeCacheThatThrowsLosesNothing) {
  FailEveryStep(WholeCalls(), {kPresent});
  EXPECT_TRUE(ever_failed.set(kCompare).set(kWeigh).set(kLifetime).set(kVerdict).all())
      << ever_failed;
}

TEST_P(FaultInjectionTest, AConstructorThatThrowsLeaksNothing) {
  const auto options = InLayout<Key, Value>({.capacity = kCapacity});
  const std::int64_t bytes = HeapBytes();
  int n = 0;
  while (Throws(n, false, ever_failed, [&] { const Subject cache(options); })) {
    ASSERT_EQ(HeapBytes(), bytes) << "step " << n;
    ++n;
  }
  EXPECT_GT(n, 0);
}

TEST_P(FaultInjectionTest, ALoadThatThrowsAtAnyStepStillWakesItsWaiter) {
  Steps failed = Steps().set();
  for (int n = 0; failed.any(); ++n) {
    failed.reset();
    Rig<Value> rig(InLayout<Key, Value>({}), true, Past::kFull);
    const Key key(kAbsent);
    std::optional<Injector> injector;
    std::jthread waiter;
    std::exception_ptr waiters_error;  // Freed after the join, where a sanitizer can see the order.
    const auto wait = [&] { waiters_error = Thrown([&] { Load(rig.cache, key, kLight); }); };
    const auto load = [&](const Key&) {
      waiter = std::jthread(wait);
      AwaitWaiters(rig.cache, key, 1);
      injector.emplace(n, false, failed);
      Injector::Reach(kFunction);
      return Value(kHeavy);
    };
    const std::exception_ptr error = Thrown([&] { rig.cache.GetOrLoad(key, load).IgnoreError(); });
    injector.reset();
    waiter.join();
    ASSERT_EQ(error || waiters_error, failed.any()) << "step " << n;
    ASSERT_EQ(rig.cache.Metrics().loads, 1) << "step " << n;
    ASSERT_STREQ(rig.Audit(), nullptr) << "step " << n;
  }
}

TEST_P(FaultInjectionTest, ALoadThatWasStartedRunsEachDoneOnceWhicheverStepThrows) {
  using enum Requests::Ending;
  Seed();
  for (const auto ending : {kValue, kError, kCallerOnly, kDropped, kCancelled, kDestruction}) {
    for (const Case& one : Cases({kPresent, kDoomed, kAbsent})) {
      Steps failed = Steps().set();
      for (int n = 0; failed.any(); ++n) {
        failed.reset();
        ASSERT_STREQ(FailOneStep(ending, one, n, failed), nullptr)
            << "step " << n << " of ending " << static_cast<int>(ending) << one.Describe();
        ever_failed |= failed;
      }
    }
  }
  EXPECT_TRUE(ever_failed.all()) << ever_failed;
}

LFU_OVER_ALL_LAYOUTS(FaultInjectionTest);

}  // namespace
}  // namespace lfu::test
