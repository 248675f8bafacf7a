// lfu::AsyncGetOrLoad on real Asio.

#include "lfu/asio.h"

#include <atomic>
#include <cstdint>
#include <exception>
#include <functional>
#include <future>
#include <memory>
#include <optional>
#include <set>
#include <stdexcept>
#include <string>
#include <string_view>
#include <thread>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/match.h"
#include "asio/awaitable.hpp"
#include "asio/bind_cancellation_slot.hpp"
#include "asio/bind_executor.hpp"
#include "asio/cancellation_signal.hpp"
#include "asio/co_spawn.hpp"
#include "asio/io_context.hpp"
#include "asio/post.hpp"
#include "asio/strand.hpp"
#include "asio/use_awaitable.hpp"
#include "asio/use_future.hpp"
#include "gtest/gtest.h"
#include "test/async/loads.h"
#include "test/support/harness.h"

namespace lfu::test {
namespace {

class AsioTest : public AdapterTest {
 protected:
  // Asks for "key" with a handler that runs on the loop, listens to `cancel` and calls `then`.
  void Ask(const Start& start, std::function<void(Result)> then = nullptr) {
    if (!then) then = [this](Result result) { results.push_back(std::move(result)); };
    AsyncGetOrLoad(
        *cache, std::string_view("key"), start,
        asio::bind_executor(*loop, asio::bind_cancellation_slot(cancel.slot(), std::move(then))));
  }

  // The same from a coroutine, which holds `held` while it lives.
  asio::awaitable<void> Fetch(Start start, [[maybe_unused]] std::shared_ptr<int> held = nullptr) {
    Result result = co_await AsyncGetOrLoad(*cache, "key", start, asio::use_awaitable);
    results.push_back(std::move(result));
  }

  void Spawn(asio::awaitable<void> coroutine) {
    const auto check = [](const std::exception_ptr& thrown) { EXPECT_FALSE(thrown); };
    asio::co_spawn(*loop, std::move(coroutine), asio::bind_cancellation_slot(cancel.slot(), check));
  }

  void Poll() {
    loop->restart();
    loop->poll();
  }

