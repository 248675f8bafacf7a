// The calls that go through the whole cache in batches, and what may happen between two batches.

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <random>
#include <stdexcept>
#include <thread>
#include <utility>
#include <vector>

#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/support/harness.h"
#include "test/support/recorder.h"

namespace lfu::test {
namespace {

using IntCache = Cache<int, int>;

// Enough for several batches in every shard.
constexpr int kMany = 8000;
constexpr Duration kTtl(10);

// A call that is nested in over 32 callbacks leaves its notices to an outer one.
constexpr int kShallow = 34;

struct Emptier {
  const char* name;
  void (*call)(IntCache&, FakeClock&);
};

// Each removes every entry that has kTtl, or all but one.
constexpr Emptier kEmptiers[] = {
    {"Clear", [](IntCache& cache, FakeClock&) { cache.Clear(); }},
    {"Resize", [](IntCache& cache, FakeClock&) { cache.Resize(1).IgnoreError(); }},
    {"RemoveIf",
     [](IntCache& cache, FakeClock&) { cache.RemoveIf([](int, int) { return true; }); }},
    {"RemoveKeysIf",
     [](IntCache& cache, FakeClock&) { cache.RemoveKeysIf([](int) { return true; }); }},
    {"CleanUp", [](IntCache& cache, FakeClock& clock) {
       clock.Advance(kTtl);
       cache.CleanUp();
     }}};

class WholeCacheTest : public LayoutTest {
 protected:
  // Starts again, with keys from 0 that each have the value 0 and kTtl.
  void Fill(int entries, int capacity = 4 * kMany) {
    const auto on_removal = [this](int key, int value, RemovalCause cause) {
      if (listener_) listener_(key, value, cause);
    };
    cache_ = IntCache(InLayout<int, int>({.capacity = static_cast<std::size_t>(capacity),
                                          .on_removal = on_removal,
                                          .clock = clock_.Reader()}));
    for (int key = 0; key < entries; ++key) cache_.Put(key, 0, kTtl);
  }

  // Has the listener do `work`, and returns how deeply it was nested during `call`.
  int DepthOf(const std::function<void(int key)>& work, const std::function<void()>& call) {
    int depth = 0;
    int deepest = 0;
    listener_ = [&](int key, int value, RemovalCause) {
      deepest = std::max(deepest, ++depth);
      if (value == 0 && depth < 100) work(key);
      --depth;
    };
    call();
    listener_ = nullptr;
    return deepest;
  }

