#include "test/load/fixture.h"

#include <chrono>
#include <exception>
#include <stdexcept>

#include "absl/status/status.h"
#include "gtest/gtest.h"

namespace lfu::test {
namespace {

using namespace std::chrono_literals;

std::string Catching(const std::function<std::string()>& call) {
  try {
    return call();
  } catch (const std::runtime_error& error) {
    return std::string("threw ") + error.what();
  }
}

}  // namespace

Loader Gives(const absl::StatusOr<int>& result) {
  return [result](int /*key*/) { return result; };
}

// Every thread that catches this gets the same object, and libstdc++ counts the references where
// ThreadSanitizer cannot see. Keeping one here means that no thread of a test frees it.
Loader Throws(const char* message) {
  return [error = std::make_exception_ptr(std::runtime_error(message))](int) -> int {
    std::rethrow_exception(error);
  };
}

absl::StatusOr<int> Down(int /*key*/) { return absl::UnavailableError("down"); }

absl::StatusOr<int> MustNotRun(int key) {
  ADD_FAILURE() << "a needless load of " << key;
  return -1;
}

Starter AtOnce(const Loader& loader) {
  return [loader](int key, const Completion<int>& completion) { completion.Finish(loader(key)); };
}

BatchLoader Each(const Loader& loader) {
  return [loader](std::span<const int> keys) -> absl::StatusOr<Rows> {
    Rows rows;
    for (const int key : keys) {
      const absl::StatusOr<int> value = loader(key);
      if (!value.ok()) return value.status();
      rows.emplace_back(key, *value);
    }
    return rows;
  };
}

std::string Describe(const absl::StatusOr<int>& result) {
  return result.ok() ? std::to_string(*result) : result.status().ToString();
}

std::string CodeOf(const std::string& description) {
  return description.substr(0, description.find(':'));
}

Starter Origin::Start() {
  return [this](int /*key*/, Completion<int> completion) {
    const std::lock_guard lock(mutex_);
    loads_.emplace_back(std::move(completion));
  };
}

std::size_t Origin::started() const {
  const std::lock_guard lock(mutex_);
  return loads_.size();
}

Completion<int> Origin::Take(std::size_t load) {
  const std::lock_guard lock(mutex_);
  return std::exchange(loads_.at(load), std::nullopt).value();
}

void Origin::Finish(std::size_t load, absl::StatusOr<int> result) {
  Take(load).Finish(std::move(result));
}

struct Request::State {
  std::mutex mutex;
  std::optional<std::string> result;
  std::thread::id thread;
};

Request::Request(IntCache& cache, int key, const Starter& start, const std::function<void()>& then)
    : state_(std::make_shared<State>()),
      ticket_(cache.GetOrLoadAsync(key, start,
                                   Done([state = state_, then](const absl::StatusOr<int>& result) {
                                     {
                                       const std::lock_guard lock(state->mutex);
                                       EXPECT_EQ(state->result, std::nullopt) << "done ran twice";
                                       state->result = Describe(result);
                                       state->thread = std::this_thread::get_id();
                                     }
                                     if (then) then();
                                   }))) {}

std::string Request::Result() const {
  const std::lock_guard lock(state_->mutex);
  return state_->result.value_or("pending");
}

std::thread::id Request::thread() const {
  const std::lock_guard lock(state_->mutex);
  return state_->thread;
}

LoadTest::Caller::Caller(const std::function<std::string()>& call)
    : thread_([this, call] { result_ = call(); }) {}

LoadTest::Caller::Caller(LoadTest& test, int key, const Loader& loader)
    : Caller([&test, key, loader] { return test.Load(key, loader); }) {}

std::string LoadTest::Caller::Result() {
  thread_.join();
  return result_;
}

LoadTest::Waiter::Waiter(LoadTest& test, int key, const std::function<std::string()>& call)
    : earlier_(TestAccess::WaitersFor(test.cache_, key)), caller_(call) {
  AwaitWaiters(test.cache_, key, earlier_ + 1);
}

LoadTest::Waiter::Waiter(LoadTest& test, int key, const Loader& loader)
    : Waiter(test, key, [&test, key, loader] { return test.Load(key, loader); }) {}

LoadTest::OpenLoad::OpenLoad(LoadTest& test, int key, const Loader& loader)
    : OpenLoad(loader, [&test, key](const Loader& open) { return test.Load(key, open); }) {}

LoadTest::OpenLoad::OpenLoad(const Loader& loader,
                             const std::function<std::string(const Loader&)>& call)
    : caller_([this, loader, call] {
        return call([&](int key) {
          started_ = true;
          finish_.wait();
          return loader(key);
        });
      }) {
  Await([&] { return started_.load(); });
}

std::string LoadTest::OpenLoad::Finish() {
  finish_.count_down();
  return caller_.Result();
}

LoadTest::LoadTest() { Make({.capacity = 100, .refresh_after_write = 10s}); }

void LoadTest::TearDown() { EXPECT_TRUE(IsConsistent(cache_)); }

void LoadTest::Make(Options<int, int> options) {
  if (!options.on_removal) options.on_removal = heard_.Listener();
  options.clock = clock_.Reader();
  cache_ = IntCache(InLayout(std::move(options)));
}

std::string LoadTest::Load(int key, const Loader& loader) {
  return Catching([&] { return Describe(cache_.GetOrLoad(key, loader)); });
}

std::string LoadTest::Load(int key, const Starter& start) {
  return Catching([&] { return Describe(cache_.GetOrLoad(key, start)); });
}

std::string LoadTest::Load(int key, const Loader& loader, WaitAtMost wait) {
  return Catching([&] { return Describe(cache_.GetOrLoad(key, loader, wait)); });
}

std::string LoadTest::Load(int key, const Starter& start, WaitAtMost wait) {
  return Catching([&] { return Describe(cache_.GetOrLoad(key, start, wait)); });
}

std::string LoadTest::LoadMany(const std::vector<int>& keys, const BatchLoader& loader) {
  return Catching([&] {
    std::string text;
    for (const absl::StatusOr<int>& result : cache_.GetOrLoadMany(keys, loader)) {
      text += (text.empty() ? "" : ", ") + CodeOf(Describe(result));
    }
    return text;
  });
}

std::vector<LoadTest::Write> LoadTest::AllWrites() {
  const auto compute = [this](std::optional<int> result) {
    return Write{[this, result] { cache_.Compute(1, [=](const int*) { return result; }); }, result};
  };
  return {{[this] { cache_.Put(1, 5); }, 5},
          {[this] { cache_.Put(1, 5, 0s); }, std::nullopt},
          {[this] { cache_.Put(1, 5, KeepTtl{}); }, 5},
          compute(5),
          compute(std::nullopt),
          {[this] { cache_.Remove(1); }, std::nullopt},
          {[this] { cache_.RemoveIf([](int, int) { return true; }); }, std::nullopt},
          {[this] { cache_.RemoveKeysIf([](int key) { return key == 1; }); }, std::nullopt},
          {[this] { cache_.Clear(); }, std::nullopt}};
}

void LoadTest::PutStale() {
  cache_.Put(1, 10);
  clock_.Advance(10s);
}

}  // namespace lfu::test
