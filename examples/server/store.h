#ifndef LFU_EXAMPLES_SERVER_STORE_H_
#define LFU_EXAMPLES_SERVER_STORE_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "lfu/stats.h"
#include "origin.h"

namespace example {

// What the routes need: an origin's reads and writes, with a cache to report on.
class Store : public Origin {
 public:
  using Ranking = std::vector<std::pair<std::string, std::uint64_t>>;

  virtual lfu::CacheMetrics Metrics() const = 0;

  // The `n` most frequent keys, or Unimplemented. It may be slow, and is called off the loop.
  virtual absl::StatusOr<Ranking> Hottest(std::size_t n) const = 0;
};

}  // namespace example

#endif  // LFU_EXAMPLES_SERVER_STORE_H_
