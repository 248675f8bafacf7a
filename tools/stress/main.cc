// lfu-stress: runs the workers in rounds, watches them for hangs, and prints the summary.

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <mutex>
#include <new>
#include <random>
#include <string>
#include <system_error>
#include <thread>
#include <vector>

#include "absl/strings/str_format.h"
#include "tools/common/policy_names.h"
#include "tools/common/zipf.h"
#include "tools/stress/flags.h"
#include "tools/stress/latencies.h"
#include "tools/stress/ledger.h"
#include "tools/stress/worker.h"

namespace lfu::stress {
namespace {

constexpr int kBadFlags = 2;
constexpr int kInterrupted = 128 + SIGINT;
constexpr std::chrono::milliseconds kTick(100);

std::atomic<bool> interrupted{false};

double Seconds(Stamp span) { return static_cast<double>(span) / 1e9; }

std::string FormatTime(std::uint64_t nanoseconds) {
  const auto time = static_cast<double>(nanoseconds);
  if (time < 1e3) return absl::StrFormat("%d ns", nanoseconds);
  if (time < 1e6) return absl::StrFormat("%.1f us", time / 1e3);
  if (time < 1e9) return absl::StrFormat("%.1f ms", time / 1e6);
  return absl::StrFormat("%.2f s", time / 1e9);
}

void PrintRow(const char* name, const Latencies& latencies) {
  if (latencies.count() == 0) return;
  absl::PrintF("%-17s %12d %10s %10s %10s %10s\n", name, latencies.count(),
               FormatTime(latencies.Quantile(0.5)), FormatTime(latencies.Quantile(0.99)),
               FormatTime(latencies.Quantile(0.999)), FormatTime(latencies.worst()));
}

class Run {
 public:
  explicit Run(const Flags& flags)
      : flags_(flags),
        zipf_(flags.keys, flags.skew),
        // Long enough that audits, which visit every key, take little of the time.
        longest_round_(
            std::max<std::size_t>(std::max<std::size_t>(flags.keys, 1 << 16) / flags.threads, 512)),
        random_(flags.seed) {
    if (flags.word_values) subjects_.emplace_back(flags, false, longest_round_);
    if (flags.large_values) subjects_.emplace_back(flags, true, longest_round_);
    for (std::size_t id = 0; id < flags.threads; ++id) workers_.emplace_back(flags, zipf_, id);
  }

  // Returns once the time is up or the run is interrupted, and the last audit has passed.
  void Execute() {
    start_ = Now();
    std::vector<std::jthread> threads;
    try {
      for (Worker& worker : workers_) threads.emplace_back([this, &worker] { Work(worker); });
    } catch (const std::system_error& error) {
      absl::FPrintF(stderr, "lfu-stress: cannot start %d threads: %s\n", flags_.threads,
                    error.what());
      std::_Exit(kBadFlags);
    }
    Watch();
    elapsed_ = Now() - start_;
  }

  void PrintSummary() {
    absl::PrintF("%-17s %12s %10s %10s %10s %10s\n", "call", "count", "p50", "p99", "p99.9",
                 "worst");
    Latencies all;
    for (std::size_t i = 0; i < kCalls; ++i) {
      Latencies sum;
      for (const Worker& worker : workers_) sum += worker.latencies(static_cast<Call>(i));
      PrintRow(CallName(static_cast<Call>(i)), sum);
      all += sum;
    }
    PrintRow("all", all);

    CacheMetrics total;
    for (Subject& subject : subjects_) {
      const CacheMetrics metrics = subject.target->Metrics();
      total.hits += metrics.hits;
      total.misses += metrics.misses;
      total.evictions += metrics.evictions;
      total.expirations += metrics.expirations;
      total.loads += metrics.loads;
    }
    absl::PrintF("\n%.1f%% hits, %d evictions, %d expirations, %d loads\n", 100 * total.HitRatio(),
                 total.evictions, total.expirations, total.loads);
    absl::PrintF("%s: %d calls in %.1f s (%.0f calls/s), %d audits, no violations\n",
                 interrupted ? "interrupted" : "passed", all.count(), Seconds(elapsed_),
                 static_cast<double>(all.count()) / Seconds(elapsed_), rounds_.Load());
  }

 private:
  // How long the watchdog has seen a worker in one call.
  struct Stall {
    std::uint64_t progress = 0;
    Duration time{};
  };

  void Work(Worker& worker) {
    std::unique_lock lock(mutex_);
    while (!done_.Load()) {
      const std::uint64_t round = rounds_.Load();
      Subject& subject = subjects_[round % subjects_.size()];
      const std::size_t calls = round_length_;
      lock.unlock();
      worker.Run(subject, calls, stop_);
      lock.lock();
      Meet(lock, [&] {
        worker.Audit(subject);
        // Long rounds have more overlap, and short ones pin down more frequencies.
        ramp_ = std::min(2 * ramp_, longest_round_);
        round_length_ = ramp_ >> random_() % 4;
        rounds_.Increment();
        done_.Store(stop_.Load());
      });
    }
  }

