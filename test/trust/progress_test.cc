// No call waits for ever, whatever the others do.

#include <gtest/gtest.h>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <latch>
#include <optional>
#include <thread>
#include <vector>

#include "lfu/cache.h"
#include "test/support/harness.h"

namespace lfu::test {
namespace {

using Word = std::uint64_t;
using WordCache = Cache<Word, Word>;

// A value is its own weight.
WordCache Weighted(std::size_t capacity, std::size_t shards) {
  return WordCache({.capacity = capacity,
                    .shards = shards,
                    .weigher = [](Word, Word value) { return value; },
                    .hash_seed = Seed()});
}

// Each reader stays until another has come in, or for a long while, so a lock that let readers
// overtake a waiting writer would never be free. With 80, some have to share a lane.
TEST(ProgressTest, AStreamOfSlowReadersDoesNotStarveAWriter) {
  for (const int readers : {4, 80}) {
    WordCache cache = Weighted(100, 1);
    cache.Put(1, 1);
    std::atomic<int> visits = 0;
    std::atomic<bool> written = false;
    const auto linger = [&](Word) {
      const int mine = ++visits;
      for (int turn = 0; turn < 50 && visits == mine; ++turn) std::this_thread::yield();
    };
    RunThreads(readers + 1, [&](int id) {
      if (id != 0) return Await([&] { return cache.Visit(1, linger) && written; });
      Await([&] { return visits >= readers; });
      cache.Put(2, 1);
      EXPECT_TRUE(cache.Resize(50).ok());  // This waits for the lock in another way.
      written = true;
    });
    EXPECT_TRUE(cache.Contains(2));
  }
}

TEST(ProgressTest, AWordIsReplacedBesideAReaderEvenAfterAStreakOfNewKeys) {
  if (!internal::IsWord<Word>()) GTEST_SKIP() << "this library has no std::atomic_ref";
  WordCache cache(100);
  for (Word key = 0; key < 50; ++key) cache.Put(key, 1);
  cache.Put(1, 2);  // It expects a new key, so it shuts readers out, and learns better.
  std::atomic<bool> reading = false;
  std::atomic<bool> written = false;
  bool held_up = true;
  std::jthread reader([&] {
    cache.Visit(0, [&](Word) {
      reading = true;
      Await([&] { return written || TestAccess::IsAwaited(cache); });
      held_up = !written;
    });
  });
  Await([&] { return reading.load(); });
  cache.Put(1, 3);
  written = true;
  reader.join();
  EXPECT_FALSE(held_up);
  EXPECT_EQ(cache.Peek(1), 3);
}

TEST(ProgressTest, WritersThatEachHoldAShardAndNeedAllTheOthersAllFinish) {
  constexpr int kShards = 4;
  constexpr Word kCapacity = 8;
  for (const bool replacing : {false, true}) {
    for (int round = 0; round < 20; ++round) {
      WordCache cache = Weighted(kCapacity, kShards);
      for (std::size_t shard = 0; shard < kShards; ++shard) {
        cache.Put(KeysOfShard(cache, shard, 1)[0], 2);
      }
      std::latch all_locked(kShards);
      RunThreads(kShards, [&](int id) {
        const Word key = KeysOfShard(cache, static_cast<std::size_t>(id), 2)[replacing ? 0 : 1];
        cache.Compute(key, [&](const Word*) {
          all_locked.arrive_and_wait();
          return std::optional(kCapacity);
        });
      });
      ASSERT_EQ(cache.Values(), std::vector{kCapacity});
      ASSERT_TRUE(IsConsistent(cache));
    }
  }
}

TEST(ProgressTest, AWriteThatAResizeHasMadeTooHeavyIsRefused) {
  for (const bool replacing : {false, true}) {
    for (int round = 0; round < 50; ++round) {
      WordCache cache = Weighted(8, 2);
      const Word key = KeysOfShard(cache, 0, 1)[0];
      if (replacing) cache.Put(key, 1);
      const Word other = KeysOfShard(cache, 1, 1)[0];
      cache.Put(other, 4);
      // The write queues behind a reader of the other shard, and the Resize queues behind it.
      std::latch reading(3);
      RunThreads(3, [&](int id) {
        if (id == 0) {
          cache.Visit(other, [&](Word) {
            reading.arrive_and_wait();
            std::this_thread::yield();
          });
          return;
        }
        reading.arrive_and_wait();
        if (id == 1) cache.Put(key, 8);
        if (id == 2) cache.Resize(4).IgnoreError();
      });
      ASSERT_FALSE(cache.Contains(key));
      ASSERT_TRUE(IsConsistent(cache));
    }
  }
}

}  // namespace
}  // namespace lfu::test
