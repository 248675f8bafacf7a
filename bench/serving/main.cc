// lfu-serving is lfu-bench with the serving tables alone, and so is quick to rebuild.

#include "bench/plan.h"
#include "bench/tables.h"

int main(int argc, char** argv) { return lfu::bench::Main(argc, argv, lfu::bench::ReportServing); }
