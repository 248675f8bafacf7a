#include "bench/peers.h"

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "bench/payloads.h"
#include "bench/subject.h"
#include "bench/textbook_lfu.h"
#include "benchmark/benchmark.h"
#include "leveldb/cache.h"
#include "rocksdb/cache.h"

namespace lfu::bench {
namespace {

constexpr int kShardBits = 6;

// A key as bytes. HyperClockCache takes exactly 16, so it is given the part that varies: in real
// use it would have to hash a longer key, and could then confuse two.
template <Payload kPayload, bool kSixteen>
class Bytes {
 public:
  explicit Bytes(KeyId id) : words_{WordKey(id), 0}, text_(id) {}

  template <class Slice>
  Slice As() const {
    if (kPayload == Payload::kStrings && !kSixteen)
      return {text_.view().data(), text_.view().size()};
    return {reinterpret_cast<const char*>(words_.data()), kSixteen ? 16U : 8U};
  }

 private:
  std::array<std::uint64_t, 2> words_;
  StringKey text_;
};

// RocksDB's caches and LevelDB's, which share a design of handles, `void*` and deleters.
template <class Base, class Slice, Payload kPayload, bool kHyperClock = false>
class HandleCache {
 public:
  explicit HandleCache(std::shared_ptr<Base> cache) : cache_(std::move(cache)) {}

  bool Get(KeyId id) {
    auto* const handle = cache_->Lookup(Key(id).template As<Slice>());
    if (!handle) return false;
    void* const value = cache_->Value(handle);
    if constexpr (kPayload == Payload::kStrings) {
      benchmark::DoNotOptimize(std::string(*static_cast<const std::string*>(value)));
    }
    benchmark::DoNotOptimize(value);
    cache_->Release(handle);
    return true;
  }

  void Insert(KeyId id) {
    const Key key(id);
    void* const value = kPayload == Payload::kStrings ? new std::string(StringValue())
                                                      : std::bit_cast<void*>(WordKey(id));
    if constexpr (std::is_same_v<Base, leveldb::Cache>) {
      cache_->Release(cache_->Insert(key.template As<Slice>(), value, 1, Delete));
    } else {
      cache_->Insert(key.template As<Slice>(), value, 1, Delete).PermitUncheckedError();
    }
  }

  void Replace(KeyId id) {
    // Its Insert would keep the old value.
    if constexpr (kHyperClock) cache_->Erase(Key(id).template As<Slice>());
    Insert(id);
  }

 private:
  using Key = Bytes<kPayload, kHyperClock>;

  static void Delete(const Slice& /*key*/, void* value) {
    if (kPayload == Payload::kStrings) delete static_cast<std::string*>(value);
  }

  std::shared_ptr<Base> cache_;
};

template <Payload kPayload>
class Textbooks {
 public:
  explicit Textbooks(std::size_t capacity) : cache_(capacity, 1 << kShardBits) {}

  bool Get(KeyId id) {
    const auto value = cache_.Get(Key(id));
    benchmark::DoNotOptimize(value);
    return value.has_value();
  }

  void Insert(KeyId id) {
    if constexpr (kPayload == Payload::kStrings) {
      cache_.Put(Key(id), StringValue());
    } else {
      cache_.Put(Key(id), id);
    }
  }

  void Replace(KeyId id) { Insert(id); }

 private:
  using Type = std::conditional_t<kPayload == Payload::kStrings, std::string, std::uint64_t>;

  static Type Key(KeyId id) {
    if constexpr (kPayload == Payload::kStrings) {
      return std::string(StringKey(id).view());
    } else {
      return WordKey(id);
    }
  }

  TextbookLfu<Type, Type> cache_;
};

class Map {
 public:
  bool Get(KeyId id) {
    const auto found = map_.find(WordKey(id));
    if (found != map_.end()) benchmark::DoNotOptimize(std::as_const(found->second));
    return found != map_.end();
  }
  void Insert(KeyId id) { map_[WordKey(id)] = id; }
  void Replace(KeyId id) { Insert(id); }

 private:
  absl::flat_hash_map<std::uint64_t, std::uint64_t> map_;
};

// A peer whose subject is Adapter<payload>, built from `make(capacity)`.
template <template <Payload> class Adapter, class F>
Contender Peer(std::string name, Payload payload, F make) {
  return {std::move(name), Contender::Role::kPeer,
          [=](std::size_t capacity) -> std::unique_ptr<Subject> {
            if (payload == Payload::kWords) {
              return std::make_unique<SubjectOf<Adapter<Payload::kWords>>>(make(capacity));
            }
            return std::make_unique<SubjectOf<Adapter<Payload::kStrings>>>(make(capacity));
          }};
}

template <Payload kPayload>
using HyperClocks = HandleCache<rocksdb::Cache, rocksdb::Slice, kPayload, true>;
template <Payload kPayload>
using RocksLrus = HandleCache<rocksdb::Cache, rocksdb::Slice, kPayload>;
template <Payload kPayload>
using LevelDbs = HandleCache<leveldb::Cache, leveldb::Slice, kPayload>;

}  // namespace

Contender HyperClock(Payload payload) {
  return Peer<HyperClocks>("HyperClockCache", payload, [](std::size_t capacity) {
    rocksdb::HyperClockCacheOptions options(capacity, /*estimated_entry_charge=*/1, kShardBits);
    options.metadata_charge_policy = rocksdb::kDontChargeCacheMetadata;
    return options.MakeSharedCache();
  });
}

Contender RocksLru(Payload payload) {
  return Peer<RocksLrus>("LRUCache", payload, [](std::size_t capacity) {
    rocksdb::LRUCacheOptions options;
    options.capacity = capacity;
    options.num_shard_bits = kShardBits;
    options.metadata_charge_policy = rocksdb::kDontChargeCacheMetadata;
    return rocksdb::NewLRUCache(options);
  });
}

Contender LevelDb(Payload payload) {
  return Peer<LevelDbs>("LevelDB", payload, [](std::size_t capacity) {
    return std::shared_ptr<leveldb::Cache>(leveldb::NewLRUCache(capacity));
  });
}

Contender Textbook(Payload payload) {
  return Peer<Textbooks>("textbook", payload, [](std::size_t capacity) { return capacity; });
}

Contender UnlockedMap() {
  return {"unlocked map", Contender::Role::kLimit,
          [](std::size_t /*capacity*/) { return std::make_unique<SubjectOf<Map>>(); }};
}

}  // namespace lfu::bench
