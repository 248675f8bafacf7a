// Records short concurrent histories on a few keys, and checks each against the sequential model.
// The library yields at its race points here, so this file must be a program of its own.

namespace lfu::test {
void MaybeYield();
}  // namespace lfu::test

#define LFU_RACE_POINT() ::lfu::test::MaybeYield()

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <random>
#include <thread>
#include <vector>

#include "lfu/cache.h"
#include "test/support/harness.h"
#include "test/trust/history.h"

namespace lfu::test {
namespace {

constexpr int kThreads = 3;
constexpr int kCallsPerThread = 5;
constexpr std::size_t kKeys = 3;

using Key = std::size_t;
using Id = std::uint64_t;

// A value that is replaced only under the exclusive lock. Reads as an id that was never written if
// it is torn.
struct Wide {
  explicit Wide(Id id) : first(id), second(id) {}
  explicit operator Id() const {
    const Id before = first;
    MaybeYield();
    return before == second ? before : ~Id{0};
  }

  Id first;
  Id second;
};

// What one thread has done.
struct Journal {
  std::minstd_rand random;
  Id next_id = 0;
  int call_begin = 0;
  std::array<Id, kKeys> displaced{};  // As reported to the present call, other than by eviction.
  std::array<std::vector<Event>, kKeys> events{};
  std::vector<Id> reported{};
};

thread_local Journal* journal = nullptr;

// One cache, and one history of it.
template <class V>
class Trial {
 public:
  Trial(Options<Key, V> options, std::uint64_t seed)
      : random_(seed),
        weighted_(random_() % 3 == 0),
        exact_(options.policy == Policy::kLfu || options.policy == Policy::kLfuFifo),
        cache_(Complete(std::move(options))) {
    for (std::size_t i = 0; i < journals_.size(); ++i) {
      journals_[i].random.seed(static_cast<std::uint32_t>(random_()));
      journals_[i].next_id = 100 * (i + 1);
    }
  }

  testing::AssertionResult Run() {
    journal = &journals_.back();
    for (std::uint64_t calls = random_() % 4; calls != 0; --calls) MakeCall();
    RunThreads(kThreads, [this](int id) {
      journal = &journals_.at(static_cast<std::size_t>(id));
      for (int call = 0; call < kCallsPerThread; ++call) MakeCall();
    });
    for (Key key = 0; key < kKeys; ++key) {
      journal->call_begin = clock_++;
      Record(key, {Event::kPeek, IdOf(cache_.Peek(key))});
      GetFreq(key);
    }
    journal = nullptr;
    return Check();
  }

  bool overlapped() const { return overlapped_; }

 private:
  static Id IdOf(const std::optional<V>& value) { return value ? static_cast<Id>(*value) : 0; }

  // A value weighs 1 or 2, so none is ever refused.
  std::size_t least_capacity() const { return weighted_ ? 2 : 1; }

  Options<Key, V> Complete(Options<Key, V> options) {
    options.capacity = least_capacity() + 1;
    options.hash_seed = random_();
    if (random_() % 4 == 0) options.expire_after_access = std::chrono::hours(24);
    if (weighted_) options.weigher = [](Key, const V& v) { return 1 + static_cast<Id>(v) % 2; };
    options.on_removal = [this](Key key, const V& value, RemovalCause cause) {
      const Id id = journal->reported.emplace_back(value);
      if (cause == RemovalCause::kEvicted) {
        Record(key, {Event::kEvict, id});
      } else {
        journal->displaced.at(key) = id;
      }
    };
    return options;
  }

  void Record(Key key, Event event) {
    event.begin = journal->call_begin;
    event.end = clock_++;
    journal->events.at(key).push_back(event);
  }

  // Records a write, given what it returned as the old value. The callback must agree.
  void RecordWrite(Key key, Id seen, Id written) {
    EXPECT_EQ(seen, journal->displaced.at(key)) << "the result and the callback differ";
    Record(key, {Event::kWrite, seen, written});
  }

