#ifndef LFU_TOOLS_STRESS_LATENCIES_H_
#define LFU_TOOLS_STRESS_LATENCIES_H_

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

namespace lfu::stress {

// A histogram of nanoseconds, accurate to one part in 16.
class Latencies {
 public:
  void Add(std::uint64_t nanoseconds) {
    const auto shift = static_cast<std::size_t>(std::bit_width(nanoseconds / (2 * kPerDoubling)));
    ++buckets_[std::min<std::size_t>(shift * kPerDoubling + (nanoseconds >> shift), kBuckets - 1)];
    ++count_;
    worst_ = std::max(worst_, nanoseconds);
  }

  Latencies& operator+=(const Latencies& other) {
    for (std::size_t i = 0; i < kBuckets; ++i) buckets_[i] += other.buckets_[i];
    count_ += other.count_;
    worst_ = std::max(worst_, other.worst_);
    return *this;
  }

  std::uint64_t count() const { return count_; }
  std::uint64_t worst() const { return worst_; }

  // The time within which this fraction of the calls finished.
  std::uint64_t Quantile(double fraction) const {
    std::uint64_t seen = 0;
    for (std::size_t i = 0; i + 1 < kBuckets; ++i) {
      seen += buckets_[i];
      if (static_cast<double>(seen) < fraction * static_cast<double>(count_)) continue;
      const std::size_t shift = std::max<std::size_t>(i / kPerDoubling, 1) - 1;
      return std::min((std::uint64_t{i - shift * kPerDoubling + 1} << shift) - 1, worst_);
    }
    return worst_;
  }

 private:
  static constexpr std::size_t kPerDoubling = 16;
  static constexpr std::size_t kBuckets = 32 * kPerDoubling;  // Up to half a minute.

  std::array<std::uint64_t, kBuckets> buckets_{};
  std::uint64_t count_ = 0;
  std::uint64_t worst_ = 0;
};

}  // namespace lfu::stress

#endif  // LFU_TOOLS_STRESS_LATENCIES_H_
