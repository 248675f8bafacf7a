#include "bench/race.h"

#include <sched.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <latch>
#include <map>
#include <memory>
#include <random>
#include <span>
#include <thread>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "benchmark/benchmark.h"
#include "tools/common/zipf.h"

namespace lfu::bench {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::size_t kStreamLength = std::size_t{1} << 23;
constexpr std::size_t kBatch = 256;
constexpr std::size_t kMaxThreads = 8;
constexpr std::chrono::milliseconds kHeat(100);

std::vector<KeyId> DrawKeys(const Race& race) {
  std::vector<KeyId> stream(kStreamLength);
  if (race.draw == Draw::kInTurn) {
    for (std::size_t i = 0; i < stream.size(); ++i) stream[i] = static_cast<KeyId>(i % race.keys);
  } else {
    const tools::Zipf zipf(race.keys, race.draw == Draw::kZipf ? 0.99 : 0);
    std::mt19937_64 random(kSeed);
    for (KeyId& key : stream) key = static_cast<KeyId>(zipf(random));
  }
  return stream;
}

// Deals the threads out over the cores. In a heat this short, the scheduler may otherwise leave
// them all on one, where they never contend.
void PinToCore(std::size_t thread) {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof(allowed), &allowed) != 0) return;
  std::vector<std::size_t> cores;
  for (std::size_t core = 0; core < CPU_SETSIZE; ++core) {
    if (CPU_ISSET(core, &allowed)) cores.push_back(core);
  }
  cpu_set_t chosen;
  CPU_ZERO(&chosen);
  CPU_SET(cores[thread % cores.size()], &chosen);
  sched_setaffinity(0, sizeof(chosen), &chosen);
}

// One contender's cache, kept warm from heat to heat.
class Runner {
 public:
  Runner(const Race& race, const Contender& contender, std::span<const KeyId> stream)
      : mix_(race.mix), stream_(stream), subject_(contender.make(race.capacity)) {
    if (race.keys <= race.capacity) Fill(*subject_, race.keys);
    subject_->Run(mix_, stream_.last(kStreamLength / 4));
  }

  // All threads run for the same wall time. Google Benchmark's own threads each do a fixed count
  // and average their times, which flatters an unfair lock when threads outnumber cores.
  void Heat(benchmark::State& state, int threads) {
    std::array<Progress, kMaxThreads> progress;
    std::atomic<bool> stop = false;
    std::latch start(threads + 1);
    std::vector<std::jthread> workers;
    for (std::size_t id = 0; id < static_cast<std::size_t>(threads); ++id) {
      workers.emplace_back([&, id] {
        if (threads > 1) PinToCore(id);
        start.arrive_and_wait();
        progress[id] = Work(position_ + id * kStreamLength / kMaxThreads, stop);
      });
    }
    const Clock::time_point begin = Clock::now();
    start.arrive_and_wait();
    std::this_thread::sleep_for(kHeat);
    stop = true;
    workers.clear();
    const std::chrono::duration<double> elapsed = Clock::now() - begin;

    Progress total;
    for (const Progress& each : progress) total.Add(each.keys, each.tally);
    position_ += progress[0].keys;
    state.SetIterationTime(elapsed.count());
    state.counters["M/s"] = static_cast<double>(total.keys) / elapsed.count() / 1e6;
    state.counters["hits"] = static_cast<double>(total.tally.hits) /
                             static_cast<double>(std::max<std::uint64_t>(total.tally.lookups, 1));
  }

 private:
  struct Progress {
    void Add(std::size_t more, Tally other) {
      keys += more;
      tally.lookups += other.lookups;
      tally.hits += other.hits;
    }

    std::size_t keys = 0;
    Tally tally;
  };

  Progress Work(std::size_t from, const std::atomic<bool>& stop) {
    Progress done;
    while (!stop) {
      const std::size_t at = (from + done.keys) % kStreamLength;
      done.Add(kBatch, subject_->Run(mix_, stream_.subspan(at, kBatch)));
    }
    return done;
  }

  const Mix mix_;
  const std::span<const KeyId> stream_;
  const std::unique_ptr<Subject> subject_;
  std::size_t position_ = 0;
};

struct Result {
  double speed = 0;
  double hit_ratio = 0;
};

// Keeps the median of each benchmark's repetitions, or its only run.
class Medians : public benchmark::BenchmarkReporter {
 public:
  bool ReportContext(const Context& /*context*/) override { return true; }

  void ReportRuns(const std::vector<Run>& runs) override {
    for (const Run& run : runs) {
      if (run.repetitions > 1 && run.aggregate_name != "median") continue;
      results_[run.run_name.function_name] = {run.counters.at("M/s"), run.counters.at("hits")};
    }
  }

  Result Of(const std::string& name) { return results_[name]; }

 private:
  std::map<std::string, Result> results_;
};

std::string NameOf(const Race& race, const Contender& contender, int threads) {
  return absl::StrCat(race.name, "/", contender.name, "/", threads);
}

// The speed that ours are compared with.
double Baseline(const Race& race, Medians& medians, int threads) {
  double best = 0;
  for (const Contender& contender : race.contenders) {
    if (contender.role != Contender::Role::kPeer) continue;
    best = std::max(best, medians.Of(NameOf(race, contender, threads)).speed);
  }
  return best > 0 ? best : medians.Of(NameOf(race, race.contenders[0], threads)).speed;
}

void Print(const Race& race, Medians& medians, std::ostream& table) {
  table << absl::StreamFormat("\n%-24s", race.name);
  for (const int threads : race.threads) {
    table << absl::StreamFormat(" | %d thr: M/s  hits  ratio", threads);
  }
  for (const Contender& contender : race.contenders) {
    table << absl::StreamFormat("\n  %-22s", contender.name);
    for (const int threads : race.threads) {
      const Result result = medians.Of(NameOf(race, contender, threads));
      const double ratio = result.speed / Baseline(race, medians, threads);
      const bool ours = contender.role == Contender::Role::kOurs;
      table << absl::StreamFormat(" | %10.1f %5.3f %6s", result.speed, result.hit_ratio,
                                  ours ? absl::StrFormat("%.2fx", ratio) : "");
    }
  }
  table << "\n";
}

}  // namespace

void Run(const Race& race, std::ostream& table) {
  const std::vector<KeyId> stream = DrawKeys(race);
  std::vector<std::unique_ptr<Runner>> runners;
  for (const Contender& contender : race.contenders) {
    Runner* const runner =
        runners.emplace_back(std::make_unique<Runner>(race, contender, stream)).get();
    for (const int threads : race.threads) {
      const auto heat = [=](benchmark::State& state) {
        while (state.KeepRunning()) runner->Heat(state, threads);
      };
      // NOLINTNEXTLINE(clang-analyzer-cplusplus.NewDeleteLeaks): the registry owns it.
      benchmark::RegisterBenchmark(NameOf(race, contender, threads).c_str(), heat)
          ->Iterations(1)
          ->UseManualTime();
    }
  }
  Medians medians;
  benchmark::RunSpecifiedBenchmarks(&medians, "all");
  benchmark::ClearRegisteredBenchmarks();
  Print(race, medians, table);
}

}  // namespace lfu::bench
