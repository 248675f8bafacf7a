// The only file of lfu-serving that includes the library, so that a change to it rebuilds fast.

#include <cstddef>
#include <memory>
#include <string>
#include <utility>

#include "bench/serving/contenders.h"
#include "bench/serving/options.h"
#include "bench/serving/server.h"
#include "lfu/cache.h"

namespace lfu::bench::serving {

Contender Lfu(std::string name, Lifetimes lifetimes, Loader load) {
  const auto make = [=](std::size_t entries) {
    return std::make_unique<Server<Cache<std::string, Value>>>(load,
                                                               OptionsFor(entries, lifetimes));
  };
  return {std::move(name), Contender::Role::kOurs, make};
}

}  // namespace lfu::bench::serving
