#include "tools/sim/replay.h"

#include <algorithm>
#include <numeric>
#include <queue>
#include <utility>

#include "lfu/cache.h"

namespace lfu::sim {
namespace {

using trace::Trace;

constexpr std::uint64_t kHashSeed = 1;
constexpr std::size_t kProgressInterval = std::size_t{1} << 18;

// `hits(position, size)` serves one request and says whether it hit.
template <class Hits>
Misses CountMisses(const Trace& trace, const Replayer::Progress& progress, Hits hits) {
  Misses misses;
  for (std::size_t position = 0; position < trace.keys.size(); ++position) {
    if (position % kProgressInterval == 0) progress(position);
    const std::uint64_t size = trace.sizes.empty() ? 1 : trace.sizes[position];
    if (hits(position, size)) continue;
    ++misses.requests;
    misses.bytes += size;
  }
  return misses;
}

Misses ReplayCache(const Trace& trace, Options<std::uint32_t, std::uint64_t> options,
                   const Replayer::Progress& progress) {
  if (!trace.sizes.empty()) {
    options.weigher = [](std::uint32_t, std::uint64_t size) { return size; };
  }
  Cache<std::uint32_t, std::uint64_t> cache(std::move(options));
  return CountMisses(trace, progress, [&](std::size_t position, std::uint64_t size) {
    const std::uint32_t key = trace.keys[position];
    if (cache.Get(key)) return true;
    cache.Put(key, size);
    return false;
  });
}

// For each request, the position of the next for the same key. A key's last request gets the
// trace's length plus the key, so that every value is distinct and leads back to its key.
std::vector<std::uint32_t> FindNextUses(const Trace& trace) {
  std::vector<std::uint32_t> upcoming(trace.distinct_keys);
  std::iota(upcoming.begin(), upcoming.end(), static_cast<std::uint32_t>(trace.keys.size()));
  std::vector<std::uint32_t> next_use(trace.keys.size());
  for (std::size_t position = trace.keys.size(); position-- > 0;) {
    next_use[position] =
        std::exchange(upcoming[trace.keys[position]], static_cast<std::uint32_t>(position));
  }
  return next_use;
}

// Belady's algorithm: evicts the key whose next use is furthest away. Like the cache, it stores
// every miss that can fit and counts a weight of 0 as 1.
class Belady {
 public:
  Belady(const Trace& trace, const std::vector<std::uint32_t>& next_use, std::uint64_t capacity)
      : keys_(trace.keys),
        next_use_(next_use),
        capacity_(capacity),
        weights_(trace.distinct_keys) {}

  bool Hits(std::size_t position, std::uint64_t size) {
    std::uint64_t& weight = weights_[keys_[position]];
    const bool hit = weight != 0;
    if (!hit) {
      if (size > capacity_) return false;
      weight = std::max<std::uint64_t>(size, 1);
      used_ += weight;
      while (used_ > capacity_) EvictFurthest();
    }
    uses_.push(next_use_[position]);
    return hit;
  }

 private:
  void EvictFurthest() {
    const std::size_t use = uses_.top();
    uses_.pop();
    used_ -= std::exchange(weights_[use < keys_.size() ? keys_[use] : use - keys_.size()], 0);
  }

  const std::vector<std::uint32_t>& keys_;
  const std::vector<std::uint32_t>& next_use_;
  const std::uint64_t capacity_;
  std::uint64_t used_ = 0;
  std::vector<std::uint64_t> weights_;  // By key, and 0 for one that is absent.
  // A hit leaves its old use in here. That use is now past, so it stays below every resident's.
  std::priority_queue<std::uint32_t> uses_;
};

}  // namespace

Misses Replayer::Run(Contender contender, std::uint64_t capacity, const Progress& progress) {
  if (contender.policy) {
    return ReplayCache(trace_,
                       {.capacity = capacity,
                        .shards = shards_,
                        .policy = *contender.policy,
                        .hash_seed = kHashSeed},
                       progress);
  }
  if (next_use_.empty()) next_use_ = FindNextUses(trace_);
  Belady belady(trace_, next_use_, capacity);
  return CountMisses(trace_, progress, [&](std::size_t position, std::uint64_t size) {
    return belady.Hits(position, size);
  });
}

}  // namespace lfu::sim
