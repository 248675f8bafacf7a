// Caches set up as a server would: text keys, shared values, a byte budget and a lifetime.

#ifndef LFU_BENCH_SERVING_CONTENDERS_H_
#define LFU_BENCH_SERVING_CONTENDERS_H_

#include <chrono>
#include <string>
#include <utility>
#include <vector>

#include "bench/race.h"
#include "bench/serving/origin.h"
#include "bench/subject.h"

namespace lfu::bench::serving {

// The fields of Options. Zero is off.
struct Lifetimes {
  std::chrono::nanoseconds expire_after_write{};
  std::chrono::nanoseconds expire_after_access{};
  std::chrono::nanoseconds refresh_after_write{};
};

// In ours.cc.
Contender Lfu(std::string name = "lfu", Lifetimes lifetimes = {.expire_after_write = kLifetime},
              Loader load = LoadNew);

// In peers.cc. Each keeps a deadline beside its value, reads the steady clock on a hit, and loads
// and inserts on a miss. None keeps two threads from loading the same key.
Contender HyperClock(Loader load = LoadNew, std::chrono::nanoseconds lifetime = kLifetime);
Contender RocksLru(Loader load = LoadNew, std::chrono::nanoseconds lifetime = kLifetime);
Contender HomeMade(Loader load = LoadNew, std::chrono::nanoseconds lifetime = kLifetime);
Contender HomeMadeWithKeysTwice(Loader load);  // Its map owns a copy of each key.

// The three workloads.
inline Race Hits(std::vector<Contender> field) {
  return {"hits", Mix::kRead, Draw::kZipf, 65'536, 32'768, std::move(field)};
}
inline Race Churn(std::vector<Contender> field) {
  return {"churn", Mix::kGetOrPut, Draw::kZipf, 65'536, kKeys, std::move(field)};
}
inline Race Small(std::vector<Contender> field) {
  return {"small", Mix::kGetOrPut, Draw::kZipf, 1'024, 16'384, std::move(field)};
}

}  // namespace lfu::bench::serving

#endif  // LFU_BENCH_SERVING_CONTENDERS_H_
