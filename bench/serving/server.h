#ifndef LFU_BENCH_SERVING_SERVER_H_
#define LFU_BENCH_SERVING_SERVER_H_

#include <span>
#include <string>
#include <utility>

#include "bench/serving/origin.h"
#include "bench/subject.h"
#include "benchmark/benchmark.h"

namespace lfu::bench::serving {

// Makes a Subject of a class with `GetOrLoad(key, load)`, which is the only call of every mix.
template <class Cache>
class Server final : public Subject {
 public:
  template <class... Args>
  explicit Server(Loader load, Args&&... args) : load_(load), cache_(std::forward<Args>(args)...) {}

  Tally Run(Mix /*mix*/, std::span<const KeyId> ids) override {
    Tally tally{.lookups = ids.size(), .hits = ids.size()};
    const auto load = [&](const std::string& key) {
      --tally.hits;
      return load_(key);
    };
    for (const KeyId id : ids) {
      const auto value = cache_.GetOrLoad(keys_[id], load);
      benchmark::DoNotOptimize(value);
    }
    return tally;
  }

 private:
  const std::span<const std::string> keys_ = Keys();
  const Loader load_;
  Cache cache_;
};

}  // namespace lfu::bench::serving

#endif  // LFU_BENCH_SERVING_SERVER_H_
