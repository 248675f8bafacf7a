// pthread_cancel unwinds a thread through whichever call of the cache's it is in. The thread must
// end, and leave a cache that the others can use.

#include <pthread.h>

#include <atomic>
#include <cstddef>
#include <exception>
#include <functional>
#include <span>
#include <thread>
#include <utility>
#include <vector>

#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/support/harness.h"

namespace lfu::test {
namespace {

using IntCache = Cache<int, int>;
using Call = std::function<void()>;

// AddressSanitizer does not notice a cancellation, and would find the frames that it unwinds still
// poisoned. A throw makes it clear them.
void ForgetTheStack() {
  Thrown([] { throw std::exception(); });
}

int CancelThisThread() {
  ForgetTheStack();
  pthread_cancel(pthread_self());
  pthread_testcancel();
  return 0;
}

// Runs `call` on a thread of its own, and returns whether that ended without its return.
bool IsCancelled(const Call& call) {
  bool returned = false;
  std::thread([&] {
    call();
    returned = true;
  }).join();
  return !returned;
}

int Seven(int /*key*/) { return 7; }

class CancellationTest : public testing::Test {
 protected:
  void Make(Options<int, int> options) {
    options.capacity = 3;
    options.clock = clock_.Reader();
    cache_ = IntCache(std::move(options));
  }

  void ExpectUsable() {
    ASSERT_TRUE(IsUnlocked(cache_));
    EXPECT_TRUE(IsConsistent(cache_));
    cache_.Remove(1);
    EXPECT_EQ(cache_.GetOrLoad(1, Seven).value_or(0), 7);
    EXPECT_EQ(cache_.Peek(1), 7);
  }