  void MakeCall() {
    const Key key = journal->random() % kKeys;
    const Id id = journal->next_id += 1 + journal->random() % 2;
    journal->displaced = {};
    journal->call_begin = clock_++;
    if (active_++ != 0) overlapped_ = true;
    const std::uint64_t choice = journal->random() % 24;
    if (choice < 9) {
      Read(key, choice);
    } else {
      Write(key, id, choice - 9);
    }
    --active_;
  }

  void Read(Key key, std::uint64_t choice) {
    switch (choice) {
      case 0:
        return Record(key, {Event::kPeek, IdOf(cache_.Peek(key))});
      case 1:
        return Record(key, {Event::kPresence, cache_.Contains(key) ? 1U : 0U});
      case 2:
        return GetFreq(key);
      case 3: {
        Id seen = 0;
        cache_.Visit(key, [&](const V& value) { seen = static_cast<Id>(value); });
        return Record(key, {Event::kHit, seen});
      }
      case 4: {
        const std::array keys = {key, (key + 1) % kKeys};
        const std::vector<std::optional<V>> values = cache_.GetMany(keys);
        Record(keys[0], {Event::kHit, IdOf(values[0])});
        return Record(keys[1], {Event::kHit, IdOf(values[1])});
      }
      case 5: {
        const std::vector<Key> keys = cache_.Keys();
        for (Key each = 0; each < kKeys; ++each) {
          const auto count = static_cast<Id>(std::count(keys.begin(), keys.end(), each));
          Record(each, {Event::kPresence, count});
        }
        return;
      }
      default:
        return Record(key, {Event::kHit, IdOf(cache_.Get(key))});
    }
  }

  void Write(Key key, Id id, std::uint64_t choice) {
    switch (choice) {
      case 0:
        if (cache_.PutIfAbsent(key, V{id})) return RecordWrite(key, 0, id);
        return Record(key, {Event::kPresence, 1});
      case 1:
        return RecordWrite(key, IdOf(cache_.Remove(key)), 0);
      case 2:
      case 3:
        return Compute(key, id % 4 == 0 ? 0 : id);
      case 4:
        if (id % 2 == 0) {
          cache_.Clear();
        } else {
          cache_.RemoveIf([](Key, const V&) { return true; });
        }
        for (Key each = 0; each < kKeys; ++each) RecordWrite(each, journal->displaced.at(each), 0);
        return;
      case 5:
        EXPECT_TRUE(cache_.Resize(least_capacity() + id % 3).ok());
        return;
      case 6:
      case 7:
      case 8:
        return GetOrLoad(key, id);
      default:
        cache_.Put(key, V{id});
        return RecordWrite(key, journal->displaced.at(key), id);
    }
  }

  void GetFreq(Key key) {
    Record(key, {exact_ ? Event::kFrequency : Event::kPresence, cache_.GetFreq(key)});
  }

  void Compute(Key key, Id id) {
    Id seen = 0;
    cache_.Compute(key, [&](const V* old) -> std::optional<V> {
      if (old) seen = static_cast<Id>(*old);
      MaybeYield();
      if (id == 0) return std::nullopt;
      return V{id};
    });
    RecordWrite(key, seen, id);
  }

  void GetOrLoad(Key key, Id id) {
    bool loaded = false;
    const absl::StatusOr<V> value = cache_.GetOrLoad(key, [&](Key) {
      loaded = true;
      Record(key, {Event::kLoadBegin, 0, id});
      std::this_thread::yield();
      journal->call_begin = clock_++;
      return V{id};
    });
    ASSERT_TRUE(value.ok());
    Record(key, {loaded ? Event::kLoadEnd : Event::kShare, static_cast<Id>(*value)});
  }

