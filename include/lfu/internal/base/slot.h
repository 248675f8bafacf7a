// A shard with n entries keeps them in slots 0 to n - 1, with no gaps. The table, the policy, the
// weights and the deadlines each keep their own array, a column, indexed by slot.

#ifndef LFU_INTERNAL_BASE_SLOT_H_
#define LFU_INTERNAL_BASE_SLOT_H_

#include <cstddef>
#include <cstdint>

namespace lfu::internal {

using Slot = std::uint32_t;

inline constexpr Slot kNoSlot = ~Slot{0};

// The most entries in one shard. The index keeps the top bit of a slot for itself.
inline constexpr std::size_t kMaxSlots = (std::size_t{1} << 31) - 1;

// Maps a well-mixed hash evenly onto [0, range), by its high bits and without a division.
inline std::uint32_t Scale(std::uint32_t hash, std::size_t range) {
  return static_cast<std::uint32_t>((std::uint64_t{hash} * range) >> 32);
}

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_BASE_SLOT_H_
