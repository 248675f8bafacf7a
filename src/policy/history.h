#ifndef LFU_SRC_POLICY_HISTORY_H_
#define LFU_SRC_POLICY_HISTORY_H_

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "lfu/internal/base/column.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/slot.h"
#include "src/policy/footing.h"
#include "src/policy/turnover_clock.h"
#include "src/policy/ways.h"

namespace lfu::internal {

// What the adaptive policy knows of keys that have left, in a little over 8 bytes an entry.
//
// A ghost says when a key was last used and how often. The ghosts are a cache in their own right:
// a new one replaces the stalest in its bucket, and about one unknown key in 4,000 is mistaken for
// one. A margin holds the keys that left one side of the cache most recently: those that a little
// more room on that side would have kept. It is direct-mapped, so it forgets at random.
//
// Whether a key has a ghost is a toss-up, so nothing here branches on it.
class History {
 public:
  static constexpr std::uint32_t kNoGap = 0x7fff;

  enum Side : std::uint8_t { kWindow, kMain };

  struct Memory {
    std::uint32_t gap;        // Since its last use, or kNoGap for an unknown key.
    std::uint32_t frequency;  // As of now.
  };
  static constexpr Memory kUnknown{kNoGap, 0};

  // How many entries it serves.
  std::size_t entries() const { return buckets_.size() * kEntriesPerBucket; }
  bool empty() const { return buckets_.size() == 0; }

  // Moves at most a page towards serving this many entries, and returns true once it is there.
  bool Approach(std::size_t entries);

  // The rest require that it is not empty.

  LFU_INLINE void Remember(std::uint32_t hash, Side side, TurnoverClock::Stamp last_use,
                           std::uint32_t frequency, const TurnoverClock& clock) {
    if (clock.Age(last_use) >= kMaxAge) return;
    MarginOf(hash)[side] = Fingerprint(hash);
    Bucket& bucket = BucketOf(hash);
    const std::uint32_t way = StalestWay(bucket.fingerprints, bucket.ranks, Scaled(clock.now()));
    bucket.fingerprints[way] = Fingerprint(hash);
    bucket.ranks[way] = static_cast<std::uint16_t>(
        ((Scaled(last_use + kTicksPerUse * frequency) + kRounding) & ~kMaxFrequency) | frequency);
  }

  LFU_INLINE void Anticipate(std::uint32_t hash) const {
    PrefetchToWrite(&BucketOf(hash));
    PrefetchToWrite(&MarginOf(hash));
  }

  // Returns 1 if a key has only just left the window, -1 if the main cache, and otherwise 0.
  LFU_INLINE int NearMiss(std::uint32_t hash) {
    Margin& margin = MarginOf(hash);
    if (margin[kWindow] == Fingerprint(hash)) [[unlikely]] {
      margin[kWindow] = 0;
      return margin[kMain] == Fingerprint(hash) ? 0 : 1;
    }
    return margin[kMain] == Fingerprint(hash) ? -1 : 0;
  }

  // Returns what is known of a key, and forgets it.
  LFU_INLINE Memory Recall(std::uint32_t hash, const TurnoverClock& clock) {
    const std::uint16_t fingerprint = Fingerprint(hash);
    Bucket& bucket = BucketOf(hash);
    const std::uint32_t found = FindWay(bucket.fingerprints, fingerprint);
    const std::uint32_t way = found % kWays;
    const std::uint32_t known = found / kWays - 1;  // All ones, or zero.
    bucket.fingerprints[way] = static_cast<std::uint16_t>(bucket.fingerprints[way] & ~known);
    const std::uint32_t frequency = bucket.ranks[way] & kMaxFrequency & known;
    const int age = Staleness(bucket.ranks[way] & ~kMaxFrequency, Scaled(clock.now())) / kScale +
                    static_cast<int>(kTicksPerUse * frequency);
    const auto gap = static_cast<std::uint32_t>(std::max(age, 0));
    return {(gap | ~known) & kNoGap,
            clock.Decayed(frequency, static_cast<TurnoverClock::Stamp>(clock.now() - gap))};
  }

  // Drops the ghosts that are too old to matter, before their ranks can wrap. Call it ahead of
  // every few insertions.
  void Sweep(const TurnoverClock& clock, std::uint32_t insertions);

 private:
  static constexpr std::uint32_t kMaxFrequency = Footing::kMaxFrequency;
  // Two ghosts an entry. With half as many, too many keys that return are taken for new ones.
  static constexpr std::size_t kEntriesPerBucket = kWays / 2;

  // A margin stands for the last twelfth of a turnover's evictions: about the next step's worth.
  static constexpr std::size_t kBucketsPerMarginKey = 3;

  // Each use buys a ghost two more turnovers, since a key that came back before may do so again.
  static constexpr std::uint32_t kTicksPerUse = 2 * TurnoverClock::kTicksPerTurnover;

  // A ghost is dropped at about this age, which is half of what its rank can express.
  static constexpr std::uint32_t kMaxAge = 64 * TurnoverClock::kTicksPerTurnover;

  // A rank is the time of last use plus what uses have bought, in quarters of a tick. Its lowest
  // four bits are given over to the frequency.
  static constexpr int kScale = 4;
  static constexpr std::uint32_t kRounding = (kMaxFrequency + 1) / 2;
  static std::uint16_t Scaled(std::uint32_t ticks) {
    return static_cast<std::uint16_t>(ticks * kScale);
  }
  static std::int16_t Staleness(std::uint32_t rank, std::uint16_t now) {
    return static_cast<std::int16_t>(now - rank);
  }

  static std::uint16_t Fingerprint(std::uint32_t hash) {
    return static_cast<std::uint16_t>(hash | 1);
  }

  struct alignas(32) Bucket {
    Ways fingerprints;  // 0 if vacant.
    Ways ranks;
  };

  using Margin = std::array<std::uint16_t, 2>;  // A fingerprint for each side.

  Bucket& BucketOf(std::uint32_t hash) const { return buckets_[Scale(hash, buckets_.size())]; }
  Margin& MarginOf(std::uint32_t hash) const { return margins_[Scale(hash, margins_.size())]; }

  Column<Bucket> buckets_;
  Column<Margin> margins_;
  std::size_t hand_ = 0;
};

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_HISTORY_H_
