// A hash index from a key's hash to its slot, that grows and shrinks without a long pause.
//
// It is one Segment, rebuilt to change size, for as long as that is quick. Past that it is split
// by the top bits of the hash into parts that are each rebuilt, or split again, by themselves:
// extendible hashing (Fagin and others, ACM TODS 1979).

#ifndef LFU_INTERNAL_STORE_INDEX_H_
#define LFU_INTERNAL_STORE_INDEX_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "absl/functional/function_ref.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/relaxed.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/store/segment.h"

namespace lfu::internal {

// The owner keeps count of the entries, so that inserting and erasing write nothing that readers
// share but the group itself. `size` is that count.
class LFU_EXPORT Index {
 public:
  using HashOf = absl::FunctionRef<std::uint32_t(Slot)>;

  Index();
  ~Index();
  void swap(Index& other) noexcept;

  // Returns the cell with this hash whose slot satisfies `matches`, or null.
  template <class F>
  LFU_INLINE Cell* Find(std::uint32_t hash, F&& matches) const {
    const Segment* segment = &whole_;
    std::uint32_t spot = hash;
    if (split_) [[unlikely]] {
      const Part& part = split_->PartOf(hash);
      segment = &part.segment;
      spot <<= part.depth;
    }
    return segment->Find(spot, hash, matches);
  }

  // Whether Grow must come before an insertion, given the size just before that.
  LFU_INLINE bool IsFull(std::uint32_t hash, std::size_t size) const {
    if (!split_) return size >= whole_.room();
    const Part& part = split_->PartOf(hash);
    return part.size >= part.segment.room();
  }

  LFU_INLINE void Insert(std::uint32_t hash, Slot slot) noexcept {
    if (split_) [[unlikely]] {
      return InsertInPart(hash, slot);
    }
    whole_.Insert(hash, hash, slot);
  }

  // `cell` is what Find returned for this hash.
  LFU_INLINE void Erase(std::uint32_t hash, const Cell& cell) noexcept {
    if (split_) [[unlikely]] {
      return EraseInPart(hash, cell);
    }
    whole_.Erase(hash, hash, cell);
  }

  // These two rebuild one segment, which moves its cells and keeps their marks. They change nothing
  // if they throw.

  // Makes room for this hash, and for a further 1/`step` of what is rebuilt.
  void Grow(std::uint32_t hash, std::size_t size, std::size_t step, HashOf hash_of);

  // Fits a segment that has more than `slack` times the room it needs. Returns false if none has.
  bool Shrink(std::size_t size, std::size_t slack, HashOf hash_of);

  std::size_t room() const { return split_ ? split_->room : whole_.room(); }

  // Where a lookup would start, or null if the index is split. Needs no lock, but then the address
  // is good only to prefetch.
  LFU_INLINE const void* GuessHome(std::uint32_t hash) const {
    const auto first = reinterpret_cast<std::uintptr_t>(first_group_.Load());
    // NOLINTNEXTLINE(performance-no-int-to-ptr): a stale pointer allows no arithmetic.
    return reinterpret_cast<const void*>(first + Scale(hash, group_count_.Load()) * kCacheLine);
  }

  // Where a lookup would start.
  const void* Home(std::uint32_t hash) const;

 private:
  // The entries whose hashes begin with the same `depth` bits.
  struct Part {
    Segment segment;
    std::uint32_t size;
    std::uint32_t depth;
  };

  struct Split {
    Part& PartOf(std::uint32_t hash) { return parts[by_prefix[Scale(hash, by_prefix.size())]]; }

    std::vector<Part> parts;
    std::vector<std::uint32_t> by_prefix;  // As many as the deepest part's bits can count.
    std::size_t room = 0;
  };

  void InsertInPart(std::uint32_t hash, Slot slot) noexcept;
  void EraseInPart(std::uint32_t hash, const Cell& cell) noexcept;
  void SetWhole(Segment whole, std::unique_ptr<Split> split) noexcept;
  static void Refit(Split& split, Part& part, std::size_t room, HashOf hash_of);
  static void Divide(Split& split, const Segment& from, std::uint32_t hash, std::size_t step,
                     HashOf hash_of);

  Segment whole_{0};
  std::unique_ptr<Split> split_;

  // The extent of `whole_`. Relaxed: GuessHome may be stale.
  Relaxed<const void*> first_group_;
  Relaxed<std::uint32_t> group_count_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_INDEX_H_
