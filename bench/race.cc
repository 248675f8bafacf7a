#include "bench/race.h"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <latch>
#include <memory>
#include <random>
#include <span>
#include <thread>

#include "absl/strings/str_cat.h"
#include "bench/medians.h"
#include "tools/common/zipf.h"
#include "tools/stress/latencies.h"

namespace lfu::bench {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::size_t kStreamLength = std::size_t{1} << 23;
constexpr std::size_t kBatch = 256;

// Threads take turns at one stream, so that a cache sees the same traffic however many they are.
// Each takes this many keys at a time, which makes the shared cursor cost nothing.
constexpr std::size_t kClaim = 16 * kBatch;

// Past this many threads a heat grows longer, so that each of them still gets a core.
constexpr int kThreadsPerHeat = 32;

struct Progress {
  void Add(std::size_t more, Tally other) {
    keys += more;
    tally.lookups += other.lookups;
    tally.hits += other.hits;
  }

  std::size_t keys = 0;
  Tally tally;
  stress::Latencies latencies;
  Clock::time_point end;
};

// One contender's cache, warmed up.
class Runner {
 public:
  Runner(const Race& race, const Contender& contender, std::span<const KeyId> stream)
      : mix_(race.mix), stream_(stream), subject_(contender.make(race.capacity)) {
    if (race.keys <= race.capacity) Fill(*subject_, race.keys);
    subject_->Run(mix_, stream_.last(std::min(kStreamLength / 4, 16 * race.capacity)));
    for (int i = 0; i < contender.departed_threads; ++i) {
      std::thread([this] { subject_->Run(mix_, Claim().first(kBatch)); }).join();
    }
  }

  // All threads run for the same wall time. Google Benchmark's own threads each do a fixed count
  // and average their times, which flatters an unfair lock when threads outnumber cores.
  Figures Heat(const Rules& rules, int threads) {
    std::vector<Progress> progress(static_cast<std::size_t>(threads));
    std::atomic<bool> stop = false;
    std::latch ready(threads);
    std::latch start(1);
    std::vector<std::jthread> workers;
    for (std::size_t id = 0; id < progress.size(); ++id) {
      workers.emplace_back([&, id] {
        if (threads > 1) PinToCore(id);
        ready.count_down();
        start.wait();
        progress[id] = Work(rules.metric, stop);
      });
    }
    ready.wait();
    const Clock::time_point begin = Clock::now();
    start.count_down();
    std::this_thread::sleep_for(rules.heat * std::max(1, threads / kThreadsPerHeat));
    stop = true;
    workers.clear();

    Progress total;
    for (const Progress& each : progress) {
      total.Add(each.keys, each.tally);
      total.latencies += each.latencies;
      total.end = std::max(total.end, each.end);
    }
    const std::chrono::duration<double, std::micro> elapsed = total.end - begin;
    const auto misses = static_cast<double>(total.tally.lookups - total.tally.hits);
    return {{"figure", rules.metric == Metric::kSpeed
                           ? static_cast<double>(total.keys) / elapsed.count()
                           : static_cast<double>(total.latencies.Quantile(0.999)) / 1000},
            {"hits", 1 - misses / std::max(static_cast<double>(total.tally.lookups), 1.0)}};
  }

 private:
  std::span<const KeyId> Claim() {
    return stream_.subspan(cursor_.fetch_add(kClaim) % kStreamLength, kClaim);
  }

  Progress Work(Metric metric, const std::atomic<bool>& stop) {
    Progress done;
    for (std::span<const KeyId> keys; !stop; keys = keys.subspan(kBatch)) {
      if (keys.empty()) keys = Claim();
      if (metric == Metric::kSpeed) {
        done.Add(kBatch, subject_->Run(mix_, keys.first(kBatch)));
      } else {
        TimeEach(keys.first(kBatch), done);
      }
    }
    done.end = Clock::now();
    return done;
  }

  void TimeEach(std::span<const KeyId> keys, Progress& done) {
    for (const KeyId key : keys) {
      const Clock::time_point begin = Clock::now();
      const Tally tally = subject_->Run(mix_, {&key, 1});
      const std::chrono::nanoseconds took = Clock::now() - begin;
      done.latencies.Add(static_cast<std::uint64_t>(took.count()));
      done.Add(1, tally);
    }
  }

  const Mix mix_;
  const std::span<const KeyId> stream_;
  const std::unique_ptr<Subject> subject_;
  std::atomic<std::size_t> cursor_ = 0;
};

}  // namespace

std::vector<KeyId> DrawKeys(const Race& race, std::size_t count) {
  std::vector<KeyId> stream(count);
  std::mt19937_64 random(kSeed);
  if (race.draw == Draw::kZipf) {
    const tools::Zipf zipf(race.keys, 0.99);
    for (KeyId& key : stream) key = static_cast<KeyId>(zipf(random));
  } else {
    for (std::size_t i = 0; i < count; ++i) {
      stream[i] = static_cast<KeyId>((race.draw == Draw::kUniform ? random() : i) % race.keys);
    }
  }
  return stream;
}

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

std::vector<Result> Run(const Race& race, const Rules& rules) {
  const auto name_of = [&](const Contender& contender, int threads) {
    return absl::StrCat(race.name, "/", contender.name, "/", threads);
  };
  const std::vector<KeyId> stream = DrawKeys(race, kStreamLength);
  std::vector<Trial> trials;
  for (const Contender& contender : race.contenders) {
    const auto make = [&] { return std::make_shared<Runner>(race, contender, stream); };
    const std::shared_ptr<Runner> kept = rules.new_cache_each_heat ? nullptr : make();
    for (const int threads : rules.threads) {
      trials.push_back({name_of(contender, threads), [&rules, make, kept, threads] {
                          return (kept ? kept : make())->Heat(rules, threads);
                        }});
    }
  }
  std::map<std::string, Figures> medians = Medians(trials, rules.heats);

  std::vector<Result> results;
  for (const Contender& contender : race.contenders) {
    Result& result = results.emplace_back(Result{contender.name, contender.role, {}});
    for (const int threads : rules.threads) {
      Figures& figures = medians[name_of(contender, threads)];
      result.scores.push_back({figures["figure"], figures["hits"]});
    }
  }
  return results;
}

}  // namespace lfu::bench
