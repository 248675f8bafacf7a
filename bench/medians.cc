#include "bench/medians.h"

#include "benchmark/benchmark.h"

namespace lfu::bench {
namespace {

// Keeps the median of each benchmark's repetitions, or its only run.
class Collector : public benchmark::BenchmarkReporter {
 public:
  bool ReportContext(const Context& /*context*/) override { return true; }

  void ReportRuns(const std::vector<Run>& runs) override {
    for (const Run& run : runs) {
      if (run.repetitions > 1 && run.aggregate_name != "median") continue;
      medians[run.run_name.function_name] = Figures(run.counters.begin(), run.counters.end());
    }
  }

  std::map<std::string, Figures> medians;
};

}  // namespace

std::map<std::string, Figures> Medians(const std::vector<Trial>& trials, int heats) {
  if (trials.empty()) return {};
  for (const Trial& trial : trials) {
    const auto heat = [&trial](benchmark::State& state) {
      while (state.KeepRunning()) {
        for (const auto& [name, value] : trial.run()) state.counters[name] = value;
      }
    };
    benchmark::RegisterBenchmark(trial.name.c_str(), heat)->Iterations(1)->Repetitions(heats);
  }
  Collector collector;
  benchmark::RunSpecifiedBenchmarks(&collector, "all");
  benchmark::ClearRegisteredBenchmarks();
  return collector.medians;
}

}  // namespace lfu::bench
