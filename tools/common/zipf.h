#ifndef LFU_TOOLS_COMMON_ZIPF_H_
#define LFU_TOOLS_COMMON_ZIPF_H_

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <random>
#include <vector>

namespace lfu::tools {

// Draws ranks in [0, keys), rank r in proportion to 1 / (r + 1)^skew. A skew of 0 is uniform.
// Unlike absl::zipf_distribution it takes a skew of 1 or less, which is what caches see.
class Zipf {
 public:
  Zipf(std::size_t keys, double skew) : cumulative_(keys) {
    double sum = 0;
    for (std::size_t rank = 0; rank < keys; ++rank) {
      sum += std::pow(static_cast<double>(rank + 1), -skew);
      cumulative_[rank] = sum;
    }
  }

  std::uint64_t operator()(std::mt19937_64& random) const {
    // By hand, since the standard distributions differ from one library to the next.
    const double point = static_cast<double>(random() >> 11) * 0x1p-53 * cumulative_.back();
    const auto found = std::upper_bound(cumulative_.begin(), cumulative_.end() - 1, point);
    return static_cast<std::uint64_t>(found - cumulative_.begin());
  }

  std::vector<std::uint64_t> Draw(std::size_t count, std::uint64_t seed) const {
    std::mt19937_64 random(seed);
    std::vector<std::uint64_t> ranks(count);
    for (std::uint64_t& rank : ranks) rank = (*this)(random);
    return ranks;
  }

 private:
  std::vector<double> cumulative_;
};

}  // namespace lfu::tools

#endif  // LFU_TOOLS_COMMON_ZIPF_H_
