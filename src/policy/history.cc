#include "src/policy/history.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace lfu::internal {

// A fingerprint does not say where its ghost belongs in a table of another size. So a bucket starts
// as a copy of the one that had most of its hashes, and the ghosts that are misplaced grow stale.
// That would be too long a pause in a table of many pages, where all are left to grow stale.
bool History::Approach(std::size_t entries) {
  const std::size_t before = buckets_.size();
  const std::size_t wanted = (entries + kEntriesPerBucket - 1) / kEntriesPerBucket;
  const std::size_t after =
      std::clamp(wanted, before - std::min(before, kPageSlots), before + kPageSlots);
  const auto inherit = [&](std::size_t i) {
    buckets_[i] = buckets_[(2 * i + 1) * before / (2 * after)];
  };
  const bool inherits = before != 0 && std::max(before, after) <= kPageSlots;

  margins_.Refit(std::max<std::size_t>(after / kBucketsPerMarginKey, 2));
  if (inherits && after < before) {
    for (std::size_t i = 0; i < after; ++i) inherit(i);
  }
  buckets_.Refit(after);
  if (inherits && after > before) {
    for (std::size_t i = after; i-- != 0;) inherit(i);
  }
  return after == wanted;
}

void History::Sweep(const TurnoverClock& clock, std::uint32_t insertions) {
  constexpr int kMaxStaleness = kMaxAge * kScale;
  constexpr std::uint32_t kPeriod = kMaxAge * 3 / 4;

  const std::uint16_t now = Scaled(clock.now());
  clock.Sweep(hand_, buckets_.size(), insertions, kPeriod, [&](std::size_t index) {
    Bucket& bucket = buckets_[index];
    for (std::size_t way = 0; way < kWays; ++way) {
      const bool keep = Staleness(bucket.ranks[way], now) < kMaxStaleness;
      bucket.fingerprints[way] = keep ? bucket.fingerprints[way] : 0;
    }
  });
}

}  // namespace lfu::internal
