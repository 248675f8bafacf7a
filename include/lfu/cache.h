// A bounded cache for many threads.
//
//   lfu::Cache<std::string, int> cache(1000);
//   cache.Put("answer", 42);
//   std::optional<int> answer = cache.Get("answer");
//
// Keys and values. A key is copyable, and anything that absl::Hash or std::hash takes. A lookup
// also takes a std::string_view or a literal for a std::string key, and whatever a transparent
// Hash and Eq take, without building a key. A value may be move-only, if the methods that return
// copies are not used. Moves must not throw.
//
// Frequency. A new entry has frequency 1. A hit by Get, Visit, GetMany or GetOrLoad adds 1, as
// does a Put or Compute that replaces a value. No hit is ever dropped or sampled. The order of
// ties is exact for one thread's calls, and unspecified between hits from different threads.
//
// Capacity. It belongs to the whole cache. It is never exceeded, except during a shrinking Resize,
// and nothing is evicted while there is room. A victim is the policy's choice within one shard.
// Memory follows the contents, not the capacity. A shard holds at most 2^31 - 1 entries, and
// evicts to stay within that.
//
// Callbacks. on_evict and on_removal run on the thread whose call removed the entry, before it
// returns, with no lock held, and may call the cache. If one throws, the other notices are still
// delivered and the first exception propagates. Values are destroyed with no lock held too, apart
// from what a move leaves behind. Hash, Eq, the clock and copies do run under a lock.
//
// Expiry. An entry expires when the clock reaches its deadline, and no method finds it after that.
// Len, Stats and Metrics count it until it is reclaimed, which calls do a little at a time.
//
// Exceptions. If an allocation or the user's code throws, the exception propagates, the cache
// stays consistent, and no entry leaves unreported.

#ifndef LFU_CACHE_H_
#define LFU_CACHE_H_

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/internal/concepts.h"
#include "lfu/internal/load/load.h"
#include "lfu/internal/ops/core.h"
#include "lfu/internal/ops/sweeps.h"
#include "lfu/options.h"
#include "lfu/stats.h"
#include "lfu/version.h"

namespace lfu {
namespace internal {
struct TestAccess;
}  // namespace internal

// Every method is safe from any thread, except moving and destruction. A cache that has been moved
// from can only be assigned to or destroyed. Destruction calls no callback.
template <class K, class V, class Hash = internal::DefaultHash<K>,
          class Eq = internal::DefaultEq<K>>
class Cache {
 public:
  // These throw std::invalid_argument if Options::Validate fails, or abort if exceptions are off.
  explicit Cache(std::size_t capacity) : Cache(Options<K, V>{.capacity = capacity}) {}
  Cache(std::size_t capacity, std::function<void(const K&, const V&)> on_evict)
      : Cache(Options<K, V>{.capacity = capacity, .on_evict = std::move(on_evict)}) {}
  explicit Cache(Options<K, V> options, Hash hash = {}, Eq eq = {}) {
    const absl::Status status = options.Validate();
    if (!status.ok()) internal::RejectArgument(static_cast<std::string>(status.message()));
    core_ = std::make_unique<Core>(std::move(options), std::move(hash), std::move(eq));
  }

  // Writing.

  // Stores the value, and returns true if that evicted something. It never evicts its own entry,
  // unless that is heavier than the capacity: then the key's older value goes too.
  bool Put(K key, V value) { return core().Put(key, value, std::nullopt, true).evicted; }

  // Like Put, with `ttl` in place of expire_after_write. It works on any cache. Zero or less
  // expires at once, and Duration::max() never does.
  bool Put(K key, V value, Duration ttl) { return core().Put(key, value, ttl, true).evicted; }

  // Stores the value unless the key has one, and returns true if it did.
  bool PutIfAbsent(K key, V value) { return core().Put(key, value, std::nullopt, false).stored; }

  // Atomically calls f(const V*), with null if the key is absent, and stores and returns its
  // std::optional<V>. std::nullopt removes the entry. `f` and the weigher run under a lock, and
  // must not call the cache.
  template <internal::StorableKey<K, Hash, Eq> Q = K>
  std::optional<V> Compute(const Q& key, internal::MapsPointerToOptional<V> auto&& f) {
    return core().Compute(Probe(key), f);
  }

  // Removes the entry and returns its value.
  template <internal::LookupKey<K, Hash, Eq> Q = K>
  std::optional<V> Remove(const Q& key) {
    return core().Remove(Probe(key));
  }

  // Removes each entry for which pred(const K&, const V&) is true, and returns how many. `pred`
  // runs under a lock, and must not call the cache. No load under way will be stored.
  std::size_t RemoveIf(internal::TestsKeyAndValue<K, V> auto&& pred) {
    return internal::RemoveIf(core(), pred);
  }

  // Removes every entry, and gives the memory back.
  void Clear() { internal::Clear(core()); }

  // Reclaims all that has expired, now.
  void CleanUp() { internal::CleanUp(core()); }

