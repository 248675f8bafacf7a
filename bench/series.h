// Races under the same rules, printed as the columns of one table.

#ifndef LFU_BENCH_SERIES_H_
#define LFU_BENCH_SERIES_H_

#include <string>
#include <vector>

#include "bench/plan.h"
#include "bench/race.h"

namespace lfu::bench {

// What each of our figures is divided by.
enum class Baseline {
  kBestPeer,   // At the same thread count, as is the next.
  kFirstRow,   // The first contender.
  kFirstCell,  // The first contender at the first thread count.
};

struct Series {
  std::string name;
  Tier tier = Tier::kDefault;
  Rules rules;
  Baseline baseline = Baseline::kBestPeer;
  std::vector<Race> races;
};

struct Outcome {
  std::string race;
  std::vector<int> threads;
  std::vector<Result> results;
};

// Runs the races that the plan wants, each known as "series/race". Prints their figures, ratios,
// and hit ratios where there were misses.
std::vector<Outcome> Report(const Plan& plan, Series series);

// Those of `contenders` that the plan wants. Throws if that is none.
std::vector<Contender> Chosen(const Plan& plan, std::vector<Contender> contenders);

}  // namespace lfu::bench

#endif  // LFU_BENCH_SERIES_H_
