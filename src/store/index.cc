#include "lfu/internal/store/index.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

namespace lfu::internal {
namespace {

// The most entries that one rebuild should handle. The first split comes later than the rest,
// because it makes every lookup a little longer.
constexpr std::size_t kMostWhole = 4 * (std::size_t{1} << 14);
constexpr std::size_t kMostInPart = std::size_t{1} << 14;

// A split index this small is joined again.
constexpr std::size_t kJoinAt = std::size_t{1} << 12;

constexpr std::size_t kMinStep = 4;

struct Item {
  std::uint32_t hash;
  Cell cell;
};

// Hashes are fetched in a pass of their own, so that the waits for memory overlap.
void Gather(const Segment& segment, Index::HashOf hash_of, std::vector<Item>& items) {
  const std::size_t first = items.size();
  segment.ForEachCell([&](const Cell& cell) { items.push_back({0, cell}); });
  for (Item& item : std::span(items).subspan(first)) item.hash = hash_of(item.cell.slot());
}

std::vector<Item> Gather(const Segment& segment, std::size_t size, Index::HashOf hash_of) {
  std::vector<Item> items;
  items.reserve(size);
  Gather(segment, hash_of, items);
  return items;
}

Segment Build(std::span<const Item> items, std::uint32_t depth, std::size_t room) {
  Segment segment(room);
  for (const Item& item : items) segment.Insert(item.hash << depth, item.hash, 0) = item.cell;
  return segment;
}

std::size_t Grown(std::size_t size, std::size_t step) {
  return size + std::max(size / step, kMinStep);
}

}  // namespace

Index::Index() { SetWhole(std::move(whole_), nullptr); }

Index::~Index() = default;

void Index::swap(Index& other) noexcept {
  Segment whole = std::move(whole_);
  std::unique_ptr<Split> split = std::move(split_);
  SetWhole(std::move(other.whole_), std::move(other.split_));
  other.SetWhole(std::move(whole), std::move(split));
}

void Index::Grow(std::uint32_t hash, std::size_t size, std::size_t step, HashOf hash_of) {
  if (split_) {
    Part& part = split_->PartOf(hash);
    // Splitting does not part equal hashes, so the directory may not outgrow the entries.
    if (part.size > kMostInPart && std::size_t{kJoinAt} << part.depth < size) {
      Divide(*split_, part.segment, hash, step, hash_of);
    } else {
      Refit(*split_, part, Grown(part.size, step), hash_of);
    }
  } else if (size > kMostWhole) {
    auto split = std::make_unique<Split>();
    split->parts.push_back({Segment(0), static_cast<std::uint32_t>(size), 0});
    split->by_prefix.push_back(0);
    Segment unused(0);
    Divide(*split, whole_, hash, step, hash_of);
    SetWhole(std::move(unused), std::move(split));
  } else {
    SetWhole(Build(Gather(whole_, size, hash_of), 0, Grown(size, step)), nullptr);
  }
}

bool Index::Shrink(std::size_t size, std::size_t slack, HashOf hash_of) {
  // What is rebuilt gets some room to spare, unless it is to fit exactly.
  const auto fitted = [&](std::size_t entries) { return slack == 1 ? entries : Grown(entries, 2); };
  const auto is_slack = [&](std::size_t entries, const Segment& segment) {
    return segment.room() > (entries + kMinStep) * slack;
  };
  if (!split_) {
    if (!is_slack(size, whole_)) return false;
    SetWhole(Build(Gather(whole_, size, hash_of), 0, fitted(size)), nullptr);
    return true;
  }
  for (Part& part : split_->parts) {
    // Parts of a full index differ a little in size, and are not worth rebuilding for that.
    if (!is_slack(part.size + part.size / 8, part.segment)) continue;
    Refit(*split_, part, fitted(part.size), hash_of);
    return true;
  }
  if (size > kJoinAt) return false;
  std::vector<Item> items;
  for (const Part& part : split_->parts) Gather(part.segment, hash_of, items);
  SetWhole(Build(items, 0, fitted(size)), nullptr);
  return true;
}

const void* Index::Home(std::uint32_t hash) const {
  if (!split_) return GuessHome(hash);
  const Part& part = split_->PartOf(hash);
  return static_cast<const char*>(part.segment.first_group()) +
         Scale(hash << part.depth, part.segment.group_count()) * kCacheLine;
}

void Index::InsertInPart(std::uint32_t hash, Slot slot) noexcept {
  Part& part = split_->PartOf(hash);
  part.segment.Insert(hash << part.depth, hash, slot);
  ++part.size;
}

void Index::EraseInPart(std::uint32_t hash, const Cell& cell) noexcept {
  Part& part = split_->PartOf(hash);
  part.segment.Erase(hash << part.depth, hash, cell);
  --part.size;
}

void Index::SetWhole(Segment whole, std::unique_ptr<Split> split) noexcept {
  whole_ = std::move(whole);
  split_ = std::move(split);
  first_group_.Store(split_ ? nullptr : whole_.first_group());
  group_count_.Store(split_ ? 0 : whole_.group_count());
}

void Index::Refit(Split& split, Part& part, std::size_t room, HashOf hash_of) {
  Segment segment = Build(Gather(part.segment, part.size, hash_of), part.depth, room);
  split.room = split.room - part.segment.room() + room;
  part.segment = std::move(segment);
}

// Replaces the part that `hash` belongs to, whose cells are in `from`, with its two halves.
void Index::Divide(Split& split, const Segment& from, std::uint32_t hash, std::size_t step,
                   HashOf hash_of) {
  const std::uint32_t number = split.by_prefix[Scale(hash, split.by_prefix.size())];
  const std::uint32_t depth = split.parts[number].depth + 1;
  std::vector<Item> items = Gather(from, split.parts[number].size, hash_of);
  const auto middle = std::partition(items.begin(), items.end(), [&](const Item& item) {
    return (item.hash >> (32 - depth) & 1) == 0;
  });
  const auto make_part = [&](std::span<const Item> half) {
    return Part{Build(half, depth, Grown(half.size(), step)),
                static_cast<std::uint32_t>(half.size()), depth};
  };
  Part low = make_part({items.begin(), middle});
  Part high = make_part({middle, items.end()});

  if (split.by_prefix.size() >> depth == 0) {
    std::vector<std::uint32_t> doubled(2 * split.by_prefix.size());
    for (std::size_t i = 0; i < doubled.size(); ++i) doubled[i] = split.by_prefix[i / 2];
    split.by_prefix.swap(doubled);
  }
  split.parts.push_back(std::move(high));
  split.room += low.segment.room() + split.parts.back().segment.room();
  split.room -= split.parts[number].segment.room();
  split.parts[number] = std::move(low);
  const std::size_t prefixes = split.by_prefix.size() >> depth;
  std::fill_n(&split.by_prefix[(hash >> (32 - depth) | 1) * prefixes], prefixes,
              static_cast<std::uint32_t>(split.parts.size() - 1));
}

}  // namespace lfu::internal
