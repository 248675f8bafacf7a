#ifndef LFU_INTERNAL_STORE_TABLE_H_
#define LFU_INTERNAL_STORE_TABLE_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>

#include "lfu/internal/base/column.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/store/entry.h"
#include "lfu/internal/store/index.h"

namespace lfu::internal {

// One shard's keys and values: a dense column of entries, and an index over it. The methods that
// allocate change nothing if they throw.
template <class Keys, class V>
class Table {
 public:
  using Item = Entry<Keys, V>;

  // A cell, and what it leads to.
  struct Found {
    Cell* cell = nullptr;
    Item* entry = nullptr;
  };

  explicit Table(const Keys& keys) : keys_(keys) {}
  Table(const Table&) = delete;
  Table& operator=(const Table&) = delete;
  ~Table() {
    while (size_ != 0) DestroyLast();
  }

  void swap(Table& other) noexcept {
    index_.swap(other.index_);
    entries_.swap(other.entries_);
    std::swap(size_, other.size_);
  }

  std::size_t size() const { return size_; }
  std::size_t capacity() const { return entries_.size(); }
  const Index& index() const { return index_; }
  LFU_INLINE Item& operator[](Slot slot) const { return entries_[slot]; }
  LFU_INLINE std::uint32_t HashOf(Slot slot) const { return entries_[slot].Hash(keys_); }

  template <class P>
  LFU_INLINE Found Find(const P& probe, std::uint32_t hash) const {
    Item* entry = nullptr;
    Cell* const cell = index_.Find(hash, [&](Slot slot) LFU_INLINE {
      entry = &entries_[slot];
      return entry->Matches(keys_, probe);
    });
    return {cell, entry};
  }

  LFU_INLINE Cell& CellOf(Slot slot, std::uint32_t hash) const noexcept {
    return *index_.Find(hash, [slot](Slot other) { return other == slot; });
  }

  // Starts to fetch the entry that a lookup would most likely find.
  void PrefetchEntry(std::uint32_t hash) const {
    if (const Cell* cell = index_.Find(hash, [](Slot) { return true; })) {
      Prefetch(&entries_[cell->slot()]);
    }
  }

  // Keeps memory for exactly `count` entries, no fewer than it has.
  void Reserve(std::size_t count) { entries_.Refit(count, size_); }

  // See Index::Grow and Index::Shrink.
  void GrowIndex(std::uint32_t hash, std::size_t step) {
    index_.Grow(hash, size_, step, [this](Slot slot) { return HashOf(slot); });
  }
  bool ShrinkIndex(std::size_t slack) {
    return index_.Shrink(size_, slack, [this](Slot slot) { return HashOf(slot); });
  }

  // Moves `entry` into slot size(). There must be room for it, in the index too.
  LFU_INLINE void Append(Item& entry, std::uint32_t hash) noexcept {
    index_.Insert(hash, static_cast<Slot>(size_));
    std::construct_at(&entries_[size_++], std::move(entry));
  }

  // Unlists an entry, which the caller moves out. Fill or Close must follow.
  LFU_INLINE void Unlist(const Cell& cell, std::uint32_t hash) noexcept {
    index_.Erase(hash, cell);
  }

  LFU_INLINE void Fill(Slot hole, Item& entry, std::uint32_t hash) noexcept {
    index_.Insert(hash, hole);
    Overwrite(entries_[hole], entry);
  }

  // Moves the last entry into the hole, unless the hole is last.
  void Close(Slot hole) noexcept {
    const auto last = static_cast<Slot>(size_ - 1);
    if (hole != last) {
      CellOf(last, HashOf(last)).Set(hole);
      Overwrite(entries_[hole], entries_[last]);
    }
    DestroyLast();
  }

  // For a table that is being thrown away: it leaves the index out of date.
  void DestroyLast() noexcept { std::destroy_at(&entries_[--size_]); }

 private:
  const Keys& keys_;
  Index index_;
  Column<Item> entries_;
  std::size_t size_ = 0;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_TABLE_H_
