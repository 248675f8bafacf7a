#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "absl/hash/hash.h"
#include "absl/strings/string_view.h"
#include "bench/serving/contenders.h"
#include "bench/serving/home_made_lru.h"
#include "bench/serving/server.h"
#include "rocksdb/cache.h"

namespace lfu::bench::serving {
namespace {

using Clock = std::chrono::steady_clock;

// 64 shards, or 16 where that would leave each with only a few entries.
int ShardBits(std::size_t entries) { return entries <= 1'024 ? 4 : 6; }

// LRUCache keeps and compares the key itself.
struct WholeKey {
  struct Witness {
    explicit Witness(const std::string& /*key*/) {}
    static bool Matches(const std::string& /*key*/) { return true; }
  };

  explicit WholeKey(const std::string& key) : text(key) {}
  rocksdb::Slice slice() const { return text; }

  const std::string& text;
};

// HyperClockCache takes exactly 16 bytes. Since the entry has the whole key to check, the digest
// can be the cheapest there is: one 64-bit hash, and the length.
struct Digest {
  struct Witness {
    explicit Witness(std::string whole) : text(std::move(whole)) {}
    bool Matches(const std::string& key) const { return key == text; }

    std::string text;
  };

  explicit Digest(const std::string& key) : words{absl::Hash<std::string>()(key), key.size()} {}
  rocksdb::Slice slice() const {
    return {reinterpret_cast<const char*>(words.data()), sizeof(words)};
  }

  std::array<std::uint64_t, 2> words;
};

template <class Name>
class Rocks {
 public:
  Rocks(std::shared_ptr<rocksdb::Cache> cache, std::chrono::nanoseconds lifetime)
      : cache_(std::move(cache)), lifetime_(lifetime) {}

  Value GetOrLoad(const std::string& key, const auto& load) {
    const Name name(key);
    if (rocksdb::Cache::Handle* const handle = cache_->Lookup(name.slice())) {
      const auto& entry = *static_cast<const Entry*>(cache_->Value(handle));
      const bool live = entry.witness.Matches(key) && Clock::now() < entry.deadline;
      Value value = live ? entry.value : nullptr;
      cache_->Release(handle, /*erase_if_last_ref=*/!live);
      if (live) return value;
    }
    Value value = load(key);
    auto* const entry = new Entry{value, Clock::now() + lifetime_, typename Name::Witness(key)};
    cache_->Insert(name.slice(), entry, Weigh(key, value), Delete).PermitUncheckedError();
    return value;
  }

 private:
  struct Entry {
    Value value;
    Clock::time_point deadline;
    [[no_unique_address]] typename Name::Witness witness;
  };

  static void Delete(const rocksdb::Slice& /*key*/, void* entry) {
    delete static_cast<Entry*>(entry);
  }

  std::shared_ptr<rocksdb::Cache> cache_;
  const std::chrono::nanoseconds lifetime_;
};

template <class MapKey>
Contender HomeMadeOf(std::string name, Loader load, std::chrono::nanoseconds lifetime) {
  return {std::move(name), Contender::Role::kPeer, [=](std::size_t entries) {
            return std::make_unique<Server<HomeMadeLru<MapKey>>>(load, entries * kEntryBytes,
                                                                 ShardBits(entries), lifetime);
          }};
}

}  // namespace

Contender HyperClock(Loader load, std::chrono::nanoseconds lifetime) {
  return {"HyperClockCache", Contender::Role::kPeer, [=](std::size_t entries) {
            rocksdb::HyperClockCacheOptions options(entries * kEntryBytes, kEntryBytes,
                                                    ShardBits(entries));
            options.metadata_charge_policy = rocksdb::kDontChargeCacheMetadata;
            return std::make_unique<Server<Rocks<Digest>>>(load, options.MakeSharedCache(),
                                                           lifetime);
          }};
}

Contender RocksLru(Loader load, std::chrono::nanoseconds lifetime) {
  return {"LRUCache", Contender::Role::kPeer, [=](std::size_t entries) {
            rocksdb::LRUCacheOptions options;
            options.capacity = entries * kEntryBytes;
            options.num_shard_bits = ShardBits(entries);
            options.metadata_charge_policy = rocksdb::kDontChargeCacheMetadata;
            return std::make_unique<Server<Rocks<WholeKey>>>(load, rocksdb::NewLRUCache(options),
                                                             lifetime);
          }};
}

Contender HomeMade(Loader load, std::chrono::nanoseconds lifetime) {
  return HomeMadeOf<absl::string_view>("home-made LRU", load, lifetime);
}

Contender HomeMadeWithKeysTwice(Loader load) {
  return HomeMadeOf<std::string>("home-made LRU, keys twice", load, kLifetime);
}

}  // namespace lfu::bench::serving
