// How long the slowest call takes, and how far memory rises in the calls that free it.

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "bench/grid.h"
#include "bench/heap.h"
#include "bench/medians.h"
#include "bench/race.h"
#include "bench/tables.h"
#include "benchmark/benchmark.h"
#include "lfu/cache.h"

namespace lfu::bench {
namespace {

using Word = std::uint64_t;
using WordCache = Cache<Word, Word>;
using std::chrono::minutes;

constexpr minutes kSharedLifetime(10);

double MillisecondsOf(const auto& work) {
  const TimePoint begin = std::chrono::steady_clock::now();
  work();
  const TimePoint end = std::chrono::steady_clock::now();
  return std::chrono::duration<double, std::milli>(end - begin).count();
}

struct Variant {
  const char* name;
  Policy policy;
  Tier tier;
};

constexpr Variant kVariants[] = {{"lfu", Policy::kLfu, Tier::kDefault},
                                 {"adaptive", Policy::kAdaptive, Tier::kExtra}};

// Nine keys in ten are removed, or expire.
bool Doomed(Word key) { return key % 10 != 0; }

struct Sweep {
  enum class Kind { kReads, kFrees, kFreesExpired };

  const char* name;
  Kind kind;
  void (*call)(WordCache&);
};

std::vector<Sweep> Sweeps() {
  using enum Sweep::Kind;
  using benchmark::DoNotOptimize;
  return {
      {"RemoveIf", kFrees,
       [](WordCache& c) { c.RemoveIf([](Word k, Word) { return Doomed(k); }); }},
      {"Resize to a half", kFrees, [](WordCache& c) { c.Resize(c.Cap() / 2).IgnoreError(); }},
      {"Resize to a tenth", kFrees, [](WordCache& c) { c.Resize(c.Cap() / 10).IgnoreError(); }},
      {"Clear", kFrees, [](WordCache& c) { c.Clear(); }},
      {"CleanUp", kFreesExpired, [](WordCache& c) { c.CleanUp(); }},
      {"Keys", kReads, [](WordCache& c) { DoNotOptimize(c.Keys()); }},
      {"Hottest", kReads, [](WordCache& c) { DoNotOptimize(c.Hottest(100)); }},
      {"Stats", kReads, [](WordCache& c) { DoNotOptimize(c.Stats()); }},
      {"no call", kReads,
       [](WordCache&) { std::this_thread::sleep_for(std::chrono::milliseconds(200)); }},
  };
}

// A full cache with a thousand distinct frequencies, ready for a sweep.
class FullCache {
 public:
  FullCache(const Sweep& sweep, Options<Word, Word> options, bool listener)
      : cache_(Completed(std::move(options), listener)) {
    for (Word key = 0; key < cache_.Cap(); ++key) {
      if (sweep.kind == Sweep::Kind::kFreesExpired && Doomed(key)) {
        cache_.Put(key, key, kSharedLifetime);
      } else {
        cache_.Put(key, key);
      }
    }
    for (Word key = 0; key < 1000; ++key) {
      for (Word use = 0; use < key; ++use) cache_.Get(10 * key);
    }
    now_ += 2 * kSharedLifetime;
  }

  WordCache& cache() { return cache_; }

 private:
  Options<Word, Word> Completed(Options<Word, Word> options, bool listener) {
    if (listener) options.on_removal = [](Word, Word, RemovalCause) {};
    options.clock = [this] { return now_; };
    options.hash_seed = kSeed;
    return options;
  }

