// lfu::Cache as a benchmark subject.

#ifndef LFU_BENCH_OURS_H_
#define LFU_BENCH_OURS_H_

#include <cstdint>
#include <string>

#include "bench/subject.h"
#include "lfu/options.h"

namespace lfu::bench {

// The lookup that stands for Get.
enum class Call { kGet, kVisit, kGetOrLoad, kGetMany };

using WordOptions = Options<std::uint64_t, std::uint64_t>;

Contender Lfu(std::string name, WordOptions options = {}, Call call = Call::kGet);
Contender LfuOfStrings();

}  // namespace lfu::bench

#endif  // LFU_BENCH_OURS_H_
