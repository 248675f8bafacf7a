#ifndef LFU_BENCH_SERVING_OPTIONS_H_
#define LFU_BENCH_SERVING_OPTIONS_H_

#include <cstddef>
#include <string>

#include "bench/serving/contenders.h"
#include "lfu/options.h"

namespace lfu::bench::serving {

// Our cache, as the README advises a server to set it up.
inline Options<std::string, Value> OptionsFor(std::size_t entries, Lifetimes lifetimes) {
  return {
      .capacity = entries * kEntryBytes,
      .policy = Policy::kAdaptive,
      .weigher = [](const std::string& key, const Value& value) { return Weigh(key, value); },
      .expire_after_write = lifetimes.expire_after_write,
      .expire_after_access = lifetimes.expire_after_access,
      .refresh_after_write = lifetimes.refresh_after_write,
      .hash_seed = kSeed,
  };
}

}  // namespace lfu::bench::serving

#endif  // LFU_BENCH_SERVING_OPTIONS_H_
