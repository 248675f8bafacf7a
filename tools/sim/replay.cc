#include "tools/sim/replay.h"

#include <algorithm>
#include <numeric>
#include <queue>
#include <utility>

#include "lfu/cache.h"

namespace lfu::sim {
namespace {

using trace::Op;
using trace::Trace;

constexpr std::uint64_t kHashSeed = 1;
constexpr std::size_t kProgressInterval = std::size_t{1} << 18;

// A Subject has Get, Put and Remove, each of which takes a position in the trace.
template <class Subject>
Misses CountMisses(const Trace& trace, const Replayer::Progress& progress, Subject& subject) {
  Misses misses;
  for (std::size_t position = 0; position < trace.keys.size(); ++position) {
    if (position % kProgressInterval == 0) progress(position);
    const std::uint64_t size = trace.sizes.empty() ? 1 : trace.sizes[position];
    const Op op = trace.OpAt(position);
    if (op == Op::kDelete) {
      subject.Remove(position);
    } else if (op == Op::kWrite) {
      subject.Put(position, size);
    } else if (!subject.Get(position)) {
      subject.Put(position, size);
      ++misses.requests;
      misses.bytes += size;
    }
  }
  return misses;
}

// The library's cache, whose values are their own sizes.
class RealCache {
 public:
  using Options = lfu::Options<std::uint32_t, std::uint64_t>;

  RealCache(const Trace& trace, Options options) : keys_(trace.keys), cache_(std::move(options)) {}

  bool Get(std::size_t position) { return cache_.Get(keys_[position]).has_value(); }
  void Put(std::size_t position, std::uint64_t size) { cache_.Put(keys_[position], size); }
  void Remove(std::size_t position) { cache_.Remove(keys_[position]); }

 private:
  const std::vector<std::uint32_t>& keys_;
  Cache<std::uint32_t, std::uint64_t> cache_;
};

// For each step, the position of the next read of the value that it leaves. A value that is never
// read again gets the trace's length plus the key, so that every result leads back to its key.
std::vector<std::uint32_t> FindNextUses(const Trace& trace) {
  const auto never = static_cast<std::uint32_t>(trace.keys.size());
  std::vector<std::uint32_t> upcoming(trace.key_count);
  std::iota(upcoming.begin(), upcoming.end(), never);
  std::vector<std::uint32_t> next_use(trace.keys.size());
  for (std::uint32_t position = never; position-- > 0;) {
    const std::uint32_t key = trace.keys[position];
    next_use[position] =
        std::exchange(upcoming[key], trace.OpAt(position) == Op::kRead ? position : never + key);
  }
  return next_use;
}

// Belady's algorithm: evicts the key whose next use is furthest away. Like the cache, it stores
// every miss and write that can fit, and counts a weight of 0 as 1.
class Belady {
 public:
  Belady(const Trace& trace, const std::vector<std::uint32_t>& next_use, std::uint64_t capacity)
      : keys_(trace.keys), next_use_(next_use), capacity_(capacity), residents_(trace.key_count) {}

  bool Get(std::size_t position) {
    if (residents_[keys_[position]].weight == 0) return false;
    Schedule(position);
    return true;
  }

  void Put(std::size_t position, std::uint64_t size) {
    Remove(position);
    if (size > capacity_) return;
    const std::uint64_t weight = std::max<std::uint64_t>(size, 1);
    while (used_ + weight > capacity_) EvictFurthest();
    residents_[keys_[position]].weight = weight;
    used_ += weight;
    Schedule(position);
  }

  void Remove(std::size_t position) {
    used_ -= std::exchange(residents_[keys_[position]].weight, 0);
  }

 private:
  struct Resident {
    std::uint64_t weight = 0;  // 0 if the key is absent.
    std::uint32_t next_use = 0;
  };

  void Schedule(std::size_t position) {
    residents_[keys_[position]].next_use = next_use_[position];
    uses_.push(next_use_[position]);
  }

  void EvictFurthest() {
    const std::size_t use = uses_.top();
    uses_.pop();
    Resident& resident = residents_[use < keys_.size() ? keys_[use] : use - keys_.size()];
    if (resident.next_use == use) used_ -= std::exchange(resident.weight, 0);
  }

  const std::vector<std::uint32_t>& keys_;
  const std::vector<std::uint32_t>& next_use_;
  const std::uint64_t capacity_;
  std::uint64_t used_ = 0;
  std::vector<Resident> residents_;  // By key.
  // Each resident's next use, among outdated ones, which EvictFurthest passes over.
  std::priority_queue<std::uint32_t> uses_;
};

}  // namespace

Misses Replayer::Run(Contender contender, std::uint64_t capacity, const Progress& progress) {
  if (contender.policy) {
    RealCache::Options options{.capacity = capacity,
                               .shards = shards_,
                               .policy = *contender.policy,
                               .hash_seed = kHashSeed,
                               .miss_cost = miss_cost_};
    if (!trace_.sizes.empty()) {
      options.weigher = [](std::uint32_t, std::uint64_t size) { return size; };
    }
    RealCache cache(trace_, std::move(options));
    return CountMisses(trace_, progress, cache);
  }
  if (next_use_.empty()) next_use_ = FindNextUses(trace_);
  Belady belady(trace_, next_use_, capacity);
  return CountMisses(trace_, progress, belady);
}

}  // namespace lfu::sim
