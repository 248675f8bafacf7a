// A cache that is used while threads, or the program, start and end.

#include <gtest/gtest.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <thread>

#include "lfu/cache.h"

namespace lfu::test {
namespace {

Cache<std::uint64_t, std::uint64_t> global_cache(16);

// Makes two hits on key 1, and evicts, as it is destroyed.
struct LastUser {
  ~LastUser() {
    global_cache.Get(1);
    global_cache.Get(1);
    for (std::uint64_t key = 2; key < 40; ++key) global_cache.Put(key, key);
    if (announces) std::fprintf(stderr, "[%d]", static_cast<int>(global_cache.GetFreq(1)));
  }

  bool announces = false;
};

LastUser global_user;

TEST(LifetimeTest, AThreadLocalDestructorMayUseTheCacheAndItsHitsCount) {
  global_cache.Clear();
  global_cache.Put(1, 1);
  for (const bool used_before : {false, true}) {
    std::thread([used_before] {
      thread_local const LastUser user;
      if (used_before) global_cache.Get(1);
    }).join();
  }
  EXPECT_EQ(global_cache.GetFreq(1), 6);
}

TEST(LifetimeDeathTest, AGlobalCacheWorksUntilTheProgramHasExited) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto use_and_exit = [] {
    thread_local const LastUser user{.announces = true};
    global_user.announces = true;
    global_cache.Put(1, 1);
    std::exit(0);  // NOLINT(concurrency-mt-unsafe): one thread.
  };
  EXPECT_EXIT(use_and_exit(), testing::ExitedWithCode(0), R"(\[3\]\[5\])");
}

}  // namespace
}  // namespace lfu::test
