// A user's program that calls every public method, from one thread and from several, and prints
// the version. With an argument it commits that error instead.

#include <lfu/cache.h>
#include <lfu/coro.h>
#include <lfu/prometheus.h>
#include <lfu/snapshot.h>
#include <lfu/version.h>

#include <chrono>
#include <coroutine>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <optional>
#include <span>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <thread>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "check.h"

namespace {

using Text = std::string;
using TextCache = lfu::Cache<Text, Text>;

void EveryMethodWorks() {
  lfu::TimePoint now;
  const lfu::Options<Text, Text> options{.capacity = 10, .clock = [&] { return now; }};
  CHECK(options.Validate().ok());
  TextCache cache(options);

  CHECK(!cache.Put("a", "1"));
  CHECK(!cache.Put("brief", "2", std::chrono::seconds(1)));
  CHECK(cache.PutIfAbsent("b", "3"));
  CHECK(cache.Get(std::string_view("a")) == "1");
  CHECK(cache.Peek("b") == "3");
  CHECK(cache.Visit("a", [](const Text& value) { CHECK(value == "1"); }));
  CHECK(cache.Compute("a", [](const Text* old) { return *old + "1"; }) == "11");
  CHECK(*cache.GetOrLoad("c", [](const Text& key) { return key + key; }) == "cc");
  CHECK(cache.GetMany(std::vector<Text>{"a", "absent"}).front() == "11");
  CHECK(cache.GetFreq("a") == 5);
  CHECK(cache.Hottest(1).front().first == "a");

  now += std::chrono::seconds(1);
  cache.CleanUp();
  CHECK(!cache.Contains("brief"));
  CHECK(cache.Len() == 3 && cache.Keys().size() == 3 && cache.Values().size() == 3);
  CHECK(cache.Items().at("c") == "cc");
  CHECK(cache.Stats().freq_distribution.at(1) == 2);
  CHECK(cache.Metrics().HitRatio() > 0.5);
  CHECK(lfu::ToPrometheus("text", cache.Metrics()).starts_with("# HELP"));

  std::stringstream snapshot;
  TextCache restored(options);
  CHECK(lfu::Save(cache, snapshot).ok() && lfu::Restore(restored, snapshot).ok());
  CHECK(restored.Items() == cache.Items() && restored.GetFreq("a") == 5);
  CHECK(absl::IsNotFound(lfu::Save(cache, "no such directory/file").status()));
  CHECK(absl::IsNotFound(lfu::Restore(cache, "no such file").status()));

  CHECK(cache.Remove("b") == "3");
  CHECK(cache.RemoveIf([](const Text& key, const Text& /*value*/) { return key == "c"; }) == 1);
  CHECK(absl::IsInvalidArgument(cache.Resize(0)));
  CHECK(cache.Resize(5).ok() && cache.Cap() == 5);
  cache.Clear();
  CHECK(cache.Len() == 0);
}

void EveryWayToLoadAndExpireWorks() {
  using std::chrono::hours;
  TextCache cache(10);
  const auto load = [](const Text& key) { return key + key; };
  const auto load_many = [](std::span<const Text> keys) {
    return std::vector<std::pair<Text, Text>>{{keys[0], keys[0]}};
  };
  CHECK(*cache.GetOrLoad("a", load, lfu::WaitAtMost{hours(1)}) == "aa");
  CHECK(*cache.GetOrLoadMany(std::vector<Text>{"a", "b"}, load_many).back() == "b");
  cache.Refresh("b", load);
  CHECK(cache.Peek("b") == "bb");
  CHECK(cache.SetTimeToLive("b", hours(1)) && cache.TimeToLive("b") <= hours(1));
  const auto fail = [](const Text& /*key*/) -> absl::StatusOr<Text> {
    return lfu::CallerOnly(absl::CancelledError("gone"));
  };
  CHECK(absl::IsCancelled(cache.GetOrLoad("c", fail).status()));
}

void ASnapshotComesBack() {
  TextCache saved(10);
  saved.Put("a", "1", std::chrono::hours(1));
  saved.Get("a");
  std::stringstream stream;
  CHECK(lfu::Save(saved, "consumer.lfu").ok() && lfu::Save(saved, stream).ok());

  TextCache from_file(10);
  TextCache from_stream(10);
  CHECK(lfu::Restore(from_file, "consumer.lfu").ok() && lfu::Restore(from_stream, stream).ok());
  CHECK(from_file.Peek("a") == "1" && from_stream.GetFreq("a") == 2);
  CHECK(std::filesystem::remove("consumer.lfu"));
  CHECK(absl::IsNotFound(lfu::Restore(from_file, "consumer.lfu").status()));
  CHECK(lfu::Codec<std::optional<int>>::Decode(Text(1, '\0')).ok());
}

// Integer keys and word-sized values take paths of their own.
void ThreadsLoseNoUpdate() {
  constexpr unsigned kRounds = 2000;
  lfu::Cache<int, unsigned> cache(2, [](int /*key*/, unsigned /*value*/) { CHECK(false); });
  InParallel([&](unsigned /*thread*/) {
    for (unsigned i = 0; i < kRounds; ++i) {
      cache.Compute(0, [](const unsigned* old) { return old ? *old + 1 : 1; });
      cache.Put(1, i);
      CHECK(cache.Get(1));
    }
  });
  CHECK(cache.Peek(0) == kThreads * kRounds);
  CHECK(cache.Metrics().hits == std::uint64_t{kThreads} * kRounds);
}

// Memory passes between threads inside the compiled library here, where a sanitizer cannot see.
void ThreadsShareAChurningCache(lfu::Policy policy) {
  TextCache cache({.capacity = 4000,
                   .shards = 4,
                   .policy = policy,
                   .weigher = [](const Text& /*key*/, const Text& value) { return value.size(); },
                   .expire_after_write = std::chrono::milliseconds(20),
                   .expire_after_access = std::chrono::milliseconds(10),
                   .refresh_after_write = std::chrono::milliseconds(1)});
  const auto value_of = [](const Text& key) { return key + Text(40, '.'); };
  InParallel([&](unsigned thread) {
    for (unsigned i = 0; i < 2000; ++i) {
      const Text key = std::to_string((i * i + thread) % 307);
      CHECK(*cache.GetOrLoad(key, value_of) == value_of(key));
      if (i % 5 == 0) cache.Put(key, value_of(key));
      if (i % 11 == 0) cache.Remove(key);
      if (i % 101 == 0) CHECK(cache.Stats().size <= 4000 && cache.Hottest(3).size() <= 3);
      if (i % 307 == 0) CHECK(cache.Resize(4000 - i).ok());
      if (i % 997 == 0) cache.Clear();
      if (i % 499 == 0) {
        std::stringstream snapshot;
        CHECK(lfu::Save(cache, snapshot).ok() && lfu::Restore(cache, snapshot).ok());
      }
    }
  });
  CHECK(cache.Metrics().weight <= 4000);
}

// Has every thread ask for one key, whose loader calls `finish` once they have all missed it.
template <class Finish, class Inspect>
void ShareLoads(const Finish& finish, const Inspect& inspect) {
  for (int round = 0; round < 20; ++round) {
    TextCache cache(1);
    const auto load = [&](const Text& /*key*/) -> absl::StatusOr<Text> {
      while (cache.Metrics().misses < kThreads) std::this_thread::yield();
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
      return finish();
    };
    InParallel([&](unsigned /*thread*/) { inspect([&] { return cache.GetOrLoad("key", load); }); });
  }
}

void WaitersShareAnErrorStatus() {
  const Text detail(100, 'x');  // Too long for a Cord to hold inline.
  ShareLoads(
      [&] {
        absl::Status status = absl::UnavailableError("the origin is down");
        status.SetPayload("detail", absl::Cord(detail));
        return status;
      },
      [&](const auto& get) {
        const absl::Status status = get().status();
        CHECK(status.message() == "the origin is down");
        CHECK(status.GetPayload("detail") == detail);
      });
}

#if defined(__cpp_exceptions)
void WaitersShareAnException() {
  ShareLoads([]() -> Text { throw std::runtime_error("the origin is down"); },
             [](const auto& get) {
               try {
                 get().IgnoreError();
                 CHECK(false);
               } catch (const std::runtime_error& error) {
                 CHECK(std::string_view(error.what()) == "the origin is down");
               }
             });
}
#endif

// A coroutine that starts at once and frees itself.
struct Detached {
  // NOLINTBEGIN(readability-identifier-naming, readability-convert-member-functions-to-static)
  struct promise_type {
    Detached get_return_object() { return {}; }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() { std::abort(); }
  };
  // NOLINTEND(readability-identifier-naming, readability-convert-member-functions-to-static)
};

// Misses, resumes on `loader`, and then hits.
Detached AwaitTwice(TextCache& cache, std::thread& loader, Text& seen) {
  const auto start = [&loader](const Text& key, const lfu::Completion<Text>& completion) {
    loader = std::thread([key, completion] { completion.Finish(key + key); });
  };
  for (int i = 0; i < 2; ++i) {
    const absl::StatusOr<Text> value = co_await lfu::Await(cache, "a", start);
    seen += *value;
  }
}

void ACoroutineAwaitsALoad() {
  TextCache cache(1);
  std::thread loader;
  Text seen;
  AwaitTwice(cache, loader, seen);
  loader.join();
  CHECK(seen == "aaaa" && cache.Metrics().loads == 1);
}

void Commit(std::string_view error) {
  TextCache cache(error == "zero-capacity" ? 0 : 1);
  cache.Put("a", "1");
  if (error == "reentry") cache.Visit("a", [&](const Text& /*value*/) { cache.Contains("a"); });
}

}  // namespace

int main(int argc, char** argv) {
  if (argc > 1) {
    Commit(argv[1]);
    return 0;
  }
  EveryMethodWorks();
  EveryWayToLoadAndExpireWorks();
  ASnapshotComesBack();
  ThreadsLoseNoUpdate();
  for (const lfu::Policy policy :
       {lfu::Policy::kLfu, lfu::Policy::kLfuFifo, lfu::Policy::kLru, lfu::Policy::kAdaptive}) {
    ThreadsShareAChurningCache(policy);
  }
  ACoroutineAwaitsALoad();
  WaitersShareAnErrorStatus();
#if defined(__cpp_exceptions)
  WaitersShareAnException();
#endif
  std::printf("%s %d.%d.%d\n", LFU_VERSION_STRING, LFU_VERSION_MAJOR, LFU_VERSION_MINOR,
              LFU_VERSION_PATCH);
}
