// Each of these prints those of its tables that the plan wants. docs/performance.md has the
// methods.

#ifndef LFU_BENCH_TABLES_H_
#define LFU_BENCH_TABLES_H_

#include "bench/plan.h"

namespace lfu::bench {

void ReportServing(const Plan& plan);  // In serving/tables.cc.
void ReportGetAndPut(const Plan& plan);
void ReportPauses(const Plan& plan);
void ReportAsync(const Plan& plan);  // Its method is in docs/async.md.

}  // namespace lfu::bench

#endif  // LFU_BENCH_TABLES_H_
