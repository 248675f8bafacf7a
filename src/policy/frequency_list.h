// Exact LFU in O(1), after Shah, Mitra and Matani, "An O(1) algorithm for implementing the LFU
// cache eviction scheme" (2010).
//
// Each frequency in use has a bucket, and the buckets are linked in order. A bucket's entries form
// a ring, in order of last use, so the victim is the oldest in the lowest bucket. A use moves an
// entry to the next bucket, or founds one. An empty bucket is freed at once.

#ifndef LFU_SRC_POLICY_FREQUENCY_LIST_H_
#define LFU_SRC_POLICY_FREQUENCY_LIST_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <span>

#include "lfu/internal/base/column.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/slot.h"
#include "lfu/internal/store/order.h"
#include "src/policy/rings.h"

namespace lfu::internal {

class FrequencyList final : public Order {
 public:
  // A `max_frequency` of 0 is no cap.
  explicit FrequencyList(std::uint64_t max_frequency);

  void Reserve(std::size_t slots) override;
  void Insert(Slot slot, std::uint32_t hash, std::size_t weight) noexcept override;
  void Use(std::span<const Slot> slots) override;
  Slot Victim(Slot spare, Need need) override;
  void Erase(Slot slot) noexcept override;
  Forecast Recycle(Slot slot, std::uint32_t old_hash, std::uint32_t hash,
                   std::size_t weight) noexcept override;
  void Move(Slot from, Slot to) noexcept override;
  std::uint64_t Frequency(Slot slot) const override;
  void AddFrequencies(std::map<std::uint64_t, std::size_t>& counts) const override;
  bool Holds(std::size_t size) const override;
  void Adopt(Slot slot, std::uint32_t hash, std::size_t weight, const Standing& standing) override;
  bool IsList() const override { return true; }
  Slot Below(Slot slot) const override;

 private:
  using BucketId = std::uint32_t;

  struct Node {
    Link prev;
    Link next;
    BucketId bucket;
  };

  struct Bucket {
    std::uint64_t frequency;
    Slot oldest;
    std::uint32_t size;
    BucketId lower;
    BucketId higher;  // In a free bucket, the next free one.
  };

  // Always empty, with frequency 0. It closes the ring of buckets, and ends the free list.
  static constexpr BucketId kHead = 0;

  // One more use must not wrap round to the head's frequency.
  static constexpr std::uint64_t kHighest = UINT64_MAX - 1;

  BucketId Lowest() const { return buckets_[kHead].higher; }

  void SpareBuckets(std::size_t spare) {
    if (free_count_ < spare) AddBuckets(spare);
  }

  LFU_INLINE inline void Promote(Slot slot);
  LFU_INLINE inline void Join(BucketId id, Slot slot);
  LFU_INLINE inline void Found(BucketId lower, std::uint64_t frequency, Slot slot);
  LFU_INLINE inline void Part(Slot slot);        // From a bucket that has others.
  LFU_INLINE inline void Dissolve(BucketId id);  // For the leaving of its only entry.
  void AddBuckets(std::size_t spare);
  void RenumberBuckets();
  void FreeBucketsFrom(std::size_t first);
  LFU_INLINE inline void Free(BucketId id);

  Rings<Node, 0> nodes_;  // With no heads, a link is a slot.
  Column<Bucket> buckets_;
  const std::uint64_t max_frequency_;

  // Apart, since an eviction may write these and only reads the above.
  alignas(kCacheLine) BucketId free_ = kHead;
  std::uint32_t free_count_ = 0;
};

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_FREQUENCY_LIST_H_
