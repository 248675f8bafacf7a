// Stages the races of loading: a load stays open until the test lets it end.

#ifndef LFU_TEST_LOAD_FIXTURE_H_
#define LFU_TEST_LOAD_FIXTURE_H_

#include <atomic>
#include <cstddef>
#include <functional>
#include <latch>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "lfu/cache.h"
#include "test/support/harness.h"
#include "test/support/recorder.h"

namespace lfu::test {

using IntCache = Cache<int, int>;
using Rows = std::vector<std::pair<int, int>>;

// The shapes of a loader.
using Loader = std::function<absl::StatusOr<int>(int)>;
using Starter = std::function<void(int, Completion<int>)>;
using BatchLoader = std::function<absl::StatusOr<Rows>(std::span<const int>)>;

using Done = std::function<void(absl::StatusOr<int>)>;

Loader Gives(const absl::StatusOr<int>& result);
Loader Throws(const char* message);
absl::StatusOr<int> Down(int key);
absl::StatusOr<int> MustNotRun(int key);

// Finishes with the loader's result before it returns.
Starter AtOnce(const Loader& loader);

// Asks the loader for each key, and gives its first error if there is one.
BatchLoader Each(const Loader& loader);

// As in "7" or "UNAVAILABLE: down".
std::string Describe(const absl::StatusOr<int>& result);

// "UNAVAILABLE" of "UNAVAILABLE: down".
std::string CodeOf(const std::string& description);

// Keeps the completions of its loads, for the test to finish. Any thread may use it.
class Origin {
 public:
  Starter Start();
  std::size_t started() const;

  // Loads are numbered from 0, in the order in which they started.
  Completion<int> Take(std::size_t load);
  void Finish(std::size_t load, absl::StatusOr<int> result);

 private:
  mutable std::mutex mutex_;
  std::vector<std::optional<Completion<int>>> loads_;
};

// A call of GetOrLoadAsync. The test fails if its `done` runs twice.
class Request {
 public:
  // `then` is called from `done`.
  Request(IntCache& cache, int key, const Starter& start, const std::function<void()>& then = {});

  bool Cancel() { return ticket_.Cancel(); }

  // What `done` was given, or "pending".
  std::string Result() const;
  std::thread::id thread() const;

 private:
  struct State;

  std::shared_ptr<State> state_;
  Ticket ticket_;
};

class LoadTest : public LayoutTest {
 protected:
  // A call on a thread of its own.
  class Caller {
   public:
    explicit Caller(const std::function<std::string()>& call);
    Caller(LoadTest& test, int key, const Loader& loader);

    std::string Result();

   private:
    std::string result_;
    std::jthread thread_;
  };

  // A Caller that has joined the key's load once this is built.
  class Waiter {
   public:
    Waiter(LoadTest& test, int key, const std::function<std::string()>& call);
    Waiter(LoadTest& test, int key, const Loader& loader = MustNotRun);

    std::string Result() { return caller_.Result(); }

   private:
    const int earlier_;
    Caller caller_;
  };

  // A Caller whose loader has started once this is built, and does not end before Finish.
  class OpenLoad {
   public:
    OpenLoad(LoadTest& test, int key, const Loader& loader);
    OpenLoad(const Loader& loader, const std::function<std::string(const Loader&)>& call);

    std::string Finish();

   private:
    std::atomic<bool> started_ = false;
    std::latch finish_{1};
    Caller caller_;
  };

  // A call that overrules a load of key 1, and what it leaves there.
  struct Write {
    std::function<void()> call;
    std::optional<int> left;
  };

  // The cache holds 100 entries, and refreshes them after 10 seconds.
  LoadTest();
  void TearDown() override;

  void Make(Options<int, int> options);

  // What the call gives, as "7", "UNAVAILABLE: down" or "threw boom".
  std::string Load(int key, const Loader& loader);
  std::string Load(int key, const Starter& start);
  std::string Load(int key, const Loader& loader, WaitAtMost wait);
  std::string Load(int key, const Starter& start, WaitAtMost wait);

  // As in "7, NOT_FOUND, 9", or "threw boom".
  std::string LoadMany(const std::vector<int>& keys, const BatchLoader& loader);

  std::vector<Write> AllWrites();

  // Leaves 1=10 in the cache, just due for a refresh.
  void PutStale();

  FakeClock clock_;
  Recorder heard_;
  IntCache cache_{1};
  Origin origin_;
};

}  // namespace lfu::test

#endif  // LFU_TEST_LOAD_FIXTURE_H_
