// Repeats measurements in a shuffled order, so that a noisy spell falls on all of them alike.

#ifndef LFU_BENCH_MEDIANS_H_
#define LFU_BENCH_MEDIANS_H_

#include <functional>
#include <map>
#include <string>
#include <vector>

namespace lfu::bench {

using Figures = std::map<std::string, double>;

struct Trial {
  std::string name;
  std::function<Figures()> run;
};

// Runs each trial `heats` times. Returns the median of each of its figures, by the trial's name.
std::map<std::string, Figures> Medians(const std::vector<Trial>& trials, int heats);

}  // namespace lfu::bench

#endif  // LFU_BENCH_MEDIANS_H_