  std::vector<Result> results;
  asio::cancellation_signal cancel;
  std::optional<asio::io_context> loop{std::in_place};
};

TEST_F(AsioTest, EvenAHitIsPosted) {
  cache->Put("key", 7);
  asio::post(*loop, [&] {
    Ask(Held());
    EXPECT_TRUE(results.empty());
  });
  loop->run();
  EXPECT_EQ(results, std::vector<Result>{7});
  EXPECT_TRUE(loads.empty());
}

TEST_F(AsioTest, TheLoopHasWorkUntilTheHandlerHasRunOnIt) {
  Spawn(Fetch(Held()));
  Poll();
  EXPECT_FALSE(loop->stopped());
  std::thread([&] { loads.at(0).Finish(7); }).join();
  EXPECT_TRUE(results.empty());
  loop->run();  // It returns, though the test still holds the completion.
  EXPECT_EQ(results, std::vector<Result>{7});
}

TEST_F(AsioTest, WaitersOfOneLoadEachRunOnTheirOwnExecutor) {
  asio::io_context other;
  const auto strand = asio::make_strand(other);
  int value = 0;
  Ask(Held());
  AsyncGetOrLoad(*cache, "key", Held(),
                 asio::bind_executor(strand, [&, add = std::make_unique<int>(1)](Result result) {
                   EXPECT_TRUE(strand.running_in_this_thread());
                   value = *result + *add;
                 }));
  ASSERT_EQ(loads.size(), 1);
  loads[0].Finish(7);
  loop->run();
  EXPECT_EQ(results, std::vector<Result>{7});
  EXPECT_EQ(value, 0);
  other.run();
  EXPECT_EQ(value, 8);
}

TEST_F(AsioTest, AFutureIsATokenToo) {
  std::future<Result> future = AsyncGetOrLoad(*cache, "key", Held(), asio::use_future);
  loads.at(0).Finish(7);
  EXPECT_EQ(future.get(), Result(7));
}

TEST_F(AsioTest, HitsAndLoadsThatFinishAtOnceUseAConstantStack) {
  cache->Put("hit", 1);
  const Start fail = AtOnce(absl::NotFoundError("none"));  // So that each is a load.
  std::set<std::uintptr_t> positions;
  const auto many = [&]() -> asio::awaitable<void> {
    for (int i = 0; i < kManyAwaits; ++i) {
      const Result hit = co_await AsyncGetOrLoad(*cache, "hit", fail, asio::use_awaitable);
      const Result miss = co_await AsyncGetOrLoad(*cache, "miss", fail, asio::use_awaitable);
      if (hit.ok() && !miss.ok()) positions.insert(StackPosition());
    }
  };
  Spawn(many());
  loop->run();
  EXPECT_EQ(positions.size(), 1);
  EXPECT_EQ(cache->Metrics().loads, kManyAwaits);
}

TEST_F(AsioTest, StartOutlivesACoroutineThatItsFinishEndsOnAnotherThread) {
  const auto ask = [&]() -> asio::awaitable<void> {
    Start start = [&, held = std::make_shared<int>()](const std::string& /*key*/,
                                                      const Completion<int>& completion) {
      const std::weak_ptr<int> captures = held;
      completion.Finish(7);
      std::thread([&io = *loop] { io.poll(); }).join();
      EXPECT_FALSE(captures.expired());
    };
    Result result = co_await AsyncGetOrLoad(*cache, "key", std::move(start), asio::use_awaitable);
    results.push_back(std::move(result));
  };
  Spawn(ask());
  loop->run();
  EXPECT_EQ(results, std::vector<Result>{7});
}

TEST_F(AsioTest, EachTypeOfCancellationEndsTheWaitAndNotTheLoad) {
  using Type = asio::cancellation_type;
  for (const Type type : {Type::terminal, Type::partial, Type::total}) {
    results.clear();
    Ask(Held());
    cancel.emit(Type::none);
    Poll();
    EXPECT_TRUE(results.empty());
    cancel.emit(type);
    cancel.emit(type);
    loop->run();
    ASSERT_EQ(results.size(), 1);
    EXPECT_TRUE(absl::IsCancelled(results[0].status()));
    EXPECT_FALSE(cancel.slot().has_handler());
  }
  ASSERT_EQ(loads.size(), 1);
  loads[0].Finish(7);
  EXPECT_EQ(cache->Peek("key"), 7);
}

TEST_F(AsioTest, CancellingACoroutineLeavesTheOtherWaiters) {
  Spawn(Fetch(Held()));
  Poll();
  std::future<Result> other = AsyncGetOrLoad(*cache, "key", Held(), asio::use_future);
  cancel.emit(asio::cancellation_type::terminal);
  loop->run();
  EXPECT_TRUE(absl::IsCancelled(results.at(0).status()));
  loads.at(0).Finish(7);
  EXPECT_EQ(other.get(), Result(7));
}

TEST_F(AsioTest, ACancellationFromWithinStartIsNotLost) {
  Ask([&](const std::string& /*key*/, const Completion<int>& completion) {
    loads.push_back(completion);
    cancel.emit(asio::cancellation_type::terminal);
  });
  Poll();
  EXPECT_TRUE(absl::IsCancelled(results.at(0).status()));
}

TEST_F(AsioTest, WhatStartThrowsReachesTheCoroutineAsUnknown) {
  Spawn(Fetch(
      [](const std::string&, const Completion<int>&) { throw std::runtime_error("no query"); }));
  loop->run();
  ASSERT_EQ(results.size(), 1);
  EXPECT_TRUE(absl::IsUnknown(results[0].status()));
  EXPECT_TRUE(absl::EndsWith(results[0].status().message(), "no query")) << results[0].status();
}

TEST_F(AsioTest, DestroyingTheCacheGivesCancelled) {
  Spawn(Fetch(Held()));
  Poll();
  cache.reset();
  loop->run();
  EXPECT_TRUE(absl::IsCancelled(results.at(0).status()));
}

TEST_F(AsioTest, ALoadMayFinishAfterTheLoopHasGone) {
  const auto held = std::make_shared<int>();
  Spawn(Fetch(Held(), held));
  Poll();
  EXPECT_EQ(held.use_count(), 2);
  loop.reset();
  EXPECT_EQ(held.use_count(), 1);
  loads.at(0).Finish(7);
  EXPECT_TRUE(results.empty());
  EXPECT_EQ(cache->Peek("key"), 7);
}

TEST_F(AsioTest, AWaiterWhoseLoopHasGoneIsNotAskedToLoad) {
  Ask(Held());
  Ask([](const std::string&, const Completion<int>&) { ADD_FAILURE(); });
  loop.reset();
  cancel.emit(asio::cancellation_type::terminal);
  loads.at(0).Finish(CallerOnly(absl::CancelledError("gone")));
  EXPECT_TRUE(results.empty());
}

TEST_F(AsioTest, TheLoopMayBeDestroyedWithTheLoadThatItWasToRun) {
  Ask([&](const std::string& /*key*/, const Completion<int>& completion) {
    asio::post(*loop, [completion] { completion.Finish(7); });
  });
  loop.reset();
  EXPECT_TRUE(results.empty());
  EXPECT_EQ(cache->Metrics().load_failures, 1);
}

TEST_F(AsioTest, AFinishMayRaceWithTheLoopsDestruction) {
  const auto held = std::make_shared<int>();
  for (int round = 0; round < 300; ++round) {
    loop.emplace();
    Ask(Held(), [held](const Result& /*result*/) {});
    RunThreads(2, [&](int thread) {
      if (thread == 0) return loads.back().Finish(round);
      if (round % 2 == 0) loop->run();
      loop.reset();
    });
    ASSERT_EQ(held.use_count(), 1);
    ASSERT_EQ(cache->Remove("key"), round);
  }
}

TEST_F(AsioTest, AFinishThatRacesWithCancellationRunsTheHandlerOnce) {
  for (int round = 0; round < 300; ++round) {
    results.clear();
    loop->restart();
    Ask(Held());
    RunThreads(2, [&](int thread) {
      if (thread == 0) return loads.back().Finish(round);
      cancel.emit(asio::cancellation_type::terminal);
      loop->run();
    });
    ASSERT_EQ(results.size(), 1);
    ASSERT_TRUE(results[0] == Result(round) || absl::IsCancelled(results[0].status()));
    ASSERT_EQ(cache->Remove("key"), round);
  }
}

}  // namespace
}  // namespace lfu::test
