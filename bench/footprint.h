// What a cache costs other than throughput.

#ifndef LFU_BENCH_FOOTPRINT_H_
#define LFU_BENCH_FOOTPRINT_H_

#include <cstddef>
#include <string>
#include <vector>

#include "bench/plan.h"
#include "bench/subject.h"

namespace lfu::bench {

// The heap that each full, churned cache holds for each entry.
void ReportMemory(const Plan& plan, const std::string& name, const std::vector<Contender>& field,
                  const std::vector<std::size_t>& capacities);

// The latency of Put while each cache grows from empty.
void ReportGrowth(const Plan& plan, const std::vector<Contender>& field);

}  // namespace lfu::bench

#endif  // LFU_BENCH_FOOTPRINT_H_
