// A hash table of fixed size from a key's hash to its slot. It holds no keys, so it costs 8 bytes
// an entry.
//
// A group is one cache line with twelve cells and a byte of each one's hash, compared all at once.
// An entry whose home group is full goes to the next with room, and each group that it passes
// counts it, as in Folly's F14. A lookup stops where that count is zero, and erasing takes the
// count back, so a cache's endless churn leaves no tombstones and needs no rehash.

#ifndef LFU_INTERNAL_STORE_SEGMENT_H_
#define LFU_INTERNAL_STORE_SEGMENT_H_

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "lfu/internal/base/port.h"
#include "lfu/internal/base/relaxed.h"
#include "lfu/internal/base/slot.h"

namespace lfu::internal {

// A slot, and a mark that is set before any hit on it is logged. An entry with no mark has no
// pending hits, so it can be evicted without draining the logs.
class Cell {
 public:
  Slot slot() const { return word_.Load() & ~kMark; }
  bool marked() const { return (word_.Load() & kMark) != 0; }

  // Returns the slot. Readers may race here. The mark outlasts a drain, so a hot entry's line is
  // written once.
  LFU_INLINE Slot Mark() {
    const std::uint32_t word = word_.Load();
    if ((word & kMark) == 0) [[unlikely]] {
      word_.Store(word | kMark);
    }
    return word & ~kMark;
  }

  // Clears the mark too.
  void Set(Slot slot) { word_.Store(slot); }

 private:
  static constexpr std::uint32_t kMark = std::uint32_t{1} << 31;

  // Relaxed: racing readers all store the same value, and the shard's lock orders the rest.
  Relaxed<std::uint32_t> word_;
};

// A `spot` is those bits of a hash that choose among the groups, moved to the top.
class Segment {
 public:
  // At most two cells in three are used. Past that, churn makes many probes cross a group.
  explicit Segment(std::size_t room)
      : count_(static_cast<std::uint32_t>(room * 3 / 2 / kWays + 1)),
        room_(static_cast<std::uint32_t>(room)),
        groups_(std::make_unique<Group[]>(count_)) {}

  // How many entries it may be given.
  std::size_t room() const { return room_; }

  // Returns the cell with this hash whose slot satisfies `matches`, or null.
  template <class F>
  LFU_INLINE Cell* Find(std::uint32_t spot, std::uint32_t hash, F&& matches) const {
    std::uint32_t at = Scale(spot, count_);
    std::uint32_t probes = 0;
    do {
      Group& group = groups_[at];
      for (std::uint32_t ways = group.Match(Tag(hash)); ways != 0; ways &= ways - 1) {
        Cell& cell = group.cells[LowestWay(ways)];
        if (matches(cell.slot())) [[likely]] {
          return &cell;
        }
      }
      if (group.Passed(hash) == 0) [[likely]] {
        break;
      }
      at = Next(at);
    } while (++probes != count_);
    return nullptr;
  }

  LFU_INLINE Cell& Insert(std::uint32_t spot, std::uint32_t hash, Slot slot) noexcept {
    for (std::uint32_t at = Scale(spot, count_);; at = Next(at)) {
      Group& group = groups_[at];
      if (const std::uint32_t vacant = group.Match(kVacant); vacant != 0) [[likely]] {
        const std::size_t way = LowestWay(vacant);
        group.bytes[way] = Tag(hash);
        group.cells[way].Set(slot);
        return group.cells[way];
      }
      if (group.Passed(hash) != kStuck) ++group.Passed(hash);
    }
  }

  // `cell` is what Find returned for this hash.
  LFU_INLINE void Erase(std::uint32_t spot, std::uint32_t hash, const Cell& cell) noexcept {
    for (std::uint32_t at = Scale(spot, count_);; at = Next(at)) {
      Group& group = groups_[at];
      const std::uintptr_t offset = reinterpret_cast<std::uintptr_t>(&cell) -
                                    reinterpret_cast<std::uintptr_t>(group.cells.data());
      if (offset < sizeof(group.cells)) [[likely]] {
        group.bytes[offset / sizeof(Cell)] = kVacant;
        return;
      }
      if (group.Passed(hash) != kStuck) --group.Passed(hash);
    }
  }

  template <class F>
  void ForEachCell(F&& f) const {
    for (std::uint32_t at = 0; at < count_; ++at) {
      const Group& group = groups_[at];
      for (std::uint32_t ways = group.Match(kVacant) ^ kAllWays; ways != 0; ways &= ways - 1) {
        f(group.cells[LowestWay(ways)]);
      }
    }
  }

  // The extent of the groups, each a cache line.
  const void* first_group() const { return groups_.get(); }
  std::uint32_t group_count() const { return count_; }

 private:
  static constexpr std::size_t kWays = 12;
  static constexpr std::uint32_t kAllWays = (1U << kWays) - 1;
  static constexpr std::uint8_t kVacant = 0;
  static constexpr std::uint8_t kStuck = 255;  // A count that has overflowed stays here.

  struct alignas(kCacheLine) Group {
    LFU_INLINE std::uint32_t Match(std::uint8_t tag) const {
      return MatchBytes(bytes.data(), tag) & kAllWays;
    }

    // How many entries like this one lie beyond. Four counts stop more lookups than one would.
    std::uint8_t& Passed(std::uint32_t hash) { return bytes[kWays + (hash >> 8 & 3)]; }

    std::array<std::uint8_t, kWays + 4> bytes{};  // The tags, then the counts.
    std::array<Cell, kWays> cells;
  };
  static_assert(sizeof(Group) == kCacheLine);

  static std::uint8_t Tag(std::uint32_t hash) {
    const auto tag = static_cast<std::uint8_t>(hash);
    return tag == kVacant ? 1 : tag;
  }
  static std::size_t LowestWay(std::uint32_t ways) {
    return static_cast<std::size_t>(std::countr_zero(ways));
  }
  std::uint32_t Next(std::uint32_t at) const { return at + 1 == count_ ? 0 : at + 1; }

  std::uint32_t count_;
  std::uint32_t room_;
  std::unique_ptr<Group[]> groups_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_SEGMENT_H_
