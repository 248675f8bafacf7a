#include "bench/tables.h"

#include <chrono>
#include <cstddef>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "bench/chart.h"
#include "bench/grid.h"
#include "bench/heap.h"
#include "bench/series.h"
#include "bench/serving/contenders.h"

namespace lfu::bench {
namespace serving {
namespace {

Rules SpeedRules() { return {.threads = {1, 2, 8, 64}, .heats = 15}; }

std::vector<Contender> Field(Loader load, std::chrono::nanoseconds lifetime = kLifetime) {
  return {Lfu("lfu", {.expire_after_write = lifetime}, load), HyperClock(load, lifetime),
          RocksLru(load, lifetime), HomeMade(load, lifetime)};
}

std::vector<Race> Workloads() {
  const std::vector<Contender> field = Field(LoadNew);
  return {Hits(field), Churn(field), Small(field)};
}

Series MixedSizes() {
  const std::vector<Contender> field = Field(LoadAnySize);
  return {.name = "mixed-sizes", .rules = SpeedRules(), .races = {Churn(field), Small(field)}};
}

// A heat lasts many lifetimes, since it starts with a cache in which all has expired.
Series Expiring() {
  constexpr std::chrono::milliseconds kShortLifetime(20);
  const std::vector<Contender> field = Field(LoadNew, kShortLifetime);
  return {.name = "expiring",
          .rules = {.threads = {1, 2, 8}, .heats = 15, .heat = 10 * kShortLifetime},
          .races = {Hits(field), Churn(field)}};
}

Series ManyThreads() {
  Contender veteran = Lfu("lfu, after 10,000 threads");
  veteran.departed_threads = 10'000;
  return {.name = "threads",
          .rules = {.threads = {8, 64, 256}, .heats = 15, .new_cache_each_heat = true},
          .baseline = Baseline::kFirstCell,
          .races = {Hits({Lfu(), veteran, HyperClock()})}};
}

// Of a cache that has been filled four times over, and then read by one thread.
double BytesPerEntry(const Contender& contender, std::size_t capacity) {
  const Race race = Churn({});
  const std::vector<KeyId> stream = DrawKeys(race, 4 * capacity);
  const Value value = LoadShared({});
  Keys();
  const auto holders = value.use_count();
  const std::size_t before = HeapInUse();
  const std::unique_ptr<Subject> subject = contender.make(capacity);
  Fill(*subject, 4 * capacity);
  subject->Run(race.mix, stream);
  return static_cast<double>(HeapInUse() - before) /
         static_cast<double>(value.use_count() - holders);
}

void ReportBytes(const Plan& plan) {
  if (!plan.wants("bytes", Tier::kDefault)) return;
  const Contender ours = Lfu("lfu", {.expire_after_write = kLifetime}, LoadShared);
  const Contender home_made = HomeMade(LoadShared);
  const std::vector<Contender> field =
      Chosen(plan, {ours, HyperClock(LoadShared), RocksLru(LoadShared), home_made,
                    HomeMadeWithKeysTwice(LoadShared)});
  Grid grid("bytes: an entry without its value, by entries");
  for (const std::size_t capacity : {1'024U, 65'536U, 100'000U, 250'000U}) {
    std::map<std::string, double> bytes;
    for (const Contender& contender : field) {
      bytes[contender.name] = BytesPerEntry(contender, capacity);
      grid.Add(contender.name, absl::StrCat(capacity), bytes[contender.name], 0);
    }
    if (!bytes.contains(ours.name) || !bytes.contains(home_made.name)) continue;
    grid.Add("**lfu over home-made LRU**", absl::StrCat(capacity),
             bytes[ours.name] / bytes[home_made.name], 2);
  }
  grid.Print();
}

}  // namespace
}  // namespace serving

void ReportServing(const Plan& plan) {
  const std::vector<Outcome> outcomes = Report(
      plan, {.name = "serving", .rules = serving::SpeedRules(), .races = serving::Workloads()});
  if (!plan.chart.empty()) {
    if (outcomes.empty()) throw std::invalid_argument("--chart needs the serving table to be run");
    WriteChart(outcomes, plan.chart);
  }
  Report(plan, serving::MixedSizes());
  Report(plan, serving::Expiring());
  Report(plan, {.name = "latency",
                .rules = {.threads = {1, 2, 8}, .heats = 7, .metric = Metric::kTail},
                .races = serving::Workloads()});
  serving::ReportBytes(plan);
  Report(plan, serving::ManyThreads());
}

}  // namespace lfu::bench