  // Waits for all the workers. The last to come calls `f` first.
  void Meet(std::unique_lock<std::mutex>& lock, absl::FunctionRef<void()> f) {
    const std::uint64_t meeting = arrivals_++ / workers_.size();
    if (arrivals_ % workers_.size() == 0) {
      f();
      met_.notify_all();
    }
    met_.wait(lock, [&] { return arrivals_ / workers_.size() != meeting; });
  }

  void Watch() {
    const bool terminal = isatty(STDERR_FILENO) != 0;
    std::vector<Stall> stalls(workers_.size());
    while (!done_.Load()) {
      const Duration left = flags_.duration - Duration(Now() - start_);
      if (interrupted || left <= Duration::zero()) stop_.Store(true);
      const Duration tick = stop_.Load() ? kTick / 10 : std::min<Duration>(kTick, left);
      std::this_thread::sleep_for(tick);
      CheckForHangs(stalls, tick);
      if (terminal) ShowProgress();
    }
    if (terminal) std::fputs("\r\033[K", stderr);
  }

  // Adds up ticks instead of reading the clock, so that a suspended process is not a hang.
  void CheckForHangs(std::vector<Stall>& stalls, Duration tick) const {
    std::string stuck;
    bool hung = false;
    for (std::size_t id = 0; id < workers_.size(); ++id) {
      const std::uint64_t progress = workers_[id].calls() + rounds_.Load();
      const char* const activity = workers_[id].activity();
      Stall& stall = stalls[id];
      if (!activity || progress != stall.progress) {
        stall = {progress};
        continue;
      }
      stall.time += tick;
      hung = hung || stall.time >= flags_.hang_timeout;
      absl::StrAppendFormat(&stuck, "\n  thread %d has been in %s for %.1f s", id, activity,
                            Seconds(stall.time.count()));
    }
    if (hung) Fail(flags_, "a call hangs" + stuck);
  }

  void ShowProgress() const {
    std::uint64_t calls = 0;
    for (const Worker& worker : workers_) calls += worker.calls();
    const double elapsed = Seconds(Now() - start_);
    absl::FPrintF(stderr, "\r\033[K%.0f of %.0f s, %d calls, %.0f calls/s, %d audits", elapsed,
                  Seconds(flags_.duration.count()), calls, static_cast<double>(calls) / elapsed,
                  rounds_.Load());
  }

  const Flags& flags_;
  const tools::Zipf zipf_;
  const std::size_t longest_round_;  // In calls by each worker.
  std::deque<Subject> subjects_;     // They take turns, a round each.
  std::deque<Worker> workers_;
  Stamp start_ = 0;
  Stamp elapsed_ = 0;

  // Relaxed: the watchdog only polls these, and the mutex orders them among workers.
  Relaxed<bool> stop_;
  Relaxed<bool> done_;
  Relaxed<std::uint64_t> rounds_;

  std::mutex mutex_;  // Guards the rest.
  std::condition_variable met_;
  std::uint64_t arrivals_ = 0;
  std::mt19937_64 random_;
  std::size_t ramp_ = 16;  // Rounds start short, so that a brief run still tests each subject.
  std::size_t round_length_ = ramp_;
};

int Main(int argc, const char* const* argv) {
  const absl::StatusOr<Flags> flags = ParseFlags(argc, argv);
  if (!flags.ok()) {
    absl::FPrintF(stderr, "lfu-stress: %s (see --help)\n", flags.status().message());
    return kBadFlags;
  }
  if (!flags->help.empty()) {
    std::fputs(flags->help.c_str(), stdout);
    return 0;
  }
  std::signal(SIGINT, [](int) { interrupted = true; });
  // First, in case a crash or a sanitizer ends the run.
  absl::PrintF("%s\n%s, %d threads, %d keys, capacity %d\n\n", flags->command,
               std::string(tools::PolicyName(flags->policy)), flags->threads, flags->keys,
               flags->capacity);
  std::fflush(stdout);
  Run run(*flags);
  run.Execute();
  run.PrintSummary();
  return interrupted ? kInterrupted : 0;
}

}  // namespace
}  // namespace lfu::stress

int main(int argc, char** argv) {
  try {
    return lfu::stress::Main(argc, argv);
  } catch (const std::bad_alloc&) {
    std::fputs("lfu-stress: out of memory; try fewer keys or threads\n", stderr);
    return lfu::stress::kBadFlags;
  }
}