  testing::AssertionResult Check() {
    std::vector<Id> stored;
    for (const V& value : cache_.Values()) stored.emplace_back(value);
    for (const Journal& one : journals_) {
      stored.insert(stored.end(), one.reported.begin(), one.reported.end());
    }
    std::sort(stored.begin(), stored.end());
    if (const auto twice = std::adjacent_find(stored.begin(), stored.end());
        twice != stored.end()) {
      return testing::AssertionFailure() << "value " << *twice << " is accounted for twice";
    }
    for (Key key = 0; key < kKeys; ++key) {
      std::vector<Event> history;
      for (const Journal& one : journals_) {
        history.insert(history.end(), one.events.at(key).begin(), one.events.at(key).end());
      }
      for (Event& event : history) {
        // GetOrLoad does not say whether it stored its value.
        const bool landed = std::binary_search(stored.begin(), stored.end(), event.seen);
        if (event.kind == Event::kLoadEnd && landed) event.written = event.seen;
      }
      if (!IsLinearizable(history)) {
        return testing::AssertionFailure() << "no order explains key " << key << Describe(history);
      }
    }
    if (!IsConsistent(cache_)) return testing::AssertionFailure() << "an invariant is broken";
    return testing::AssertionSuccess();
  }

  std::mt19937_64 random_;
  const bool weighted_;
  const bool exact_;
  Cache<Key, V> cache_;
  std::array<Journal, kThreads + 1> journals_;  // The last is the main thread's.
  std::atomic<int> clock_{0};
  std::atomic<int> active_{0};
  std::atomic<bool> overlapped_{false};
};

class LinearizabilityTest : public LayoutTest {
 protected:
  // A yield costs a whole time slice on a busy machine, so time limits the number of histories.
  template <class V>
  static void CheckHistories() {
    constexpr int kLeastOverlapping = 50;
    const auto end = std::chrono::steady_clock::now() + std::chrono::milliseconds(450);
    std::mt19937_64 random(Seed());
    int overlapping = 0;
    while (overlapping < kLeastOverlapping || std::chrono::steady_clock::now() < end) {
      Trial<V> trial(InLayout<Key, V>({}), random());
      ASSERT_TRUE(trial.Run());
      if (trial.overlapped()) ++overlapping;
    }
    RecordProperty("overlapping_histories", overlapping);
  }
};

TEST_P(LinearizabilityTest, CallsOnWordValuesTakeEffectInOneOrder) { CheckHistories<Id>(); }

TEST_P(LinearizabilityTest, CallsOnWideValuesTakeEffectInOneOrder) { CheckHistories<Wide>(); }

LFU_OVER_ALL_LAYOUTS(LinearizabilityTest);

TEST(HistoryTest, AReadMaySeeEitherSideOfAWriteThatItOverlaps) {
  for (const Id seen : {0U, 1U}) {
    EXPECT_TRUE(IsLinearizable({{Event::kWrite, 0, 1, 0, 3}, {Event::kHit, seen, 0, 1, 2}}));
  }
}

TEST(HistoryTest, RejectsWhatNoOrderExplains) {
  const Event put{Event::kWrite, 0, 1, 0, 1};
  const std::vector<std::vector<Event>> histories = {
      // A stale read, a lost update, and an entry that went with no callback.
      {put, {Event::kWrite, 1, 2, 2, 3}, {Event::kPeek, 1, 0, 4, 5}},
      {put, {Event::kWrite, 1, 2, 2, 5}, {Event::kWrite, 1, 3, 3, 4}},
      {put, {Event::kPeek, 0, 0, 2, 3}},
      // A dropped hit, two loaders at once, and a load that outlived a Remove.
      {put, {Event::kHit, 1, 0, 2, 3}, {Event::kFrequency, 1, 0, 4, 5}},
      {{Event::kLoadBegin, 0, 1, 0, 1}, {Event::kLoadBegin, 0, 2, 2, 3}},
      {{Event::kLoadBegin, 0, 1, 0, 1}, {Event::kWrite, 0, 0, 2, 3}, {Event::kLoadEnd, 1, 1, 4, 5}},
  };
  for (const auto& history : histories) EXPECT_FALSE(IsLinearizable(history)) << Describe(history);
}

}  // namespace

void MaybeYield() {
  if (journal && journal->random() % 4 == 0) std::this_thread::yield();
}

}  // namespace lfu::test
