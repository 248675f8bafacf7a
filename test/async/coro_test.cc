// lfu::Await, under the least task type that there can be.

#include "lfu/coro.h"

#include <atomic>
#include <coroutine>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <stdexcept>
#include <string>
#include <string_view>
#include <thread>
#include <utility>

#include "absl/status/status.h"
#include "gtest/gtest.h"
#include "test/async/loads.h"
#include "test/support/harness.h"
#include "test/support/heap.h"

namespace lfu::test {
namespace {

// Starts at once, and is destroyed with its Task, finished or not.
class Task {
 public:
  // The language names these, and calls them on an object.
  // NOLINTBEGIN(readability-identifier-naming, readability-convert-member-functions-to-static)
  struct promise_type {
    Task get_return_object() { return Task(*this); }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() { thrown = std::current_exception(); }
    std::exception_ptr thrown;
  };
  // NOLINTEND(readability-identifier-naming, readability-convert-member-functions-to-static)

  Task(Task&& other) noexcept : coroutine_(std::exchange(other.coroutine_, nullptr)) {}
  ~Task() {
    if (coroutine_) coroutine_.destroy();
  }

  bool done() const { return coroutine_.done(); }
  std::exception_ptr thrown() const { return coroutine_.promise().thrown; }

 private:
  explicit Task(promise_type& promise)
      : coroutine_(std::coroutine_handle<promise_type>::from_promise(promise)) {}

