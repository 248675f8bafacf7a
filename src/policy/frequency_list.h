// Exact LFU in O(1), after Shah, Mitra and Matani, "An O(1) algorithm for implementing the LFU
// cache eviction scheme" (2010).
//
// All entries are in one list, by frequency and then by last use, so the victim is the first. A
// bucket stands for one run of equal frequency, and knows where it ends. A use moves an entry to
// the end of the next run, or starts one. Buckets need no links, because the node after a run
// names the next bucket, and an empty one is freed at once.

#ifndef LFU_SRC_POLICY_FREQUENCY_LIST_H_
#define LFU_SRC_POLICY_FREQUENCY_LIST_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "lfu/internal/order.h"
#include "lfu/internal/slot.h"
#include "src/rings.h"

namespace lfu::internal {

class FrequencyList final : public Order {
 public:
  // A `max_frequency` of 0 is no cap.
  explicit FrequencyList(std::uint64_t max_frequency);

  void Reserve(std::size_t slots) override;
  void Insert(Slot slot, std::uint32_t hash) noexcept override;
  void Use(std::span<const Slot> slots) override;
  Slot Victim(Slot spare) override;
  void Erase(Slot slot) noexcept override;
  void Move(Slot from, Slot to) noexcept override;
  std::uint64_t Frequency(Slot slot) const override;
  void AddFrequencies(std::map<std::uint64_t, std::size_t>& counts) const override;
  bool Holds(std::size_t size) const override;

 private:
  using BucketId = std::uint32_t;

  struct Node {
    Link prev;
    Link next;
    BucketId bucket;
  };

  struct Bucket {
    std::uint64_t frequency;
    Link last;  // In a free bucket, the next free one.
    std::uint32_t size;
  };

  using List = Rings<Node, 1>;

  // The list's head is in a bucket of its own, with frequency 0, which also ends the free list.
  static constexpr Link kHead = 0;
  static constexpr BucketId kHeadBucket = 0;

  void Promote(Link link);
  void Join(BucketId id, Link link);
  void Found(Link after, std::uint64_t frequency, Link link);
  void Leave(Link link);
  void SpareBuckets(std::size_t spare);
  void RenumberBuckets(std::size_t count);
  void FreeBucketsFrom(std::size_t first);
  void Free(BucketId id);

  List list_;
  std::vector<Bucket> buckets_;
  const std::uint64_t max_frequency_;

  // Apart, since an eviction may write these and only reads the above.
  alignas(kCacheLine) BucketId free_ = kHeadBucket;
  std::uint32_t free_count_ = 0;
};

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_FREQUENCY_LIST_H_
