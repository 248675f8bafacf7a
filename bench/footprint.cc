#include "bench/footprint.h"

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <memory>
#include <numeric>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "bench/grid.h"
#include "bench/heap.h"
#include "bench/medians.h"
#include "bench/series.h"

namespace lfu::bench {
namespace {

double BytesPerEntry(const Contender& contender, std::size_t capacity) {
  std::vector<KeyId> keys(capacity);
  std::iota(keys.begin(), keys.end(), static_cast<KeyId>(capacity));
  const std::size_t before = HeapInUse();
  const std::unique_ptr<Subject> subject = contender.make(capacity);
  Fill(*subject, 2 * capacity);
  subject->Run(Mix::kPutGet, keys);
  return static_cast<double>(HeapInUse() - before) / static_cast<double>(capacity);
}

// In microseconds.
Figures PutLatencies(const Contender& contender, std::size_t capacity) {
  std::vector<double> times(capacity);
  const std::unique_ptr<Subject> subject = contender.make(capacity);
  for (KeyId key = 0; key < capacity; ++key) {
    const auto begin = std::chrono::steady_clock::now();
    subject->Run(Mix::kPut, {&key, 1});
    const auto end = std::chrono::steady_clock::now();
    times[key] = std::chrono::duration<double, std::micro>(end - begin).count();
  }
  std::sort(times.begin(), times.end());
  return {{"p50", times[capacity / 2]},
          {"p99.9", times[capacity - capacity / 1000]},
          {"worst", times.back()}};
}

}  // namespace

void ReportMemory(const Plan& plan, const std::string& name, const std::vector<Contender>& field,
                  const std::vector<std::size_t>& capacities) {
  if (!plan.wants(name, Tier::kExtra)) return;
  Grid grid(name + ": bytes an entry, by entries");
  for (const Contender& contender : Chosen(plan, field)) {
    for (const std::size_t capacity : capacities) {
      grid.Add(contender.name, absl::StrCat(capacity), BytesPerEntry(contender, capacity), 1);
    }
  }
  grid.Print();
}

void ReportGrowth(const Plan& plan, const std::vector<Contender>& field) {
  if (!plan.wants("growth", Tier::kExtra)) return;
  std::vector<Trial> trials;
  for (const Contender& contender : Chosen(plan, field)) {
    trials.push_back({contender.name, [contender] { return PutLatencies(contender, 3'000'000); }});
  }
  std::map<std::string, Figures> medians = Medians(trials, plan.HeatsOr(3));
  Grid grid("growth: a Put, us");
  for (const Trial& trial : trials) {
    for (const auto& [column, time] : medians[trial.name]) {
      grid.Add(trial.name, column, time, time < 10 ? 2 : 0);
    }
  }
  grid.Print();
}

}  // namespace lfu::bench