  std::coroutine_handle<promise_type> coroutine_;
};

Task Fetch(IntCache& cache, Start start, Result& result, std::function<void()> then = nullptr) {
  result = co_await lfu::Await(cache, "key", start);
  if (then) then();
}

using CoroTest = AdapterTest;

TEST_F(CoroTest, AHitDoesNotSuspendAndAllocatesNothing) {
  const std::string key(100, 'k');
  cache->Put(key, 7);
  const Start start = [ballast = key](const std::string&, const Completion<int>&) {
    ADD_FAILURE() << ballast;
  };
  int sum = 0;
  const auto hits = [&](int pairs) -> Task {
    for (int i = 0; i < pairs; ++i) {
      Result result = co_await lfu::Await(*cache, key, start);
      sum += *result;
      result = co_await lfu::Await(*cache, std::string_view(key), start);
      sum += *result;
    }
  };
  EXPECT_TRUE(hits(5000).done());                    // The log of hits grows to its full size.
  EXPECT_LE(AllocationsOf([&] { hits(1000); }), 1);  // The coroutine's frame.
  EXPECT_EQ(sum, 7 * 12000);
  EXPECT_EQ(cache->Metrics().hits, 12000);
}

TEST_F(CoroTest, WaitersShareOneLoadAndResumeOnTheThreadThatFinishesIt) {
  Result first;
  Result second;
  std::set<std::thread::id> threads;
  const auto note = [&] { threads.insert(std::this_thread::get_id()); };
  const Task leader = Fetch(*cache, Held(), first, note);
  const Task waiter = Fetch(*cache, Held(), second, note);
  ASSERT_EQ(loads.size(), 1);
  EXPECT_FALSE(leader.done() || waiter.done());

  std::thread finisher([&] { loads[0].Finish(7); });
  const std::set<std::thread::id> wanted = {finisher.get_id()};
  finisher.join();
  EXPECT_EQ(threads, wanted);
  EXPECT_EQ(first, Result(7));
  EXPECT_EQ(second, Result(7));
  EXPECT_EQ(cache->Peek("key"), 7);
}

TEST_F(CoroTest, HitsAndLoadsThatFinishAtOnceUseAConstantStack) {
  cache->Put("hit", 1);
  const Start fail = AtOnce(absl::NotFoundError("none"));  // So that each is a load.
  std::set<std::uintptr_t> positions;
  const auto loop = [&]() -> Task {
    for (int i = 0; i < kManyAwaits; ++i) {
      const Result hit = co_await lfu::Await(*cache, "hit", fail);
      const Result miss = co_await lfu::Await(*cache, "miss", fail);
      if (hit.ok() && !miss.ok()) positions.insert(StackPosition());
    }
  };
  EXPECT_TRUE(loop().done());
  EXPECT_EQ(positions.size(), 1);
  EXPECT_EQ(cache->Metrics().loads, kManyAwaits);
}

TEST_F(CoroTest, LoadsThatFinishLaterUseAConstantStack) {
  const Start start = Held();
  std::set<std::uintptr_t> positions;
  const auto loop = [&]() -> Task {
    for (int i = 0; i < 1000; ++i) {
      const Result result = co_await lfu::Await(*cache, "key", start);
      if (absl::IsNotFound(result.status())) positions.insert(StackPosition());
    }
  };
  const Task task = loop();
  while (!loads.empty()) std::exchange(loads, {})[0].Finish(absl::NotFoundError("none"));
  EXPECT_TRUE(task.done());
  EXPECT_EQ(positions.size(), 1);
}

TEST_F(CoroTest, AnAwaiterKeepsItsTemporariesAndCanBeMoved) {
  Result result;
  const auto later = [&]() -> Task {
    auto made = lfu::Await(*cache, std::string(100, 'k'),
                           [value = std::make_unique<int>(7)](const std::string& /*key*/,
                                                              const Completion<int>& completion) {
                             completion.Finish(*value);
                           });
    auto moved = std::move(made);
    EXPECT_EQ(cache->Metrics().misses, 0);
    result = co_await moved;
  };
  EXPECT_TRUE(later().done());
  EXPECT_EQ(result, Result(7));
  EXPECT_EQ(cache->Peek(std::string(100, 'k')), 7);
}

TEST_F(CoroTest, ACoroutineDestroyedWhileItWaitsLeavesTheLoadToOthers) {
  Result dropped;
  Result kept;
  std::optional<Task> leader(Fetch(*cache, Held(), dropped, [] { ADD_FAILURE(); }));
  const Task waiter = Fetch(*cache, Held(), kept);
  leader.reset();
  EXPECT_FALSE(waiter.done());
  loads.at(0).Finish(7);
  EXPECT_EQ(kept, Result(7));
  EXPECT_EQ(cache->Peek("key"), 7);
}

TEST_F(CoroTest, AWaiterMayDestroyTheOtherWaitersOfItsLoad) {
  Result result;
  int resumed = 0;
  std::optional<Task> tasks[2];
  for (const int i : {0, 1}) {
    tasks[i].emplace(Fetch(*cache, Held(), result, [&, i] {
      ++resumed;
      tasks[1 - i].reset();
    }));
  }
  loads.at(0).Finish(7);
  EXPECT_EQ(resumed, 1);
}

TEST_F(CoroTest, AWaiterTakesOverFromALeaderWhoseFailureIsItsOwn) {
  Result first;
  Result second;
  const Task leader = Fetch(*cache, Held(), first);
  const Task waiter = Fetch(*cache, AtOnce(7), second);
  loads.at(0).Finish(CallerOnly(absl::CancelledError("gone")));
  EXPECT_TRUE(absl::IsCancelled(first.status()));
  EXPECT_EQ(second, Result(7));
}

TEST_F(CoroTest, ADroppedCompletionGivesAbortedAndADestroyedCacheCancelled) {
  Result result;
  const Task dropped = Fetch(*cache, Held(), result);
  loads.clear();
  EXPECT_TRUE(absl::IsAborted(result.status()));

  const Task orphan = Fetch(*cache, Held(), result);
  cache.reset();
  EXPECT_TRUE(orphan.done());
  loads.at(0).Finish(7);
  EXPECT_TRUE(absl::IsCancelled(result.status()));
}

TEST_F(CoroTest, WhatStartThrowsIsThrownFromTheAwait) {
  Result result;
  const Start start = [&](const std::string& /*key*/, const Completion<int>& completion) {
    loads.push_back(completion);
    throw std::runtime_error("no route");
  };
  const Task task = Fetch(*cache, start, result);
  ASSERT_TRUE(task.done() && task.thrown());
  EXPECT_THROW(std::rethrow_exception(task.thrown()), std::runtime_error);
  loads.at(0).Finish(7);
  EXPECT_FALSE(result.ok());
}

// With `throws`, the awaiter may be unwound while the other thread is finishing.
TEST_F(CoroTest, AFinishThatRacesWithSuspensionResumesOnce) {
  for (int round = 0; round < 600; ++round) {
    const bool throws = round % 2 == 1;
    std::thread finisher;
    std::atomic<bool> ready = false;
    const Start start = [&](const std::string& /*key*/, const Completion<int>& completion) {
      finisher = std::thread([&, completion] {
        ready = true;
        completion.Finish(round);
      });
      while (!ready) std::this_thread::yield();
      if (throws) throw std::runtime_error("late");
    };
    Result result;
    int resumed = 0;
    const Task task = Fetch(*cache, start, result, [&] { ++resumed; });
    finisher.join();
    ASSERT_TRUE(task.done());
    ASSERT_EQ(resumed, task.thrown() ? 0 : 1);
    ASSERT_TRUE(task.thrown() ? throws : result == Result(round));
    cache->Remove("key");
  }
}

}  // namespace
}  // namespace lfu::test
