// What the shards of a weighted, adaptive cache know of each other's victims, so that together they
// evict much as one policy would. A victim's waste is the room it takes for each miss that it
// saves.
//
// Asking other shards takes their locks. So a writer whose shard has plenty of entries does so only
// for a heavy one, and only if its own victim is well below the going rate: the median waste of the
// victims lately offered here. It then needs to know where to look, so each shard has a bid, which
// is the waste of its victim when it was last asked.

#ifndef LFU_INTERNAL_OPS_MARKET_H_
#define LFU_INTERNAL_OPS_MARKET_H_

#include <cstddef>
#include <cstdint>
#include <vector>

#include "lfu/internal/base/port.h"
#include "lfu/internal/base/relaxed.h"

namespace lfu::internal {

// Safe from any thread.
class Market {
 public:
  static constexpr float kUnknown = 1e30F;  // More than any waste.

  explicit Market(std::size_t shards) : bids_(shards) {}

  // Whether a shard's own victim will do. `dice` is any random bits.
  LFU_INLINE bool Accepts(float waste, std::uint32_t dice) {
    const float rate = rate_.Load();
    if (waste * kLeeway < rate) return false;
    // Only a sample moves the rate, since every writer reads it.
    if (dice % kSample == 0) rate_.Store(waste > rate ? rate * kStep : rate / kStep);
    return true;
  }

  // Records the most waste that asking around could find.
  void Settle(float waste) {
    if (waste == kUnknown) return;
    const float raised = rate_.Load() * kStep;
    rate_.Store(waste < raised ? waste : raised);
  }

  void Bid(std::size_t shard, float waste) {
    if (bids_[shard].Load() != waste) bids_[shard].Store(waste);
  }

  // The shard with the highest bid. A tie goes to `favourite`.
  std::size_t Highest(std::size_t favourite) const {
    float highest = bids_[favourite].Load();
    for (std::size_t shard = 0; shard < bids_.size(); ++shard) {
      if (const float bid = bids_[shard].Load(); bid > highest) {
        highest = bid;
        favourite = shard;
      }
    }
    return favourite;
  }

 private:
  static constexpr float kLeeway = 2;
  static constexpr float kStep = 1.125F;
  static constexpr std::uint32_t kSample = 16;

  // Relaxed: these only steer the choice of a victim, which is then judged under its shard's lock.
  std::vector<Relaxed<float>> bids_;
  Relaxed<float> rate_{kUnknown};
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_OPS_MARKET_H_
