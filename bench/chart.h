#ifndef LFU_BENCH_CHART_H_
#define LFU_BENCH_CHART_H_

#include <string>
#include <vector>

#include "bench/series.h"

namespace lfu::bench {

// Draws speeds as an SVG bar chart, with a panel for each race and a group of bars for each thread
// count. The races have the same contenders. Throws if the file cannot be written.
void WriteChart(const std::vector<Outcome>& outcomes, const std::string& path);

}  // namespace lfu::bench

#endif  // LFU_BENCH_CHART_H_
