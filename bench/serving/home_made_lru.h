// The cache that a team writes for itself, written with care: a mutex, a map and a list for each
// shard. A lookup hashes its key once. Nodes are allocated and freed, and the clock is read, with
// no lock held.

#ifndef LFU_BENCH_SERVING_HOME_MADE_LRU_H_
#define LFU_BENCH_SERVING_HOME_MADE_LRU_H_

#include <chrono>
#include <cstddef>
#include <iterator>
#include <limits>
#include <list>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "bench/serving/origin.h"

namespace lfu::bench::serving {

// MapKey is a std::string, or a view of the one in the list's node.
template <class MapKey>
class HomeMadeLru {
 public:
  HomeMadeLru(std::size_t budget, int shard_bits, std::chrono::nanoseconds lifetime)
      : shard_budget_(budget >> shard_bits),
        lifetime_(lifetime),
        shift_(std::numeric_limits<std::size_t>::digits - shard_bits),
        shards_(std::size_t{1} << shard_bits) {}

  Value GetOrLoad(const std::string& key, const auto& load) {
    const std::size_t hash = typename Map::hasher()(key);
    Shard& shard = shards_[hash >> shift_];
    const Clock::time_point now = Clock::now();
    {
      const std::lock_guard lock(shard.mutex);
      const auto found = shard.map.find(key, hash);
      if (found != shard.map.end() && now < found->second->deadline) {
        shard.list.splice(shard.list.begin(), shard.list, found->second);
        return found->second->value;
      }
    }
    Value value = load(key);
    Insert(shard, {key, value, now + lifetime_});
    return value;
  }

 private:
  using Clock = std::chrono::steady_clock;

  struct Node {
    std::string key;
    Value value;
    Clock::time_point deadline;
  };

  using List = std::list<Node>;
  using Map = absl::flat_hash_map<MapKey, typename List::iterator>;

  struct alignas(64) Shard {
    void MoveOut(typename List::iterator node, List& to) {
      bytes -= Weigh(node->key, node->value);
      map.erase(node->key);
      to.splice(to.begin(), list, node);
    }

    std::mutex mutex;
    Map map;
    List list;  // The most recently used first.
    std::size_t bytes = 0;
  };

  void Insert(Shard& shard, Node node) {
    List outside;
    outside.push_back(std::move(node));
    const auto added = outside.begin();
    const std::lock_guard lock(shard.mutex);
    if (const auto [old, is_new] = shard.map.try_emplace(added->key, added); !is_new) {
      shard.MoveOut(old->second, outside);
      shard.map.try_emplace(added->key, added);
    }
    shard.list.splice(shard.list.begin(), outside, added);
    shard.bytes += Weigh(added->key, added->value);
    while (shard.bytes > shard_budget_) shard.MoveOut(std::prev(shard.list.end()), outside);
  }

  const std::size_t shard_budget_;
  const std::chrono::nanoseconds lifetime_;
  const int shift_;
  std::vector<Shard> shards_;
};

}  // namespace lfu::bench::serving

#endif  // LFU_BENCH_SERVING_HOME_MADE_LRU_H_
