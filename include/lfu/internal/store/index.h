// A hash index from a key's hash to its slot. It holds no keys, so it costs 8 bytes an entry.
//
// A group is one cache line with twelve cells and a byte of each one's hash, compared all at once.
// An entry whose home group is full goes to the next with room, and each group that it passes
// counts it, as in Folly's F14. A lookup stops where that count is zero, and erasing takes the
// count back, so a cache's endless churn leaves no tombstones and needs no rehash.

#ifndef LFU_INTERNAL_STORE_INDEX_H_
#define LFU_INTERNAL_STORE_INDEX_H_

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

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
  Slot Mark() {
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

class Index {
 public:
  Index() {
    Rebuild(0, 0, [](Slot) { return 0U; });
  }

  // Returns the cell with this hash whose slot satisfies `matches`, or null.
  template <class F>
  LFU_INLINE Cell* Find(std::uint32_t hash, F&& matches) const {
    const std::size_t count = count_.Load();
    Group* const groups = first_.Load();
    std::size_t at = Scale(hash, count);
    for (std::size_t left = count; left != 0; --left) {
      Group& group = groups[at];
      for (std::uint32_t ways = group.Match(Tag(hash)); ways != 0; ways &= ways - 1) {
        Cell& cell = group.cells[LowestWay(ways)];
        if (matches(cell.slot())) [[likely]] {
          return &cell;
        }
      }
      if (group.Passed(hash) == 0) break;
      if (++at == count) at = 0;
    }
    return nullptr;
  }

  // There must be room, as promised to Rebuild.
  Cell& Insert(std::uint32_t hash, Slot slot) noexcept {
    for (std::size_t at = Scale(hash, groups_.size());; at = Next(at)) {
      Group& group = groups_[at];
      if (const std::uint32_t vacant = group.Match(kVacant); vacant != 0) {
        const std::size_t way = LowestWay(vacant);
        group.bytes[way] = Tag(hash);
        group.cells[way].Set(slot);
        return group.cells[way];
      }
      if (group.Passed(hash) != kStuck) ++group.Passed(hash);
    }
  }

  // The slot must be present.
  void Erase(std::uint32_t hash, Slot slot) noexcept {
    for (std::size_t at = Scale(hash, groups_.size());; at = Next(at)) {
      Group& group = groups_[at];
      for (std::uint32_t ways = group.Match(Tag(hash)); ways != 0; ways &= ways - 1) {
        if (group.cells[LowestWay(ways)].slot() == slot) {
          group.bytes[LowestWay(ways)] = kVacant;
          return;
        }
      }
      if (group.Passed(hash) != kStuck) --group.Passed(hash);
    }
  }

  // Makes room for `slots` entries, and indexes the first `size`, with no marks. Changes nothing
  // if it throws.
  template <class F>
  void Rebuild(std::size_t slots, std::size_t size, F&& hash_of) {
    // At most two cells in three are used. Past that, churn makes many probes cross a group.
    groups_ = std::vector<Group>(slots * 3 / 2 / kWays + 1);
    first_.Store(groups_.data());
    count_.Store(groups_.size());
    for (Slot slot = 0; slot < size; ++slot) Insert(hash_of(slot), slot);
  }

  // Where a lookup would start. Needs no lock, but then the address is good only to prefetch.
  const void* Home(std::uint32_t hash) const {
    const auto first = reinterpret_cast<std::uintptr_t>(first_.Load());
    // NOLINTNEXTLINE(performance-no-int-to-ptr): a stale pointer allows no arithmetic.
    return reinterpret_cast<const void*>(first + Scale(hash, count_.Load()) * sizeof(Group));
  }

 private:
  static constexpr std::size_t kWays = 12;
  static constexpr std::uint8_t kVacant = 0;
  static constexpr std::uint8_t kStuck = 255;  // A count that has overflowed stays here.

  struct alignas(kCacheLine) Group {
    std::uint32_t Match(std::uint8_t tag) const {
      return MatchBytes(bytes.data(), tag) & ((1U << kWays) - 1);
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
  std::size_t Next(std::size_t at) const { return at + 1 == groups_.size() ? 0 : at + 1; }

  // The extent of `groups_`. Relaxed: the shard's lock orders all but Home, which may be stale.
  Relaxed<Group*> first_;
  Relaxed<std::size_t> count_;
  std::vector<Group> groups_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_INDEX_H_
