// What a cache costs other than throughput.

#ifndef LFU_BENCH_FOOTPRINT_H_
#define LFU_BENCH_FOOTPRINT_H_

#include <ostream>
#include <span>
#include <string_view>

#include "bench/subject.h"

namespace lfu::bench {

// The heap that each full, churned cache holds for each entry, over a range of capacities.
void ReportMemory(std::string_view name, std::span<const Contender> contenders,
                  std::ostream& table);

// The latency of Put while each cache grows from empty.
void ReportGrowth(std::span<const Contender> contenders, std::ostream& table);

}  // namespace lfu::bench

#endif  // LFU_BENCH_FOOTPRINT_H_
