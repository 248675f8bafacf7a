// What it costs to wait without a thread. docs/async.md has the method.

#include <chrono>
#include <coroutine>
#include <cstddef>
#include <exception>
#include <map>
#include <span>
#include <stdexcept>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "bench/grid.h"
#include "bench/heap.h"
#include "bench/medians.h"
#include "bench/serving/options.h"
#include "bench/serving/origin.h"
#include "bench/tables.h"
#include "benchmark/benchmark.h"
#include "lfu/cache.h"
#include "lfu/coro.h"

namespace lfu::bench {
namespace {

using serving::Value;
using ServerCache = Cache<std::string, Value>;
using Keys = std::span<const std::string>;

constexpr std::size_t kHotKeys = 1000;
constexpr std::size_t kRounds = 200;
constexpr std::size_t kFewLoads = 10'000;
constexpr std::size_t kManyLoads = 100'000;

Options<std::string, Value> ServerOptions() {
  return serving::OptionsFor(kManyLoads, {.expire_after_write = serving::kLifetime});
}

double NanosecondsOf(const auto& work) {
  const TimePoint begin = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() - begin).count();
}

// A coroutine that starts at once. The names are the language's.
// NOLINTBEGIN(readability-identifier-naming, readability-convert-member-functions-to-static)
struct Task {
  struct promise_type {
    Task get_return_object() { return {}; }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() { std::terminate(); }
  };
};
// NOLINTEND(readability-identifier-naming, readability-convert-member-functions-to-static)

constexpr auto kStart = [](const std::string& key, const Completion<Value>& completion) {
  completion.Finish(serving::LoadNew(key));
};

void Use(const absl::StatusOr<Value>& value) { benchmark::DoNotOptimize(value->get()); }

void HitBlocking(ServerCache& cache, Keys keys) {
  for (const std::string& key : keys) {
    Use(cache.GetOrLoad(key, serving::LoadNew));
  }
}

void HitWithCallback(ServerCache& cache, Keys keys) {
  for (const std::string& key : keys) {
    cache.GetOrLoadAsync(key, kStart, [](const absl::StatusOr<Value>& value) { Use(value); });
  }
}

Task AwaitEach(ServerCache& cache, Keys keys) {
  for (const std::string& key : keys) Use(co_await Await(cache, key, kStart));
}

void HitInCoroutine(ServerCache& cache, Keys keys) { AwaitEach(cache, keys); }

Figures TimeHits(ServerCache& cache, Keys keys, void (*hit)(ServerCache&, Keys)) {
  // What a call with no keys allocates is the coroutine's own frame.
  const auto allocations = HeapUseOf([&] { hit(cache, keys); }).allocations -
                           HeapUseOf([&] { hit(cache, {}); }).allocations;
  const double time = NanosecondsOf([&] {
    for (std::size_t round = 0; round < kRounds; ++round) hit(cache, keys);
  });
  const auto count = static_cast<double>(keys.size());
  return {{"time", time / count / kRounds},
          {"allocations", static_cast<double>(allocations) / count}};
}

void ReportHits(const Plan& plan) {
  if (!plan.wants("async/hits", Tier::kDefault)) return;
  // Until a process has had a second thread, shared_ptr does without atomics, as no server's can.
  std::thread([] {}).join();
  const Keys keys = Keys(serving::Keys()).first(kHotKeys);
  ServerCache cache(ServerOptions());
  HitBlocking(cache, keys);
  const std::vector<Trial> trials = {
      {"GetOrLoad", [&] { return TimeHits(cache, keys, HitBlocking); }},
      {"GetOrLoadAsync", [&] { return TimeHits(cache, keys, HitWithCallback); }},
      {"Await", [&] { return TimeHits(cache, keys, HitInCoroutine); }}};
  std::map<std::string, Figures> medians = Medians(trials, plan.HeatsOr(21));

  Grid grid("async/hits");
  for (const Trial& trial : trials) {
    Figures& figures = medians[trial.name];
    grid.Add(trial.name, "ns", figures["time"], 1);
    grid.Add(trial.name, "Times GetOrLoad", figures["time"] / medians["GetOrLoad"]["time"], 2);
    grid.Add(trial.name, "Allocations", figures["allocations"], 3);
  }
  grid.Print();
}

// Starts a load of each of `count` keys, and only then finishes them all.
Figures TimeLoads(std::size_t count) {
  const Keys keys = Keys(serving::Keys()).first(count);
  const Value value = serving::LoadShared({});
  ServerCache cache(ServerOptions());
  std::vector<Completion<Value>> under_way;
  under_way.reserve(count);
  std::size_t answered = 0;
  const auto start = [&](const std::string& /*key*/, Completion<Value> completion) {
    under_way.push_back(std::move(completion));
  };
  const auto done = [&](const absl::StatusOr<Value>& result) { answered += result.ok() ? 1U : 0U; };
  const double time = NanosecondsOf([&] {
    for (const std::string& key : keys) cache.GetOrLoadAsync(key, start, done);
    for (Completion<Value>& completion : under_way) {
      const Completion<Value> last_copy = std::move(completion);
      last_copy.Finish(value);
    }
  });
  if (answered != count) throw std::logic_error("a load failed");
  return {{"time", time}};
}

void ReportLoads(const Plan& plan) {
  if (!plan.wants("async/loads", Tier::kDefault)) return;
  std::vector<Trial> trials;
  for (const std::size_t count : {kFewLoads, kManyLoads}) {
    trials.push_back({absl::StrCat(count), [count] { return TimeLoads(count); }});
  }
  std::map<std::string, Figures> medians = Medians(trials, plan.HeatsOr(21));

  Grid grid("async/loads: under way at once");
  for (const Trial& trial : trials) {
    const double time = medians[trial.name]["time"];
    grid.Add(trial.name, "ms", time / 1e6, 1);
    grid.Add(trial.name, "Times the first", time / medians[trials[0].name]["time"], 1);
  }
  grid.Print();
}

}  // namespace

void ReportAsync(const Plan& plan) {
  ReportHits(plan);
  ReportLoads(plan);
}

}  // namespace lfu::bench
