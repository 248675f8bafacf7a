// The only file of lfu-serving that includes the library, so that a change to it rebuilds fast.

#include <cstddef>
#include <memory>
#include <string>
#include <utility>

#include "bench/serving/contenders.h"
#include "bench/serving/server.h"
#include "lfu/cache.h"

namespace lfu::bench::serving {

Contender Lfu(std::string name, Lifetimes lifetimes, Loader load) {
  const auto make = [=](std::size_t entries) {
    return std::make_unique<Server<Cache<std::string, Value>>>(
        load,
        Options<std::string, Value>{
            .capacity = entries * kEntryBytes,
            .policy = Policy::kAdaptive,
            .weigher = [](const std::string& key, const Value& value) { return Weigh(key, value); },
            .expire_after_write = lifetimes.expire_after_write,
            .expire_after_access = lifetimes.expire_after_access,
            .refresh_after_write = lifetimes.refresh_after_write,
            .hash_seed = kSeed,
        });
  };
  return {std::move(name), Contender::Role::kOurs, make};
}

}  // namespace lfu::bench::serving
