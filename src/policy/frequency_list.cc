#include "src/policy/frequency_list.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <span>
#include <vector>

namespace lfu::internal {

// A hit takes its entry past every newcomer, so the two can be applied in either order, unless the
// cap holds all entries at 1.
FrequencyList::FrequencyList(std::uint64_t max_frequency)
    : Order(max_frequency == 1 ? Lag::kNone : Lag::kAll),
      buckets_{{.frequency = 0, .last = kHead, .size = 1}},
      max_frequency_(max_frequency != 0 ? max_frequency
                                        : std::numeric_limits<std::uint64_t>::max()) {}

void FrequencyList::Reserve(std::size_t slots) {
  // The one spare bucket is for Insert, which may not allocate.
  if (slots < list_.slots()) RenumberBuckets(buckets_.size() - free_count_ + 1);
  SpareBuckets(1);
  list_.Reserve(slots);
}

void FrequencyList::Insert(Slot slot, std::uint32_t /*hash*/) noexcept {
  const BucketId lowest = list_[list_.Oldest(kHead)].bucket;
  if (buckets_[lowest].frequency == 1) {
    Join(lowest, List::LinkOf(slot));
  } else {
    Found(kHead, 1, List::LinkOf(slot));
  }
}

void FrequencyList::Use(std::span<const Slot> slots) {
  SpareBuckets(std::min(slots.size(), list_.slots()) + 1);
  for (const Slot slot : slots) PrefetchToWrite(&list_[List::LinkOf(slot)]);
  for (const Slot slot : slots) {
    const Node& node = list_[List::LinkOf(slot)];
    PrefetchToWrite(&buckets_[node.bucket]);
    PrefetchToWrite(&list_[node.prev]);
    PrefetchToWrite(&list_[node.next]);
  }
  for (const Slot slot : slots) Promote(List::LinkOf(slot));
}

Slot FrequencyList::Victim(Slot spare) { return List::SlotOf(list_.Oldest(kHead, spare)); }

void FrequencyList::Erase(Slot slot) noexcept { Leave(List::LinkOf(slot)); }

void FrequencyList::Move(Slot from, Slot to) noexcept {
  list_.Move(List::LinkOf(from), List::LinkOf(to));
  Bucket& bucket = buckets_[list_[List::LinkOf(to)].bucket];
  if (bucket.last == List::LinkOf(from)) bucket.last = List::LinkOf(to);
}

std::uint64_t FrequencyList::Frequency(Slot slot) const {
  return buckets_[list_[List::LinkOf(slot)].bucket].frequency;
}

void FrequencyList::AddFrequencies(std::map<std::uint64_t, std::size_t>& counts) const {
  for (Link first = list_.Oldest(kHead); first != kHead;) {
    const Bucket& bucket = buckets_[list_[first].bucket];
    counts[bucket.frequency] += bucket.size;
    first = list_[bucket.last].next;
  }
}

bool FrequencyList::Holds(std::size_t size) const {
  std::size_t entries = 0;
  std::size_t runs = 0;
  std::uint32_t left_in_run = 0;
  const bool linked = list_.Verify(kHead, size, [&](Link link) {
    const Bucket& bucket = buckets_[list_[link].bucket];
    const Bucket& before = buckets_[list_[list_[link].prev].bucket];
    const bool placed = left_in_run == 0 ? before.frequency < bucket.frequency : &before == &bucket;
    if (left_in_run == 0) {
      left_in_run = bucket.size;
      ++runs;
    }
    ++entries;
    return placed && bucket.frequency <= max_frequency_ &&
           (--left_in_run == 0) == (bucket.last == link);
  });
  return linked && entries == size && 1 + runs + free_count_ == buckets_.size();
}

inline void FrequencyList::Promote(Link link) {
  const BucketId id = list_[link].bucket;
  Bucket& bucket = buckets_[id];
  if (bucket.frequency == max_frequency_) [[unlikely]] {
    if (bucket.last == link) return;
    Leave(link);
    Join(id, link);
    return;
  }
  const std::uint64_t frequency = bucket.frequency + 1;
  const BucketId next = list_[list_[bucket.last].next].bucket;
  if (buckets_[next].frequency == frequency) {
    Leave(link);
    Join(next, link);
  } else if (bucket.size == 1) {
    bucket.frequency = frequency;
  } else {
    Leave(link);
    Found(bucket.last, frequency, link);
  }
}

inline void FrequencyList::Join(BucketId id, Link link) {
  Bucket& bucket = buckets_[id];
  list_.InsertAfter(bucket.last, link);
  list_[link].bucket = id;
  bucket.last = link;
  ++bucket.size;
}

inline void FrequencyList::Found(Link after, std::uint64_t frequency, Link link) {
  const BucketId id = free_;
  free_ = buckets_[id].last;
  --free_count_;
  buckets_[id] = {.frequency = frequency, .last = after, .size = 0};
  Join(id, link);
}

inline void FrequencyList::Leave(Link link) {
  const Node& node = list_[link];
  Bucket& bucket = buckets_[node.bucket];
  list_.Unlink(link);
  bucket.last = bucket.last == link ? node.prev : bucket.last;
  if (--bucket.size == 0) Free(node.bucket);
}

void FrequencyList::SpareBuckets(std::size_t spare) {
  if (free_count_ >= spare) return;
  const std::size_t before = buckets_.size();
  Refit(buckets_, before + before / 2 + spare);
  FreeBucketsFrom(before);
}

void FrequencyList::RenumberBuckets(std::size_t count) {
  std::vector<Bucket> renumbered(count);
  BucketId id = kHeadBucket;
  renumbered[id] = buckets_[kHeadBucket];
  for (Link link = list_.Oldest(kHead); link != kHead; link = list_[link].next) {
    const Bucket& bucket = buckets_[list_[link].bucket];
    if (bucket.frequency != renumbered[id].frequency) renumbered[++id] = bucket;
    list_[link].bucket = id;
  }
  buckets_.swap(renumbered);
  free_ = kHeadBucket;
  free_count_ = 0;
  FreeBucketsFrom(id + 1);
}

void FrequencyList::FreeBucketsFrom(std::size_t first) {
  for (auto id = static_cast<BucketId>(buckets_.size()); id-- > first;) Free(id);
}

inline void FrequencyList::Free(BucketId id) {
  buckets_[id].last = free_;
  free_ = id;
  ++free_count_;
}

}  // namespace lfu::internal
