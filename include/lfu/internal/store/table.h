#ifndef LFU_INTERNAL_STORE_TABLE_H_
#define LFU_INTERNAL_STORE_TABLE_H_

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "lfu/internal/base/port.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/store/entry.h"
#include "lfu/internal/store/index.h"

namespace lfu::internal {

// One shard's keys and values: a dense array of entries, and an index over it.
template <class Keys, class V>
class Table {
 public:
  using Item = Entry<Keys, V>;

  explicit Table(const Keys& keys) : keys_(&keys) {}

  std::size_t size() const { return entries_.size(); }
  std::size_t capacity() const { return entries_.capacity(); }
  Item& operator[](Slot slot) { return entries_[slot]; }
  std::uint32_t HashOf(Slot slot) const { return entries_[slot].Hash(*keys_); }

  template <class P>
  LFU_INLINE Cell* Find(const P& probe, std::uint32_t hash) const {
    return index_.Find(hash, [&](Slot slot) { return keys_->Equal(entries_[slot].key, probe); });
  }

  Cell* CellOf(Slot slot) const noexcept {
    return index_.Find(HashOf(slot), [slot](Slot other) { return other == slot; });
  }

  // See Index::Home.
  const void* Home(std::uint32_t hash) const { return index_.Home(hash); }

  // Starts to fetch the entry that a lookup would most likely find.
  void PrefetchEntry(std::uint32_t hash) const {
    if (const Cell* cell = index_.Find(hash, [](Slot) { return true; })) {
      Prefetch(&entries_[cell->slot()]);
    }
  }

  // Keeps memory for exactly `slots` entries, no fewer than it has. Clears every cell's mark.
  // Changes nothing if it throws.
  void Reserve(std::size_t slots) {
    std::vector<Item> entries;
    entries.reserve(slots);
    index_.Rebuild(slots, size(), [this](Slot slot) { return HashOf(slot); });
    for (Item& entry : entries_) entries.push_back(std::move(entry));
    entries_.swap(entries);
  }

  // Moves `entry` into slot size(), which must be reserved.
  void Append(Item& entry, std::uint32_t hash) noexcept {
    index_.Insert(hash, static_cast<Slot>(size()));
    entries_.push_back(std::move(entry));
  }

  // Moves an entry out. Fill or Close must follow.
  Item Take(Slot slot) noexcept {
    index_.Erase(HashOf(slot), slot);
    return std::move(entries_[slot]);
  }

  void Fill(Slot hole, Item& entry, std::uint32_t hash) noexcept {
    index_.Insert(hash, hole);
    Overwrite(entries_[hole], entry);
  }

  // Moves the last entry into the hole, unless the hole is last.
  void Close(Slot hole) noexcept {
    const auto last = static_cast<Slot>(size() - 1);
    if (hole != last) {
      CellOf(last)->Set(hole);
      Overwrite(entries_[hole], entries_[last]);
    }
    entries_.pop_back();
  }

 private:
  std::vector<Item> entries_;
  const Keys* keys_;
  Index index_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_TABLE_H_
