#include "bench/race.h"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <latch>
#include <memory>
#include <numeric>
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
constexpr int kThreadsPerHeat = 16;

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
  Score Heat(const Rules& rules, int threads) {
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
    return {rules.metric == Metric::kSpeed
                ? static_cast<double>(total.keys) / elapsed.count()
                : static_cast<double>(total.latencies.Quantile(0.999)) / 1000,
            1 - misses / std::max(static_cast<double>(total.tally.lookups), 1.0),
            {}};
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

// All the contenders of a race.
class Field {
 public:
  Field(const Race& race, const Rules& rules, std::span<const KeyId> stream)
      : race_(race),
        rules_(rules),
        stream_(stream),
        runners_(race.contenders.size()),
        order_(runners_.size()) {
    std::iota(order_.begin(), order_.end(), std::size_t{0});
  }

  Figures Round(int threads) {
    for (const std::size_t who : order_) {
      if (runners_[who] && !rules_.new_cache_each_heat) continue;
      runners_[who] = std::make_unique<Runner>(race_, race_.contenders[who], stream_);
    }
    std::shuffle(order_.begin(), order_.end(), random_);
    Figures figures;
    for (const std::size_t who : order_) {
      const Score score = runners_[who]->Heat(rules_, threads);
      figures[FigureName(who)] = score.figure;
      figures[HitsName(who)] = score.hit_ratio;
    }
    for (const std::size_t who : order_) {
      for (const std::size_t other : order_) {
        figures[RatioName(who, other)] = figures[FigureName(who)] / figures[FigureName(other)];
      }
    }
    return figures;
  }

  Score ScoreOf(std::size_t who, const Figures& figures) const {
    Score score{figures.at(FigureName(who)), figures.at(HitsName(who)), {}};
    for (std::size_t other = 0; other < runners_.size(); ++other) {
      score.over.push_back(figures.at(RatioName(who, other)));
    }
    return score;
  }

 private:
  static std::string FigureName(std::size_t who) { return absl::StrCat("figure ", who); }
  static std::string HitsName(std::size_t who) { return absl::StrCat("hits ", who); }
  static std::string RatioName(std::size_t who, std::size_t other) {
    return absl::StrCat(who, " over ", other);
  }

  const Race& race_;
  const Rules& rules_;
  const std::span<const KeyId> stream_;
  std::vector<std::unique_ptr<Runner>> runners_;
  std::vector<std::size_t> order_;
  std::mt19937_64 random_{kSeed};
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
  const std::vector<KeyId> stream = DrawKeys(race, kStreamLength);
  Field field(race, rules, stream);
  std::vector<Trial> trials;
  trials.reserve(rules.threads.size());
  for (const int threads : rules.threads) {
    trials.push_back(
        {absl::StrCat(race.name, "/", threads), [&, threads] { return field.Round(threads); }});
  }
  std::map<std::string, Figures> medians = Medians(trials, rules.heats);

  std::vector<Result> results;
  for (const Contender& contender : race.contenders) {
    Result& result = results.emplace_back(Result{contender.name, contender.role, {}});
    for (const Trial& trial : trials) {
      result.scores.push_back(field.ScoreOf(results.size() - 1, medians[trial.name]));
    }
  }
  return results;
}

}  // namespace lfu::bench
