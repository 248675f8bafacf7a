// lfu-sim: compares the cache's policies on a user's trace. See docs/simulator.md.

#include <unistd.h>

#include <algorithm>
#include <bit>
#include <chrono>
#include <fstream>
#include <iostream>
#include <new>
#include <string>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "tools/sim/flags.h"
#include "tools/sim/replay.h"
#include "tools/sim/report.h"
#include "tools/sim/units.h"
#include "tools/trace/message.h"
#include "tools/trace/trace.h"

namespace lfu::sim {
namespace {

using trace::Trace;

constexpr int kBadInput = 1;
constexpr int kBadFlags = 2;

// One line of a terminal, rewritten as work proceeds and erased at the end. Short runs show none.
class ProgressLine {
 public:
  ProgressLine() = default;
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine() {
    if (shown_) std::cerr << kErase;
  }

  void Show(const std::string& text) {
    if (!on_terminal_ || Clock::now() < due_) return;
    std::cerr << kErase + text;
    shown_ = true;
    due_ = Clock::now() + kInterval;
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr const char* kErase = "\r\x1b[K";
  static constexpr std::chrono::milliseconds kInterval{200};

  const bool on_terminal_ = isatty(STDERR_FILENO) != 0;
  Clock::time_point due_ = Clock::now() + kInterval;
  bool shown_ = false;
};

absl::StatusOr<Trace> Read(const Flags& flags) {
  ProgressLine progress;
  trace::ReadOptions options = flags.read;
  options.progress = [&](std::size_t count) {
    progress.Show("Reading: " + FormatCount(count) + " requests");
  };
  return trace::ReadTraces(flags.trace_paths, options);
}

// Keeps the top four bits, which leaves a short number in KiB, MiB or GiB.
std::uint64_t RoundBytes(std::uint64_t bytes) {
  const std::uint64_t unit = std::max<std::uint64_t>(std::bit_floor(bytes) / 8, 1);
  return bytes / unit * unit;
}

std::vector<std::uint64_t> ChooseCapacities(const Trace& trace) {
  std::vector<std::uint64_t> capacities;
  for (const std::uint64_t divisor : {100U, 50U, 20U, 10U, 5U, 2U}) {
    const std::uint64_t share = trace.sizes.empty() ? trace.distinct_keys / divisor
                                                    : RoundBytes(trace.distinct_bytes / divisor);
    capacities.push_back(std::max<std::uint64_t>(share, 1));
  }
  capacities.erase(std::unique(capacities.begin(), capacities.end()), capacities.end());
  return capacities;
}

Report Simulate(const Trace& trace, const Flags& flags) {
  Report report{trace,
                trace::DisplayName(flags.trace_paths),
                flags.miss_cost,
                flags.capacities.empty() ? ChooseCapacities(trace) : flags.capacities,
                {}};
  Replayer replayer(trace, flags.shards, flags.miss_cost);
  ProgressLine progress;
  const std::size_t total = flags.contenders.size() * report.capacities.size() * trace.keys.size();
  std::size_t done = 0;
  for (const Contender& contender : flags.contenders) {
    Curve& curve = report.curves.emplace_back(Curve{contender, {}});
    for (const std::uint64_t capacity : report.capacities) {
      curve.misses.push_back(replayer.Run(contender, capacity, [&](std::size_t position) {
        progress.Show(absl::StrCat("Replaying: ", 100 * (done + position) / total, "% (",
                                   contender.Name(), " at ",
                                   FormatCapacity(capacity, report.Sized()), ")"));
      }));
      done += trace.keys.size();
    }
  }
  return report;
}

void Note(const std::string& text) { std::cerr << "lfu-sim: note: " << text << '\n'; }

void PrintNotes(const Trace& trace) {
  for (const std::string& note : trace.notes) Note(note);
  if (trace.key_count == trace.keys.size()) {
    Note("no key repeats, so every request misses; check --key-column and --format");
  }
}

absl::Status WritePlot(const Report& report, const std::string& path) {
  std::ofstream file(path);
  file << RenderPlot(report);
  file.close();
  if (file) return absl::OkStatus();
  return trace::Error("--plot: cannot write ", trace::Printable(path), ": ",
                      std::generic_category().message(errno));
}

absl::Status Run(const Flags& flags) {
  const absl::StatusOr<Trace> trace = Read(flags);
  if (!trace.ok()) return trace.status();
  PrintNotes(*trace);
  const Report report = Simulate(*trace, flags);
  // Before the plot, so that a bad path does not cost a long run's results.
  std::cout << (flags.csv ? RenderCsv(report) : RenderTable(report)) << std::flush;
  if (!std::cout) return trace::Error("cannot write to standard output");
  if (report.Sized() && report.HasOptimal()) Note(kSizedOptimalCaveat);
  return flags.plot_path.empty() ? absl::OkStatus() : WritePlot(report, flags.plot_path);
}

int Main(int argc, const char* const* argv) {
  const absl::StatusOr<Flags> flags = ParseFlags(argc, argv);
  if (!flags.ok()) {
    std::cerr << "lfu-sim: " << flags.status().message() << " (see --help)\n";
    return kBadFlags;
  }
  if (!flags->help.empty()) {
    std::cout << flags->help;
    return 0;
  }
  const absl::Status status = Run(*flags);
  if (status.ok()) return 0;
  std::cerr << "lfu-sim: " << status.message() << '\n';
  return kBadInput;
}

}  // namespace
}  // namespace lfu::sim

int main(int argc, char** argv) {
  try {
    return lfu::sim::Main(argc, argv);
  } catch (const std::bad_alloc&) {
    std::cerr << "lfu-sim: out of memory; replay a part of the trace\n";
    return lfu::sim::kBadInput;
  }
}
