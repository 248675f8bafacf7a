#include "bench/plan.h"

#include <exception>
#include <iostream>
#include <regex>
#include <stdexcept>

#include "absl/flags/flag.h"
#include "absl/flags/parse.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/time/time.h"
#include "bench/subject.h"
#include "benchmark/benchmark.h"

// kUsage describes them.
ABSL_FLAG(std::vector<std::string>, threads, {}, "");
ABSL_FLAG(std::string, caches, "", "");
ABSL_FLAG(int, heats, 0, "");
ABSL_FLAG(absl::Duration, heat, absl::ZeroDuration(), "");
ABSL_FLAG(std::string, chart, "", "");
ABSL_FLAG(bool, list, false, "");

namespace lfu::bench {
namespace {

constexpr const char* kUsage = R"(usage: lfu-bench [PATTERN] [FLAGS]

Prints Markdown tables of the measurements whose names match the regular expression, or of the
main ones if there is none. The pattern . matches all.

  --list            name the measurements, and make none
  --threads=N,...   the thread counts of each race, from 1 to 1024
  --caches=PATTERN  only the caches whose names match
  --heats=N         how many times each figure is measured, for its median
  --heat=TIME       how long each heat of a race lasts, such as 50ms
  --chart=FILE      draw the serving table as SVG

For example: lfu-bench serving/churn --threads=2 --heats=3
)";

void Require(bool condition, const std::string& message) {
  if (!condition) throw std::invalid_argument(message);
}

std::regex Compile(const std::string& pattern) {
  try {
    return std::regex(pattern);
  } catch (const std::regex_error&) {
    throw std::invalid_argument(absl::StrCat("\"", pattern, "\" is not a regular expression"));
  }
}

// Lets Google Benchmark and Abseil take their flags, and returns the pattern.
std::string ParseCommandLine(int argc, char** argv) {
  // The default goes first, so that the user's flags override it.
  std::vector<std::string> words = {argv[0], "--benchmark_enable_random_interleaving=true"};
  for (int i = 1; i < argc; ++i) {
    words.push_back(absl::StrReplaceAll(argv[i], {{"--benchmark_repetitions=", "--heats="}}));
  }
  std::vector<char*> args;
  args.reserve(words.size());
  for (std::string& word : words) args.push_back(word.data());
  int count = static_cast<int>(args.size());
  benchmark::Initialize(&count, args.data(), [] { std::cout << kUsage; });
  args = absl::ParseCommandLine(count, args.data());
  Require(args.size() <= 2, "give one pattern, such as 'serving|memory'");
  return args.size() == 2 ? args[1] : benchmark::GetBenchmarkFilter();
}

Plan PlanFromFlags() {
  Plan plan;
  for (const std::string& text : absl::GetFlag(FLAGS_threads)) {
    int& count = plan.threads.emplace_back();
    Require(absl::SimpleAtoi(text, &count) && count >= 1 && count <= 1024,
            absl::StrCat("--threads: \"", text, "\" is not a number from 1 to 1024"));
  }
  plan.heats = absl::GetFlag(FLAGS_heats);
  Require(plan.heats >= 0 && plan.heats <= 10'000, "--heats: give a number up to 10000");
  plan.heat = absl::ToChronoNanoseconds(absl::GetFlag(FLAGS_heat));
  Require(plan.heat.count() >= 0 && plan.heat <= std::chrono::hours(1),
          "--heat: give a time up to 1h");
  plan.chart = absl::GetFlag(FLAGS_chart);
  plan.wants_cache = [caches = Compile(absl::GetFlag(FLAGS_caches))](const std::string& name) {
    return std::regex_search(name, caches);
  };
  return plan;
}

}  // namespace

int Main(int argc, char** argv, void (*measure)(const Plan&)) try {
  const std::string text = ParseCommandLine(argc, argv);
  const std::regex pattern = Compile(text);
  const bool list = absl::GetFlag(FLAGS_list);
  bool matched = false;
  Plan plan = PlanFromFlags();
  plan.wants = [&](const std::string& name, Tier tier) {
    if (!std::regex_search(name, pattern)) return false;
    matched = true;
    if (list) std::cout << name << (tier == Tier::kExtra ? "  (only by a pattern)\n" : "\n");
    if (list || (text.empty() && tier == Tier::kExtra)) return false;
    std::cerr << "running " << name << ", seed " << kSeed << "\n";
    return true;
  };
  measure(plan);
  Require(matched, absl::StrCat("no measurement matches \"", text, "\"; --list names them"));
  return 0;
} catch (const std::exception& error) {
  std::cerr << "lfu-bench: " << error.what() << "\n";
  return 2;
}

}  // namespace lfu::bench