  FakeClock clock_;
  std::function<void(int, int, RemovalCause)> listener_;
  IntCache cache_{1};
};
LFU_OVER_ALL_LAYOUTS(WholeCacheTest);

TEST_P(WholeCacheTest, ForEachMeetsEachLiveEntryOnceAndCountsNothing) {
  Fill(kMany);
  for (int key = 0; key < kMany; key += 2) cache_.Put(key, key + 1);
  clock_.Advance(kTtl);
  const std::uint64_t frequency = cache_.GetFreq(0);
  std::vector<int> sums(kMany);
  std::as_const(cache_).ForEach([&](const int& key, const int& value) {
    sums.at(static_cast<std::size_t>(key)) += value + 1;
  });
  for (std::size_t key = 0; key < kMany; ++key) ASSERT_EQ(sums[key], key % 2 == 0 ? key + 2 : 0);
  EXPECT_EQ(cache_.GetFreq(0), frequency);
  EXPECT_EQ(cache_.Metrics().hits + cache_.Metrics().misses, 0);
}

TEST_P(WholeCacheTest, RemoveKeysIfRemovesExactlyTheLiveMatches) {
  Fill(1);
  for (int key = 1; key < kMany; ++key) cache_.Put(key, -key);
  clock_.Advance(kTtl);
  Recorder heard;
  listener_ = heard.Listener();
  EXPECT_EQ(cache_.RemoveKeysIf([](int key) { return key % 3000 == 0; }), 2);
  cache_.CleanUp();
  EXPECT_EQ(heard.TakeSorted(), "0=0 expired, 3000=-3000 removed, 6000=-6000 removed");
  EXPECT_EQ(cache_.RemoveKeysIf([](int key) { return key != 9; }), kMany - 4);
  EXPECT_EQ(cache_.Keys(), std::vector{9});
  EXPECT_TRUE(IsConsistent(cache_));
}

TEST_P(WholeCacheTest, AFunctionThatThrowsInALaterBatchLeavesTheCacheUsable) {
  Fill(kMany);
  std::size_t heard = 0;
  listener_ = [&](int, int, RemovalCause) { ++heard; };
  int calls = 0;
  const auto fail = [&](auto...) {
    return ++calls % 2001 != 0 || (throw std::runtime_error(""), true);
  };
  EXPECT_THROW(cache_.ForEach(fail), std::runtime_error);
  EXPECT_THROW(cache_.RemoveKeysIf(fail), std::runtime_error);
  EXPECT_THROW(cache_.RemoveIf(fail), std::runtime_error);
  EXPECT_EQ(heard, 4000);
  EXPECT_EQ(cache_.Len(), kMany - 4000);
  EXPECT_TRUE(IsUnlocked(cache_));
  for (int key = 0; key < kMany; ++key) cache_.Remove(key);
  EXPECT_EQ(heard, kMany);
  EXPECT_TRUE(IsConsistent(cache_));
}

TEST_P(WholeCacheTest, ACallbackThatThrowsHidesNoNoticeOfALaterBatch) {
  for (const Emptier& emptier : kEmptiers) {
    Fill(kMany);
    std::size_t heard = 0;
    listener_ = [&](int, int, RemovalCause) {
      if (++heard == 1) throw std::runtime_error("first");
      if (heard == kMany / 2) throw std::logic_error("later");
    };
    EXPECT_THROW(emptier.call(cache_, clock_), std::runtime_error) << emptier.name;
    EXPECT_LE(cache_.Len(), 1) << emptier.name;
    EXPECT_EQ(heard + cache_.Len(), kMany) << emptier.name;
    EXPECT_TRUE(IsConsistent(cache_)) << emptier.name;
  }
}

// Removals move other entries about, and insertions reuse their places.
TEST_P(WholeCacheTest, RemoveIfMeetsAnUnchangedEntryOnceWhateverItsCallbackDoesToTheOthers) {
  std::mt19937_64 random(Seed());
  for (const int capacity : {kMany, 4 * kMany}) {
    Fill(kMany, capacity);
    std::vector<int> met(kMany);
    std::vector<bool> left(kMany);
    bool nested = false;
    int fresh = kMany;
    listener_ = [&](int key, int, RemovalCause) {
      if (key < kMany) left[static_cast<std::size_t>(key)] = true;
      if (std::exchange(nested, true)) return;
      cache_.Remove(static_cast<int>(random() % kMany));
      for (auto puts = random() % 7; puts != 0; --puts) cache_.Put(fresh++, 1);
      nested = false;
    };
    cache_.RemoveIf([&](int key, int) {
      if (key < kMany) ++met[static_cast<std::size_t>(key)];
      return key % 8 == 0;
    });
    for (std::size_t key = 0; key < kMany; ++key) {
      ASSERT_TRUE(met[key] == 1 || (met[key] == 0 && left[key])) << key << " " << met[key];
    }
    EXPECT_TRUE(IsConsistent(cache_));
  }
}

TEST_P(WholeCacheTest, AnUnchangedEntryIsMetOnceWhileAnotherThreadWrites) {
  Fill(kMany);
  std::atomic<bool> done = false;
  std::atomic<int> writes = 0;
  RunThreads(3, [&](int id) {
    if (id == 0) {
      for (std::mt19937_64 random(Seed()); !done; ++writes) {
        const int odd = static_cast<int>(random() % kMany) | 1;
        if (!cache_.Remove(odd)) cache_.Put(odd, 1);
      }
      return;
    }
    Await([&] { return writes != 0; });
    std::vector<int> met(kMany);
    const auto meet = [&](int key, auto...) { return ++met[static_cast<std::size_t>(key)] < 0; };
    cache_.ForEach(meet);
    cache_.RemoveIf(meet);
    cache_.RemoveKeysIf(meet);
    for (const int key : cache_.Keys()) meet(key);
    done = true;
    for (std::size_t key = 0; key < kMany; key += 2) ASSERT_EQ(met[key], 4) << key;
  });
  EXPECT_TRUE(IsConsistent(cache_));
}

TEST_P(WholeCacheTest, TheStackStaysShallowWhenEachReplacementCausesAnother) {
  Fill(0);
  constexpr int kEntries = 1000;
  for (int key = 0; key < kEntries; ++key) cache_.Put(key, 0);
  const auto replace_next = [&](int key) { cache_.Put(key + 1, 1); };
  EXPECT_LE(DepthOf(replace_next, [&] { cache_.Put(0, 1); }), kShallow);
  EXPECT_TRUE(cache_.Values() == std::vector<int>(kEntries + 1, 1));
}

TEST(DeepCallbackTest, TheStackStaysShallowWhenWordsAreSwappedOrRemovedInAChain) {
  constexpr int kEntries = 1000;
  for (const bool removes : {false, true}) {
    int depth = 0;
    int deepest = 0;
    int heard = 0;
    Cache<int, int> cache(1);
    const auto touch = [&](int key) {
      EXPECT_TRUE(removes ? cache.Remove(key) == 0 : !cache.Put(key, 1));
    };
    const auto listen = [&](int key, int /*value*/, RemovalCause /*cause*/) {
      deepest = std::max(deepest, ++depth);
      if (++heard < kEntries) touch(key + 1);
      --depth;
    };
    cache = Cache<int, int>({.capacity = kEntries, .on_removal = listen});
    for (int key = 0; key < kEntries; ++key) cache.Put(key, 0);
    touch(0);
    EXPECT_EQ(heard, kEntries);
    EXPECT_LE(deepest, 40);
  }
}

// The lock favours those who wait, but not one that has lost its CPU, so this may take a few tries.
TEST_P(WholeCacheTest, AReaderOrWriterThatWaitsGetsInBeforeTheShardIsDone) {
  Fill(kMany);
  const std::function<void(const std::function<bool(int, int)>&)> sweeps[] = {
      [&](const auto& f) { cache_.RemoveIf(f); }, [&](const auto& f) { cache_.ForEach(f); }};
  for (const auto& sweep : sweeps) {
    for (const bool writes : {false, true}) {
      Await([&] {
        std::atomic<bool> got_in = false;
        bool in_time = false;
        std::jthread other;
        const auto call = [&] {
          const int key = KeysOfShard(cache_, 0, 1)[0];
          if (writes) cache_.Compute(key, [&](const int*) { return got_in = true; });
          if (!writes) cache_.Visit(key, [&](int) { got_in = true; });
        };
        sweep([&](int key, int) {
          if (!other.joinable()) {
            other = std::jthread(call);
            Await([&] { return got_in || TestAccess::IsAwaited(cache_); });
          }
          in_time = in_time || (got_in && ShardOf(cache_, key) == 0);
          return false;
        });
        return in_time;
      });
    }
  }
}

TEST_P(WholeCacheTest, TheyEndHoweverMuchIsInsertedMeanwhile) {
  for (const Emptier& emptier : kEmptiers) {
    Fill(kMany / 4);
    constexpr int kGiveUp = 20 * kMany;
    int fresh = kMany;
    bool nested = false;
    listener_ = [&](int, int, RemovalCause) {
      if (std::exchange(nested, true)) return;
      for (int put = 0; put < 2 && fresh < kGiveUp; ++put) cache_.Put(fresh++, 1, kTtl);
      clock_.Advance(kTtl / 2);  // So that CleanUp always has more to find.
      nested = false;
    };
    emptier.call(cache_, clock_);
    EXPECT_LT(fresh, kGiveUp) << emptier.name;
    EXPECT_LE(cache_.Len(), cache_.Cap()) << emptier.name;
    EXPECT_TRUE(IsConsistent(cache_)) << emptier.name;
  }
}

TEST_P(WholeCacheTest, WhatACallbackStoresDuringClearStays) {
  for (const int offset :
       {0, 1, kMany}) {  // Its own key, one that may be yet to go, and a new one.
    Fill(kMany);
    std::size_t heard = 0;
    listener_ = [&](int key, int value, RemovalCause) {
      ++heard;
      if (value == 0) cache_.Put(key + offset, 1);
    };
    cache_.Clear();
    EXPECT_EQ(heard, kMany) << offset;
    EXPECT_TRUE(cache_.Values() == std::vector<int>(kMany, 1)) << offset << " " << cache_.Len();
    EXPECT_TRUE(IsConsistent(cache_));
  }
}

TEST_P(WholeCacheTest, RemoveIfDoesNotMeetAgainAKeyThatItsCallbackPutBack) {
  Fill(kMany);
  int puts = 0;
  listener_ = [&](int key, int value, RemovalCause) {
    if (++puts <= 2 * kMany) cache_.Put(key, value + 1);
  };
  EXPECT_EQ(cache_.RemoveIf([](int, int) { return true; }), kMany);
  EXPECT_EQ(cache_.RemoveKeysIf([](int) { return true; }), kMany);
  EXPECT_TRUE(cache_.Values() == std::vector<int>(kMany, 2));
}

TEST_P(WholeCacheTest, OneMayBeCalledFromTheCallbackOfAnother) {
  for (const Emptier& outer : kEmptiers) {
    for (const Emptier& inner : kEmptiers) {
      Fill(kMany / 4);
      std::vector<int> heard(kMany / 4);
      int notices = 0;
      listener_ = [&](int key, int, RemovalCause) {
        ++heard[static_cast<std::size_t>(key)];
        if (++notices == 10) inner.call(cache_, clock_);
      };
      outer.call(cache_, clock_);
      ASSERT_LE(cache_.Len(), 1) << outer.name << " " << inner.name;
      ASSERT_TRUE(IsConsistent(cache_)) << outer.name << " " << inner.name;
      cache_.Clear();
      ASSERT_EQ(std::count(heard.begin(), heard.end(), 1), kMany / 4);
    }
  }
}

TEST_P(WholeCacheTest, TheStackStaysShallowWhenManyExpireTogetherAndTheCallbackUsesTheCache) {
  const std::function<void(int)> uses[] = {
      [&](int key) { cache_.Put(key, 1); }, [&](int key) { cache_.Put(key + kMany, 1, kTtl); },
      [&](int key) { cache_.Get(key); }, [&](int key) { cache_.PutIfAbsent(key, 1); },
      [&](int key) { cache_.Remove(key); },
      [&](int key) { cache_.Compute(key, [](const int*) { return 1; }); },
      [&](int key) { cache_.GetOrLoad(key, [](int) { return 1; }).IgnoreError(); },
      // These meet another entry that has expired, whose callback meets the next.
      [&](int key) { cache_.Get(key + 1); }, [&](int key) { cache_.Put(key + 1, 1); }};
  constexpr int kEntries = kMany / 8;
  for (const auto& use : uses) {
    for (const bool at_once : {false, true}) {
      Fill(kEntries, kEntries);
      clock_.Advance(kTtl);
      const int depth = DepthOf(use, [&] {
        for (int key = 0; key < kEntries && !at_once; ++key) cache_.Put(-1, 1);
        cache_.CleanUp();
      });
      EXPECT_LE(depth, kShallow) << "use " << &use - uses << ", at once " << at_once;
      EXPECT_GE(cache_.Metrics().expirations, kEntries);
    }
  }
}

TEST_P(WholeCacheTest, TheStackStaysShallowWhenTheCallbackOfAWholeCacheCallWrites) {
  for (const Emptier& emptier : kEmptiers) {
    Fill(kMany / 4, kMany / 4);
    const int depth =
        DepthOf([&](int key) { cache_.Put(key, 1); }, [&] { emptier.call(cache_, clock_); });
    EXPECT_LE(depth, kShallow) << emptier.name;
  }
}

}  // namespace
}  // namespace lfu::test
