#include "src/policy/frequency_list.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>

namespace lfu::internal {

// A hit takes its entry past every newcomer, so the two can be applied in either order, unless the
// cap holds all entries at 1.
FrequencyList::FrequencyList(std::uint64_t max_frequency)
    : Order(max_frequency == 1 ? Lag::kNone : Lag::kAll),
      max_frequency_(max_frequency != 0 ? std::min(max_frequency, kHighest) : kHighest) {
  buckets_.Refit(1);
}

void FrequencyList::Reserve(std::size_t slots) {
  // That visits every entry, so a large shard keeps its buckets, which are few beside them.
  if (slots < nodes_.slots() && slots <= kPageSlots) RenumberBuckets();
  // Insert may not allocate, so either a bucket is free or the one for frequency 1 exists.
  SpareBuckets(1);
  nodes_.Reserve(slots);
}

void FrequencyList::Insert(Slot slot, std::uint32_t /*hash*/, std::size_t /*weight*/) noexcept {
  if (buckets_[Lowest()].frequency == 1) {
    Join(Lowest(), slot);
  } else {
    Found(kHead, 1, slot);
  }
}

void FrequencyList::Use(std::span<const Slot> slots) {
  SpareBuckets(std::min(slots.size(), nodes_.slots()) + 1);
  // The same steps twice, so that the first copy need never ask which page an element is in.
  if (nodes_.flat() && buckets_.flat() != nullptr) [[likely]] {
    for (const Slot slot : slots) PrefetchToWrite(&nodes_[slot]);
    for (const Slot slot : slots) Promote(slot);
  } else {
    // Only in so large a shard are the neighbours far enough away to be worth fetching.
    nodes_.PrefetchWithNeighbours(slots);
    for (const Slot slot : slots) Promote(slot);
  }
}

Slot FrequencyList::Victim(Slot spare, Need /*need*/) {
  const Bucket& lowest = buckets_[Lowest()];
  if (lowest.oldest != spare) return lowest.oldest;
  return lowest.size > 1 ? nodes_[spare].next : buckets_[lowest.higher].oldest;
}

void FrequencyList::Erase(Slot slot) noexcept {
  nodes_.Alone(slot) ? Dissolve(nodes_[slot].bucket) : Part(slot);
}

Order::Forecast FrequencyList::Recycle(Slot slot, std::uint32_t old_hash, std::uint32_t hash,
                                       std::size_t weight) noexcept {
  Bucket& lowest = buckets_[Lowest()];
  if (lowest.frequency != 1 || lowest.oldest != slot) [[unlikely]] {
    return Order::Recycle(slot, old_hash, hash, weight);
  }
  // Turning the ring makes the oldest the newest, and writes no node.
  lowest.oldest = nodes_[slot].next;
  Prefetch(&nodes_[lowest.oldest]);
  return {lowest.oldest, lowest.oldest};
}

void FrequencyList::Move(Slot from, Slot to) noexcept {
  nodes_.Move(from, to);
  Bucket& bucket = buckets_[nodes_[to].bucket];
  if (bucket.oldest == from) bucket.oldest = to;
}

std::uint64_t FrequencyList::Frequency(Slot slot) const {
  return buckets_[nodes_[slot].bucket].frequency;
}

void FrequencyList::AddFrequencies(std::map<std::uint64_t, std::size_t>& counts) const {
  for (BucketId id = Lowest(); id != kHead; id = buckets_[id].higher) {
    counts[buckets_[id].frequency] += buckets_[id].size;
  }
}

bool FrequencyList::Holds(std::size_t size) const {
  std::size_t entries = 0;
  std::size_t used = 1;
  BucketId lower = kHead;
  for (BucketId id = Lowest(); id != kHead; lower = id, id = buckets_[id].higher, ++used) {
    const Bucket& bucket = buckets_[id];
    std::size_t members = 0;
    const auto belongs = [&](Slot slot) { return nodes_[slot].bucket == id && ++members <= size; };
    const bool sound = bucket.lower == lower && buckets_[lower].frequency < bucket.frequency &&
                       bucket.frequency <= max_frequency_ && bucket.oldest < size &&
                       belongs(bucket.oldest) && nodes_.Verify(bucket.oldest, size, belongs);
    if (!sound || members != bucket.size) return false;
    entries += members;
  }
  return buckets_[kHead].lower == lower && entries == size && used + free_count_ == buckets_.size();
}

void FrequencyList::Adopt(Slot slot, std::uint32_t /*hash*/, std::size_t /*weight*/,
                          const Standing& standing) {
  SpareBuckets(2);  // One is for Insert.
  const std::uint64_t frequency = std::min(standing.frequency, max_frequency_);
  // The entry before is most likely the last one adopted, whose bucket is this one or the next.
  BucketId id = slot == 0 ? kHead : nodes_[slot - 1].bucket;
  while (buckets_[id].frequency > frequency) id = buckets_[id].lower;
  while (buckets_[id].higher != kHead && buckets_[buckets_[id].higher].frequency <= frequency) {
    id = buckets_[id].higher;
  }
  if (buckets_[id].frequency != frequency) return Found(id, frequency, slot);
  Join(id, slot);
  buckets_[id].oldest = slot;
}

Slot FrequencyList::Below(Slot slot) const {
  BucketId id = kHead;
  if (slot != kNoSlot) {
    id = nodes_[slot].bucket;
    if (slot != buckets_[id].oldest) return nodes_[slot].prev;
  }
  id = buckets_[id].lower;
  return id == kHead ? kNoSlot : nodes_[buckets_[id].oldest].prev;
}

inline void FrequencyList::Promote(Slot slot) {
  const BucketId id = nodes_[slot].bucket;
  Bucket& bucket = buckets_[id];
  const std::uint64_t frequency = bucket.frequency + 1;
  const BucketId higher = bucket.higher;
  const bool alone = nodes_[slot].next == slot;
  if (buckets_[higher].frequency == frequency) {
    alone ? Dissolve(id) : Part(slot);
    Join(higher, slot);
  } else if (bucket.frequency == max_frequency_) [[unlikely]] {
    if (alone) return;
    Part(slot);
    Join(id, slot);
  } else if (alone) {
    bucket.frequency = frequency;
  } else {
    Part(slot);
    Found(id, frequency, slot);
  }
}

inline void FrequencyList::Join(BucketId id, Slot slot) {
  Bucket& bucket = buckets_[id];
  nodes_.PushNewest(bucket.oldest, slot);
  nodes_[slot].bucket = id;
  ++bucket.size;
}

inline void FrequencyList::Found(BucketId lower, std::uint64_t frequency, Slot slot) {
  const BucketId id = free_;
  const BucketId higher = buckets_[lower].higher;
  free_ = buckets_[id].higher;
  --free_count_;
  buckets_[id] = {frequency, slot, 1, lower, higher};
  buckets_[lower].higher = id;
  buckets_[higher].lower = id;
  nodes_[slot] = {slot, slot, id};
}

inline void FrequencyList::Part(Slot slot) {
  const Link next = nodes_[slot].next;
  Bucket& bucket = buckets_[nodes_[slot].bucket];
  --bucket.size;
  bucket.oldest = bucket.oldest == slot ? next : bucket.oldest;
  nodes_.Unlink(slot);
}

inline void FrequencyList::Dissolve(BucketId id) {
  const Bucket& bucket = buckets_[id];
  buckets_[bucket.lower].higher = bucket.higher;
  buckets_[bucket.higher].lower = bucket.lower;
  Free(id);
}

void FrequencyList::AddBuckets(std::size_t spare) {
  const std::size_t before = buckets_.size();
  buckets_.Refit(before + std::min(before / 2, kPageSlots) + spare);
  FreeBucketsFrom(before);
}

// Packs the buckets in use, and one spare, into an array of their size.
void FrequencyList::RenumberBuckets() {
  const auto used = static_cast<BucketId>(buckets_.size() - free_count_);
  Column<Bucket> packed;
  packed.Refit(std::size_t{used} + 1);
  BucketId old_id = kHead;
  for (BucketId id = kHead; id < used; ++id, old_id = buckets_[old_id].higher) {
    Bucket& bucket = packed[id] = buckets_[old_id];
    bucket.lower = (id == kHead ? used : id) - 1;
    bucket.higher = id + 1 == used ? kHead : id + 1;
    Slot slot = bucket.oldest;
    for (std::uint32_t left = bucket.size; left != 0; --left, slot = nodes_[slot].next) {
      nodes_[slot].bucket = id;
    }
  }
  buckets_.swap(packed);
  free_ = kHead;
  free_count_ = 0;
  FreeBucketsFrom(used);
}

void FrequencyList::FreeBucketsFrom(std::size_t first) {
  for (auto id = static_cast<BucketId>(buckets_.size()); id-- > first;) Free(id);
}

inline void FrequencyList::Free(BucketId id) {
  buckets_[id].higher = free_;
  free_ = id;
  ++free_count_;
}

}  // namespace lfu::internal
