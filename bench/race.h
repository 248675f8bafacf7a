// Measures several caches on one workload, side by side.

#ifndef LFU_BENCH_RACE_H_
#define LFU_BENCH_RACE_H_

#include <chrono>
#include <cstddef>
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
  std::vector<Contender> contenders;
};

enum class Metric {
  kSpeed,  // Millions of keys a second.
  kTail,   // The 99.9th percentile of a call's time, in microseconds.
};

struct Rules {
  std::vector<int> threads;
  int heats = 9;
  std::chrono::nanoseconds heat = std::chrono::milliseconds(50);
  Metric metric = Metric::kSpeed;
  bool new_cache_each_heat = false;  // So that it has met no threads of earlier heats.
};

struct Score {
  double figure = 0;
  double hit_ratio = 0;      // 1 if nothing was looked up.
  std::vector<double> over;  // Its figure over each contender's in the same round.
};

// One contender's medians, at each thread count.
struct Result {
  std::string name;
  Contender::Role role;
  std::vector<Score> scores;
};

// Runs every contender at every thread count. A round is one heat of each, back to back, since a
// virtual machine's speed changes from one second to the next. Rounds are interleaved.
std::vector<Result> Run(const Race& race, const Rules& rules);

// The keys that a race looks up, in order.
std::vector<KeyId> DrawKeys(const Race& race, std::size_t count);

// Deals the threads out over the cores. In a short heat, the scheduler may otherwise leave them
// all on one, where they never contend.
void PinToCore(std::size_t thread);

}  // namespace lfu::bench

#endif  // LFU_BENCH_RACE_H_
