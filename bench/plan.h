// What the command line asks to be measured.

#ifndef LFU_BENCH_PLAN_H_
#define LFU_BENCH_PLAN_H_

#include <chrono>
#include <functional>
#include <string>
#include <vector>

namespace lfu::bench {

// Whether a measurement is made when no pattern is given.
enum class Tier { kDefault, kExtra };

struct Plan {
  // Whether to make the measurement of this name, such as "serving/hits".
  std::function<bool(const std::string& name, Tier tier)> wants;
  std::function<bool(const std::string& name)> wants_cache;

  // Empty or zero leaves the choice to each table.
  std::vector<int> threads;
  int heats = 0;
  std::chrono::nanoseconds heat{};

  std::string chart;  // The file to draw the serving table in, if any.

  int HeatsOr(int usual) const { return heats > 0 ? heats : usual; }
};

// Reads the command line, and calls `measure`. Returns the exit status.
int Main(int argc, char** argv, void (*measure)(const Plan&));

}  // namespace lfu::bench

#endif  // LFU_BENCH_PLAN_H_
