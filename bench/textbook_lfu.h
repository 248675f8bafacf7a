#ifndef LFU_BENCH_TEXTBOOK_LFU_H_
#define LFU_BENCH_TEXTBOOK_LFU_H_

#include <cstddef>
#include <cstdint>
#include <list>
#include <mutex>
#include <optional>
#include <shared_mutex>
#include <unordered_map>
#include <utility>
#include <vector>

#include "absl/hash/hash.h"

namespace lfu::bench {

// The sharded LFU that one would write first: a hash map and one list for each frequency, under a
// lock that Get must take exclusively.
template <class K, class V>
class TextbookLfu {
 public:
  TextbookLfu(std::size_t capacity, std::size_t shards)
      : shard_capacity_((capacity + shards - 1) / shards), shards_(shards) {}

  std::optional<V> Get(const K& key) {
    Shard& shard = ShardOf(key);
    const std::lock_guard lock(shard.mutex);
    const auto found = shard.nodes.find(key);
    if (found == shard.nodes.end()) return std::nullopt;
    shard.Promote(found->second);
    return found->second->value;
  }

  void Put(K key, V value) {
    Shard& shard = ShardOf(key);
    const std::lock_guard lock(shard.mutex);
    if (const auto found = shard.nodes.find(key); found != shard.nodes.end()) {
      found->second->value = std::move(value);
      shard.Promote(found->second);
      return;
    }
    if (shard.nodes.size() == shard_capacity_) {
      List& least = shard.lists[shard.min_frequency];
      shard.nodes.erase(least.back().key);
      least.pop_back();
    }
    List& newcomers = shard.lists[shard.min_frequency = 1];
    newcomers.push_front({key, std::move(value), 1});
    shard.nodes.emplace(std::move(key), newcomers.begin());
  }

 private:
  struct Node {
    K key;
    V value;
    std::uint64_t frequency;
  };
  using List = std::list<Node>;

  struct alignas(64) Shard {
    void Promote(typename List::iterator node) {
      const std::uint64_t before = node->frequency++;
      List& from = lists[before];
      List& to = lists[before + 1];
      to.splice(to.begin(), from, node);
      if (!from.empty()) return;
      lists.erase(before);
      if (min_frequency == before) ++min_frequency;
    }

    std::shared_mutex mutex;
    std::unordered_map<K, typename List::iterator> nodes;
    std::unordered_map<std::uint64_t, List> lists;
    std::uint64_t min_frequency = 1;
  };

  Shard& ShardOf(const K& key) { return shards_[absl::Hash<K>{}(key) % shards_.size()]; }

  const std::size_t shard_capacity_;
  std::vector<Shard> shards_;
};

}  // namespace lfu::bench

#endif  // LFU_BENCH_TEXTBOOK_LFU_H_