  FakeClock clock_;
  IntCache cache_{3};
};

TEST_F(CancellationTest, InALoaderItEndsTheThreadAndWakesTheWaitersWithAnError) {
  std::thread waiter;
  absl::Status woken;
  const auto load = [&](int key) {
    waiter = std::thread([&, key] { woken = cache_.GetOrLoad(key, Seven).status(); });
    AwaitWaiters(cache_, key, 1);
    return CancelThisThread();
  };
  const auto start = [&](int key, const Completion<int>& done) { done.Finish(load(key)); };
  const auto load_many = [&](std::span<const int> keys) {
    return std::vector{std::pair(keys[0], load(keys[0]))};
  };
  const Call calls[] = {[&] { cache_.GetOrLoad(1, load).IgnoreError(); },
                        [&] { cache_.GetOrLoad(1, start).IgnoreError(); },
                        [&] { cache_.GetOrLoadAsync(1, start, [](const absl::StatusOr<int>&) {}); },
                        [&] { cache_.Refresh(1, load); },
                        [&] {
                          cache_.GetOrLoadMany(std::vector{1, 2}, load_many);
                        }};
  for (const Call& call : calls) {
    SCOPED_TRACE(&call - calls);
    Make({});
    EXPECT_TRUE(IsCancelled(call));
    waiter.join();
    EXPECT_FALSE(woken.ok());
    EXPECT_EQ(cache_.Len(), 0);
    EXPECT_EQ(cache_.GetOrLoad(2, Seven).value_or(0), 7);
    ExpectUsable();
  }
}

TEST_F(CancellationTest, InARefreshItKeepsTheOldValueAndALaterRefreshWorks) {
  Make({.refresh_after_write = Duration(10)});
  cache_.Put(1, 5);
  clock_.Advance(Duration(10));
  EXPECT_TRUE(IsCancelled(
      [&] { cache_.GetOrLoad(1, [](int) { return CancelThisThread(); }).IgnoreError(); }));
  EXPECT_EQ(cache_.Peek(1), 5);
  clock_.Advance(Duration(10));
  EXPECT_EQ(cache_.GetOrLoad(1, Seven).value_or(0), 7);
  ExpectUsable();
}

TEST_F(CancellationTest, InOnRefreshFailureItLeavesNoLoadBehind) {
  Make({.on_refresh_failure = [](int, const absl::Status&) {
    CancelThisThread();
    return StaleValue::kKeep;
  }});
  cache_.Put(1, 5);
  const auto fail = [](int) -> absl::StatusOr<int> { return absl::UnavailableError("down"); };
  EXPECT_TRUE(IsCancelled([&] { cache_.Refresh(1, fail); }));
  cache_.Refresh(1, Seven);
  EXPECT_EQ(cache_.Peek(1), 7);
  ExpectUsable();
}

TEST_F(CancellationTest, InACallbackItEndsTheThreadAndNoEntryLeavesUnreported) {
  const Call calls[] = {[&] { cache_.Put(1, 1); },
                        [&] { cache_.Put(9, 1); },
                        [&] { cache_.Remove(1); },
                        [&] { cache_.Compute(9, [](const int*) { return 1; }); },
                        [&] { cache_.GetOrLoad(9, Seven).IgnoreError(); },
                        [&] { cache_.RemoveIf([](int, int) { return true; }); },
                        [&] { cache_.Resize(1).IgnoreError(); },
                        [&] { cache_.Clear(); },
                        [&] {
                          clock_.Advance(Duration(10));
                          cache_.CleanUp();
                        }};
  for (const Call& call : calls) {
    SCOPED_TRACE(&call - calls);
    int old_values = 0;
    Make({.on_removal = [&](int, int value, RemovalCause) {
      if (value == 0 && ++old_values == 1) CancelThisThread();
    }});
    for (const int key : {1, 2, 3}) cache_.Put(key, 0, Duration(10));
    EXPECT_TRUE(IsCancelled(call));
    ExpectUsable();
    cache_.Clear();
    EXPECT_EQ(old_values, 3);
  }
}

TEST_F(CancellationTest, InOnEvictItHidesNothingFromOnRemoval) {
  int heard = 0;
  Make({.on_evict = [&](int, int) { CancelThisThread(); },
        .on_removal = [&](int, int, RemovalCause) { ++heard; }});
  cache_.Put(1, 0);
  EXPECT_TRUE(IsCancelled([&] { cache_.Remove(1); }));
  EXPECT_EQ(heard, 1);
}

TEST_F(CancellationTest, OfAShrinkingResizeItLeavesTheCacheWithinItsCapacity) {
  constexpr int kEntries = 2000;  // More than one batch.
  std::size_t heard = 0;
  Make({.on_evict = [&](int, int) {
    if (++heard == 1) CancelThisThread();
  }});
  ASSERT_TRUE(cache_.Resize(kEntries).ok());
  for (int key = 0; key < kEntries; ++key) cache_.Put(key, 0);
  EXPECT_TRUE(IsCancelled([&] { cache_.Resize(1).IgnoreError(); }));
  EXPECT_LE(cache_.Len(), cache_.Cap());
  EXPECT_EQ(heard + cache_.Len(), kEntries);
  ExpectUsable();
}

TEST_F(CancellationTest, InAFunctionUnderALockItUnlocks) {
  const auto cancel = [](auto...) { return CancelThisThread() == 0; };
  const Call calls[] = {[&] { cache_.Visit(1, cancel); },
                        [&] { cache_.Compute(1, [](const int*) { return CancelThisThread(); }); },
                        [&] { cache_.ForEach(cancel); },
                        [&] { cache_.RemoveIf(cancel); },
                        [&] { cache_.RemoveKeysIf(cancel); },
                        [&] { cache_.Compute(1, [](const int*) { return -1; }); },
                        [&] { cache_.GetOrLoad(2, [](int) { return -1; }).IgnoreError(); }};
  for (const Call& call : calls) {
    SCOPED_TRACE(&call - calls);
    Make({.weigher = [](int, int value) { return value < 0 ? CancelThisThread() : 1; }});
    cache_.Put(1, 5);
    EXPECT_TRUE(IsCancelled(call));
    EXPECT_EQ(cache_.Values(), std::vector{5});
    EXPECT_EQ(cache_.GetOrLoad(2, Seven).value_or(0), 7);
    ExpectUsable();
  }
}

TEST_F(CancellationTest, OfAWaiterItLeavesTheLoadToFinish) {
#if defined(__SANITIZE_ADDRESS__)
  GTEST_SKIP() << "AddressSanitizer cannot follow a cancellation from inside a wait";
#endif
  std::thread waiter;
  const auto load = [&](int key) {
    waiter = std::thread([&, key] { cache_.GetOrLoad(key, Seven).IgnoreError(); });
    AwaitWaiters(cache_, key, 1);
    pthread_cancel(waiter.native_handle());
    waiter.join();
    return 5;
  };
  EXPECT_EQ(cache_.GetOrLoad(1, load).value_or(0), 5);
  EXPECT_EQ(cache_.Peek(1), 5);
  ExpectUsable();
}

// As with a mutex, or a wait that sleeps would unwind from the middle of taking the lock.
TEST_F(CancellationTest, WaitingForALockIsNoPointOfCancellation) {
  const Call calls[] = {[&] { cache_.Get(1); }, [&] { cache_.Put(2, 1); }, [&] { cache_.Clear(); }};
  const auto hold = [&](const Call& meanwhile, bool exclusively) {
    if (exclusively) {
      cache_.Compute(1, [&](const int*) { return meanwhile(), 1; });
    } else {
      cache_.Visit(1, [&](int) { meanwhile(); });
    }
  };
  for (const bool exclusively : {false, true}) {
    for (const Call& call : calls) {
      Make({});
      cache_.Put(1, 1);
      std::atomic<bool> returned = false;
      std::thread other;
      const Call contend = [&] {
        other = std::thread([&] {
          pthread_cancel(pthread_self());
          call();
          returned = true;
        });
        Await([&] { return returned || TestAccess::IsAwaited(cache_); });
        for (int turn = 0; turn < 2000; ++turn) std::this_thread::yield();  // Until it sleeps.
      };
      hold(contend, exclusively);
      other.join();
      EXPECT_TRUE(returned) << &call - calls << " " << exclusively;
      ExpectUsable();
    }
  }
}

}  // namespace
}  // namespace lfu::test
