#include "src/policy/history.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <utility>

namespace lfu::internal {

void GhostTable::Remember(std::uint32_t hash, Memory memory, const TurnoverClock& clock) {
  // Each use buys a ghost two more turnovers, since a key that came back before may do so again.
  constexpr int kTicksPerUse = 2 * TurnoverClock::kTicksPerTurnover;

  Bucket& bucket = buckets_[Scale(hash, buckets_.size())];
  std::size_t stalest = 0;
  int worst = std::numeric_limits<int>::min();
  for (std::size_t way = 0; way < kWays; ++way) {
    const Ghost ghost = bucket.ghosts[way];
    const int staleness = ghost.fingerprint == 0
                              ? std::numeric_limits<int>::max()
                              : static_cast<int>(clock.Age(Unpack(ghost).last_use)) -
                                    kTicksPerUse * static_cast<int>(ghost.frequency);
    stalest = staleness > worst ? way : stalest;
    worst = std::max(worst, staleness);
  }
  bucket.ghosts[stalest] = Pack(Fingerprint(hash), memory);
}

std::optional<GhostTable::Memory> GhostTable::Recall(std::uint32_t hash) {
  for (Ghost& ghost : buckets_[Scale(hash, buckets_.size())].ghosts) {
    if (ghost.fingerprint == Fingerprint(hash)) return Unpack(std::exchange(ghost, {}));
  }
  return std::nullopt;
}

void GhostTable::Renew(const TurnoverClock& clock, std::uint32_t ticks) {
  TurnoverClock::Sweep(hand_, buckets_.size(), ticks, [&](std::size_t index) {
    for (Ghost& ghost : buckets_[index].ghosts) {
      Memory memory = Unpack(ghost);
      if (clock.Renew(memory.last_use) == 0) continue;
      memory.frequency = 0;  // That old, it has decayed to nothing.
      ghost = Pack(ghost.fingerprint, memory);
    }
  });
}

GhostTable::Ghost GhostTable::Pack(std::uint32_t fingerprint, Memory memory) {
  return {fingerprint % (1U << kFingerprintBits),
          memory.last_use % (1U << TurnoverClock::kStampBits),
          memory.frequency % (kMaxFrequency + 1)};
}

GhostTable::Memory GhostTable::Unpack(Ghost ghost) {
  return {static_cast<TurnoverClock::Stamp>(ghost.last_use), ghost.frequency};
}

}  // namespace lfu::internal