  TimePoint now_;
  WordCache cache_;
};

// One core sweeps while another reads keys that are not doomed, without a rest.
Figures TimeSweep(const Sweep& sweep, Policy policy) {
  constexpr std::size_t kEntries = 3'000'000;
  FullCache full(sweep, {.capacity = kEntries, .shards = 1, .policy = policy}, /*listener=*/true);
  double call = 0;
  double longest = 0;
  std::atomic<bool> done = false;
  std::atomic<bool> reading = false;
  std::thread sweeper([&] {
    PinToCore(0);
    reading.wait(false);
    call = MillisecondsOf([&] { sweep.call(full.cache()); });
    done = true;
  });
  std::thread reader([&] {
    PinToCore(1);
    full.cache().Get(0);  // A thread's first call sets it up.
    reading = true;
    reading.notify_one();
    for (Word key = 0; !done; key = (key + 10) % kEntries) {
      longest = std::max(longest, MillisecondsOf([&] { full.cache().Get(key); }));
    }
  });
  sweeper.join();
  reader.join();
  return {{"call", call}, {"longest", longest}};
}

void ReportLongestGet(const Plan& plan) {
  Grid grid("longest-get: the call / the longest Get, ms");
  for (const Variant& variant : kVariants) {
    std::vector<Trial> trials;
    for (const Sweep& sweep : Sweeps()) {
      if (!plan.wants(absl::StrCat("longest-get/", variant.name, "/", sweep.name), variant.tier)) {
        continue;
      }
      trials.push_back({sweep.name, [=] { return TimeSweep(sweep, variant.policy); }});
    }
    std::map<std::string, Figures> medians = Medians(trials, plan.HeatsOr(3));
    for (const Trial& trial : trials) {
      grid.Add(trial.name, variant.name, medians[trial.name]["call"], 1);
      grid.Add(trial.name, variant.name, medians[trial.name]["longest"], 2);
    }
  }
  grid.Print();
}

// Fills a cache at a Put each microsecond of its own clock, and then goes on at a Put every 10 ms
// until all of those have expired. Every heat makes the same calls, so each Put counts at its
// fastest, which leaves out the machine's interruptions.
void AddLongestPuts(const Variant& variant, std::size_t shards, int heats, Grid& grid) {
  constexpr std::size_t kEntries = 2'000'000;
  constexpr std::chrono::milliseconds kStep(10);
  std::vector<double> times(kEntries + (kSharedLifetime + minutes(1)) / kStep,
                            std::numeric_limits<double>::max());
  for (int heat = 0; heat < heats; ++heat) {
    TimePoint now;
    WordCache cache({.capacity = kEntries,
                     .shards = shards,
                     .policy = variant.policy,
                     .expire_after_write = kSharedLifetime,
                     .clock = [&now] { return now; },
                     .hash_seed = kSeed});
    for (Word key = 0; key < times.size(); ++key) {
      now += key < kEntries ? std::chrono::microseconds(1) : kStep;
      times[key] = std::min(times[key], MillisecondsOf([&] { cache.Put(key, key); }));
    }
  }
  const auto full = times.begin() + kEntries;
  const std::string column = absl::StrCat(variant.name, ", shards = ", shards);
  grid.Add("While growing", column, *std::max_element(times.begin(), full), 3);
  grid.Add("Once full, through a lifetime", column, *std::max_element(full, times.end()), 3);
}

void ReportLongestPut(const Plan& plan) {
  Grid grid("longest-put: ms");
  for (const Variant& variant : kVariants) {
    if (!plan.wants(absl::StrCat("longest-put/", variant.name), variant.tier)) continue;
    for (const std::size_t shards : {1U, 64U})
      AddLongestPuts(variant, shards, plan.HeatsOr(3), grid);
  }
  grid.Print();
}

// As a multiple of the heap that the cache held before the sweep.
double PeakOf(const Sweep& sweep, const Options<Word, Word>& options, bool listener) {
  const std::size_t before = HeapInUse();
  FullCache full(sweep, options, listener);
  const auto held = static_cast<double>(HeapInUse() - before);
  return 1 + static_cast<double>(HeapUseOf([&] { sweep.call(full.cache()); }).peak_bytes) / held;
}

void ReportPeaks(const Plan& plan) {
  Grid grid("peak: times the heap before, without / with a listener");
  for (const Variant& variant : kVariants) {
    if (!plan.wants(absl::StrCat("peak/", variant.name), variant.tier)) continue;
    for (const Sweep& sweep : Sweeps()) {
      if (sweep.kind == Sweep::Kind::kReads) continue;
      for (const std::size_t shards : {1U, 64U}) {
        for (const bool listener : {false, true}) {
          const double peak = PeakOf(
              sweep, {.capacity = 1'000'000, .shards = shards, .policy = variant.policy}, listener);
          grid.Add(sweep.name, absl::StrCat(variant.name, ", shards = ", shards), peak, 2);
        }
      }
    }
  }
  grid.Print();
}

}  // namespace

void ReportPauses(const Plan& plan) {
  ReportLongestGet(plan);
  ReportLongestPut(plan);
  ReportPeaks(plan);
}

}  // namespace lfu::bench