  // Sets the capacity, and evicts down to it. The number of shards stays. Returns InvalidArgument,
  // and changes nothing, for 0 or more than 2^62.
  absl::Status Resize(std::size_t capacity) {
    absl::Status status = internal::ValidateCapacity(capacity);
    if (status.ok()) core().Resize(capacity);
    return status;
  }

  // Lookups that count a hit, and a use of the entry, or a miss.

  // Returns a copy of the value. Never waits for a loader.
  template <internal::LookupKey<K, Hash, Eq> Q = K>
  LFU_INLINE std::optional<V> Get(const Q& key) {
    const auto& probe = Probe(key);
    return core().Get(core().PlaceOf(probe), probe);
  }

  // Calls f(const V&) in place of a copy, and returns true if the key was there. `f` runs under a
  // shared lock, and must not call the cache.
  template <internal::LookupKey<K, Hash, Eq> Q = K>
  bool Visit(const Q& key, internal::VisitsConstValue<V> auto&& f) {
    return core().Visit(Probe(key), f);
  }

  // A Get of each key in turn, but faster when the cache is larger than the CPU's.
  std::vector<std::optional<V>> GetMany(std::span<const K> keys) { return core().GetMany(keys); }

  // Returns the value, or stores and returns load(const K&), a V or an absl::StatusOr<V>.
  //
  // One loader runs for a key at a time, with no lock held. Other callers wait, and share its
  // value, error or exception. A failure is not cached. If the key is written, removed or cleared
  // meanwhile, the waiters get the loaded value but it is not stored. A loader may use the cache,
  // and gets FailedPrecondition if it asks for its own key, or for one whose loader waits for it.
  //
  // Once the entry is refresh_after_write old, one caller reloads it while the others get the old
  // value. If that fails or throws, it gets the old value too, and the next try is as long again.
  template <internal::StorableKey<K, Hash, Eq> Q = K>
  absl::StatusOr<V> GetOrLoad(const Q& key, internal::LoadsValueOrStatusOr<K, V> auto&& load) {
    return internal::GetOrLoad(core(), Probe(key), load);
  }

  // Lookups that count nothing.

  template <internal::LookupKey<K, Hash, Eq> Q = K>
  std::optional<V> Peek(const Q& key) const {
    std::optional<V> value;
    core().Peek(Probe(key), [&](auto& entry) { value.emplace(entry.Read()); });
    return value;
  }

  template <internal::LookupKey<K, Hash, Eq> Q = K>
  bool Contains(const Q& key) const {
    return core().Peek(Probe(key), [](const auto& /*entry*/) {});
  }

  // Returns the key's frequency, or 0 if it is absent.
  template <internal::LookupKey<K, Hash, Eq> Q = K>
  std::uint64_t GetFreq(const Q& key) const {
    return core().GetFreq(Probe(key));
  }

  // The whole cache. These take no lock.

  std::size_t Len() const { return core().budget().entries(); }
  std::size_t Cap() const { return core().budget().capacity(); }
  CacheMetrics Metrics() const { return internal::Metrics(core()); }

  // These lock one shard at a time, so under concurrent writes they show no single instant.

  // In no particular order.
  std::vector<K> Keys() const {
    std::vector<K> keys;
    keys.reserve(Len());
    internal::ReadAll(core(), [&](auto& entry) { keys.push_back(entry.key); });
    return keys;
  }

  // In no particular order.
  std::vector<V> Values() const requires std::copy_constructible<V> {
    std::vector<V> values;
    values.reserve(Len());
    internal::ReadAll(core(), [&](auto& entry) { values.push_back(entry.Read()); });
    return values;
  }

  absl::flat_hash_map<K, V, Hash, Eq> Items() const requires std::copy_constructible<V> {
    // Abseil's map is not sound after a throw from within an insertion or a rehash. So the copies
    // are made first, and the map is built at a size that holds them, at most 7/8 full.
    std::vector<std::pair<K, V>> copies;
    copies.reserve(Len());
    internal::ReadAll(core(), [&](auto& entry) { copies.emplace_back(entry.key, entry.Read()); });
    absl::flat_hash_map<K, V, Hash, Eq> items(copies.size() + copies.size() / 7 + 1,
                                              core().keys().hash(), core().keys().eq());
    for (std::pair<K, V>& item : copies) items.insert(std::move(item));
    return items;
  }

  // The `n` most frequent keys with their frequencies, most frequent first. O(Len() log n).
  std::vector<std::pair<K, std::uint64_t>> Hottest(std::size_t n) const {
    return internal::Hottest(core(), n);
  }

  // O(distinct frequencies).
  CacheStats Stats() const { return internal::Stats(core()); }

 private:
  friend internal::TestAccess;
  using Core = internal::Core<K, V, Hash, Eq>;

  template <class Q>
  static decltype(auto) Probe(const Q& key) {
    return Core::Keys::Probe(key);
  }

  Core& core() const {
    internal::NoReentry::Check(core_.get());
    return *core_;
  }

  std::unique_ptr<Core> core_;
};

}  // namespace lfu

#endif  // LFU_CACHE_H_
