#include "bench/plan.h"
#include "bench/tables.h"

int main(int argc, char** argv) {
  return lfu::bench::Main(argc, argv, [](const lfu::bench::Plan& plan) {
    lfu::bench::ReportServing(plan);
    lfu::bench::ReportGetAndPut(plan);
    lfu::bench::ReportPauses(plan);
    lfu::bench::ReportAsync(plan);
  });
}
