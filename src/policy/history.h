#ifndef LFU_SRC_POLICY_HISTORY_H_
#define LFU_SRC_POLICY_HISTORY_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "lfu/internal/base/slot.h"
#include "src/policy/turnover_clock.h"

namespace lfu::internal {

// A key's hash, cut to the bits that the tables below keep. Never 0.
inline constexpr std::uint32_t kFingerprintBits = 14;
inline std::uint16_t Fingerprint(std::uint32_t hash) {
  const auto bits = static_cast<std::uint16_t>(hash % (1 << kFingerprintBits));
  return bits == 0 ? 1 : bits;
}

// Remembers, in 4 bytes each, when evicted keys were last used and how often. It is a cache in its
// own right: a new ghost replaces the stalest in its bucket, and about one unknown key in 2,000
// is mistaken for a ghost.
class GhostTable {
 public:
  static constexpr std::uint32_t kMaxFrequency = 15;

  struct Memory {
    TurnoverClock::Stamp last_use;
    std::uint32_t frequency;  // As of `last_use`.
  };

  GhostTable() = default;
  explicit GhostTable(std::size_t ghosts) : buckets_((ghosts + kWays - 1) / kWays) {}

  // The rest require a table with room for at least one.

  void Remember(std::uint32_t hash, Memory memory, const TurnoverClock& clock);

  // Returns the key's ghost, if it has one, and forgets it.
  std::optional<Memory> Recall(std::uint32_t hash);

  // Call this whenever the clock has advanced.
  void Renew(const TurnoverClock& clock, std::uint32_t ticks);

 private:
  static constexpr std::size_t kWays = 8;

  struct Ghost {
    std::uint32_t fingerprint : kFingerprintBits;  // 0 if vacant.
    std::uint32_t last_use : TurnoverClock::kStampBits;
    std::uint32_t frequency : 4;
  };

  struct alignas(kWays * sizeof(Ghost)) Bucket {
    std::array<Ghost, kWays> ghosts;
  };

  static Ghost Pack(std::uint32_t fingerprint, Memory memory);
  static Memory Unpack(Ghost ghost);

  std::vector<Bucket> buckets_;
  std::size_t hand_ = 0;
};

// The keys that left one side of the cache most recently: those that a little more room on that
// side would have kept. Direct-mapped, so it forgets at random.
class Margin {
 public:
  Margin() = default;
  explicit Margin(std::size_t keys) : fingerprints_(keys) {}

  void Add(std::uint32_t hash) { At(hash) = Fingerprint(hash); }
  bool Has(std::uint32_t hash) { return At(hash) == Fingerprint(hash); }
  void Forget(std::uint32_t hash) { At(hash) = 0; }

 private:
  std::uint16_t& At(std::uint32_t hash) { return fingerprints_[Scale(hash, fingerprints_.size())]; }

  std::vector<std::uint16_t> fingerprints_;
};

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_HISTORY_H_
