// Measures the throughput of several caches on one workload, side by side.

#ifndef LFU_BENCH_RACE_H_
#define LFU_BENCH_RACE_H_

#include <cstddef>
#include <ostream>
#include <string>
#include <vector>

#include "bench/subject.h"

namespace lfu::bench {

// How keys are drawn.
enum class Draw { kZipf, kUniform, kInTurn };

struct Race {
  std::string name;
  Mix mix = Mix::kRead;
  Draw draw = Draw::kZipf;
  std::size_t capacity = 0;
  std::size_t keys = 0;
  std::vector<int> threads;
  std::vector<Contender> contenders;
};

// Runs every contender at every thread count through Google Benchmark, interleaved. Writes the
// medians to `table`, with each of ours as a ratio to the fastest peer, or to the first contender
// if there is no peer.
void Run(const Race& race, std::ostream& table);

}  // namespace lfu::bench

#endif  // LFU_BENCH_RACE_H_
