// A bounded cache for many threads.
//
//   lfu::Cache<std::string, int> cache(1000);
//   cache.Put("answer", 42);
//   std::optional<int> answer = cache.Get("answer");
//
// Keys and values. A key is copyable, and anything that absl::Hash or std::hash takes. A lookup
// also takes a std::string_view or a literal for a std::string key, and whatever a transparent
// Hash and Eq take, without building a key. A value may be move-only, if the methods that return
// copies are not used. Moves must not throw. A key that does not equal itself, such as a NaN, is
// refused like an entry that is too heavy.
//
// Frequency. A new entry has frequency 1. A hit by Get, Visit, GetMany or a GetOrLoad call adds 1,
// as does a Put or Compute that replaces a value. No hit is ever dropped or sampled. The order of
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
// from what a move leaves behind. Hash, Eq, the clock and copies do run under a lock. A call that
// is nested in over 32 callbacks leaves its notices to an outer call, so that the stack stays
// shallow. Remove does so only if V is std::string, or is copied without throwing.
//
// Expiry. An entry expires when the clock reaches its deadline, and no method finds it after that.
// Len, Stats and Metrics count it until it is reclaimed, which calls do a little at a time. A
// `ttl` may be in any std::chrono unit. Zero or less expires at once. Duration::max() never does,
// and neither does anything longer.
//
// Exceptions. If an allocation or the user's code throws, the exception propagates, the cache
// stays consistent, and no entry leaves unreported.

#ifndef LFU_CACHE_H_
#define LFU_CACHE_H_

#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/completion.h"
#include "lfu/internal/concepts.h"
#include "lfu/internal/load/async.h"
#include "lfu/internal/load/batch.h"
#include "lfu/internal/load/load.h"
#include "lfu/internal/ops/core.h"
#include "lfu/internal/ops/reads.h"
#include "lfu/internal/ops/surveys.h"
#include "lfu/internal/ops/sweeps.h"
#include "lfu/internal/ops/writes.h"
#include "lfu/options.h"
#include "lfu/stats.h"
#include "lfu/version.h"

namespace lfu {
namespace internal {
struct TestAccess;
struct TransferAccess;
}  // namespace internal

// Every method is safe from any thread, except moving and destruction. A cache that has been moved
// from can only be assigned to or destroyed. Destruction calls no callback. It gives Cancelled to
// each `done` that still waits, and waits for any Completion::Finish that is at work in the cache.
template <class K, class V, class Hash = internal::DefaultHash<K>,
          class Eq = internal::DefaultEq<K>>
class Cache {
  // The key of a lookup: a K, or what may stand in for one.
  template <class Q>
  using KeyArg =
      typename internal::KeyArgument<internal::HasStandIns<K, Hash>>::template Type<Q, K>;

 public:
  // These throw std::invalid_argument if Options::Validate fails, or abort if exceptions are off.
  explicit Cache(std::size_t capacity) : Cache(Options<K, V>{.capacity = capacity}) {}
  Cache(std::size_t capacity, std::function<void(const K&, const V&)> on_evict)
      : Cache(Options<K, V>{.capacity = capacity, .on_evict = std::move(on_evict)}) {}
  explicit Cache(Options<K, V> options) {
    static_assert(Core::Keys::kCanHash,
                  "lfu::Cache cannot hash this key: give it an AbslHashValue or a std::hash, or "
                  "pass a Hash as the third template argument.");
    if constexpr (Core::Keys::kCanHash) Build(options, Hash{}, Eq{});
  }
  explicit Cache(Options<K, V> options, Hash hash, Eq eq = {}) {
    Build(options, std::move(hash), std::move(eq));
  }

  Cache(Cache&&) noexcept = default;
  Cache& operator=(Cache&& other) noexcept {
    if (this != &other) EndLoads();
    core_ = std::move(other.core_);
    return *this;
  }
  ~Cache() { EndLoads(); }

  // Writing.

  // Stores the value, and returns true if that evicted something. It never evicts its own entry,
  // unless that is heavier than the capacity: then the key's older value goes too.
  bool Put(K key, V value) { return internal::Put(core(), key, value, {}, true).evicted; }

  // Like Put, with `ttl` in place of expire_after_write or expire_after. It works on any cache.
  bool Put(K key, V value, Duration ttl) {
    return internal::Put(core(), key, value, {ttl}, true).evicted;
  }
  template <class Rep, class Period>
  bool Put(K key, V value, std::chrono::duration<Rep, Period> ttl) {
    return internal::Put(core(), key, value, {internal::Saturate(ttl)}, true).evicted;
  }

  // Like Put, but a live entry keeps its write deadline.
  template <class = void>  // So that Put(key, value, {}) is a ttl of zero.
  bool Put(K key, V value, KeepTtl keep) {
    return internal::Put(core(), key, value, {keep.if_new, true}, true).evicted;
  }

  // These store the value unless the key has one, and return true if they did.
  bool PutIfAbsent(K key, V value) { return internal::Put(core(), key, value, {}, false).stored; }
  bool PutIfAbsentFor(K key, V value, internal::AnyDuration ttl) {
    return internal::Put(core(), key, value, {ttl}, false).stored;
  }

  // Atomically calls f(const V*), with null if the key is absent, and stores and returns its
  // std::optional<V>. std::nullopt removes the entry. `f`, the weigher and expire_after run under a
  // lock, and must not call the cache. The last argument is as for Put.
  template <internal::StorableKey<K, Hash, Eq> Q = K>
  std::optional<V> Compute(const KeyArg<Q>& key, internal::MapsPointerToOptional<V> auto&& f) {
    return ComputeFor(key, f, {});
  }
  template <internal::StorableKey<K, Hash, Eq> Q = K>
  std::optional<V> Compute(const KeyArg<Q>& key, internal::MapsPointerToOptional<V> auto&& f,
                           internal::AnyDuration ttl) {
    return ComputeFor(key, f, {ttl});
  }
  template <internal::StorableKey<K, Hash, Eq> Q = K>
  std::optional<V> Compute(const KeyArg<Q>& key, internal::MapsPointerToOptional<V> auto&& f,
                           KeepTtl keep) {
    return ComputeFor(key, f, {keep.if_new, true});
  }

  // Moves the entry's write deadline to `ttl` from now, and returns false if it is absent. It is
  // neither a use nor a write.
  template <internal::LookupKey<K, Hash, Eq> Q = K>
  bool SetTimeToLive(const KeyArg<Q>& key, internal::AnyDuration ttl) {
    return internal::SetTimeToLive(core(), Probe(key), ttl);
  }

  // Removes the entry and returns its value.
  template <internal::LookupKey<K, Hash, Eq> Q = K>
  std::optional<V> Remove(const KeyArg<Q>& key) {
    return internal::Remove(core(), Probe(key));
  }

  // Lookups that count a hit, and a use of the entry, or a miss.

  // Returns a copy of the value. Never waits for a loader.
  template <internal::LookupKey<K, Hash, Eq> Q = K>
  LFU_INLINE std::optional<V> Get(const KeyArg<Q>& key) {
    if constexpr (Copies()) {
      const auto& probe = Probe(key);
      return internal::Get(core(), core().PlaceOf(probe), probe);
    }
  }

  // Calls f(const V&) in place of a copy, and returns true if the key was there. `f` runs under a
  // shared lock, and must not call the cache.
  template <internal::LookupKey<K, Hash, Eq> Q = K>
  bool Visit(const KeyArg<Q>& key, internal::VisitsConstValue<V> auto&& f) {
    return internal::Visit(core(), Probe(key), f);
  }

  // A Get of each key in turn, but faster when the cache is larger than the CPU's.
  std::vector<std::optional<V>> GetMany(std::span<const K> keys) {
    if constexpr (Copies()) return internal::GetMany(core(), keys);
  }

  // Loading. These count as Get does. A loader has one of two shapes, and the first wins:
  //
  //   load(const K&), which returns a V or an absl::StatusOr<V>
  //   start(const K&, Completion<V>), which returns at once and finishes later
  //
  // One loader runs for a key at a time, with no lock held. Other callers wait, and share its
  // value, error or exception, unless that is CallerOnly. A failure is not cached. If the key is
  // written, removed or cleared meanwhile, the waiters get the loaded value but it is not stored. A
  // loader may use the cache. If it asks for its own key, or for one whose loader waits for it, it
  // gets the key's live value, or else FailedPrecondition.
  //
  // Once an entry is refresh_after_write old, one caller reloads it while the others get the old
  // value, as does that caller if it gave a `start`. If the reload fails, on_refresh_failure
  // decides. An old value that is kept is returned, and the next try is as long again.

  // Returns the value, or loads, stores and returns it.
  template <internal::StorableKey<K, Hash, Eq> Q = K>
  absl::StatusOr<V> GetOrLoad(const KeyArg<Q>& key, internal::Loader<K, V> auto&& loader) {
    if constexpr (Copies())
      return internal::GetOrLoad(core(), Probe(key), loader, internal::kForever);
  }

  // Likewise, but gives DeadlineExceeded after waiting that long for another caller's load or for a
  // `start`. The load goes on, and is stored.
  template <internal::StorableKey<K, Hash, Eq> Q = K>
  absl::StatusOr<V> GetOrLoad(const KeyArg<Q>& key, internal::Loader<K, V> auto&& loader,
                              WaitAtMost wait) {
    if constexpr (Copies()) return internal::GetOrLoad(core(), Probe(key), loader, wait.limit);
  }

  // Never waits. Calls done(absl::StatusOr<V>) exactly once, with no lock held: before it returns
  // on a hit, or else on the thread that finishes or cancels. A loader's exception comes as
  // Unknown. If `start` throws before it has finished, that propagates and `done` is not called.
  //
  // A caller that has to wait keeps a copy of `done`, and of `start` in case its turn comes. It
  // moves an rvalue, and refers to an lvalue that cannot be copied.
  template <internal::StorableKey<K, Hash, Eq> Q = K,
            internal::StartsLoadWithCompletion<K, V> Start, internal::TakesStatusOr<V> Done>
  Ticket GetOrLoadAsync(const KeyArg<Q>& key, Start&& start, Done&& done) {
    if constexpr (Copies()) {
      return internal::GetOrLoadAsync(core(), Probe(key), std::forward<Start>(start),
                                      std::forward<Done>(done));
    }
  }

  // Answers in the order of `keys`, which may repeat. Calls load(std::span<const K>) at most once,
  // with the keys that are missing or due and that nobody else is loading; and again only for keys
  // whose other loader fails with CallerOnly. It returns a range of (K, V) pairs, or an
  // absl::StatusOr of one. A key that it leaves out is NotFound, and is not cached.
  std::vector<absl::StatusOr<V>> GetOrLoadMany(std::span<const K> keys,
                                               internal::LoadsPairsForSpanOfKeys<K> auto&& load) {
    if constexpr (Copies()) return internal::GetOrLoadMany(core(), keys, load);
  }

  // Reloads the key now, due or not, or loads it if it is absent. Does nothing if a load is under
  // way. It is not a lookup.
  template <internal::StorableKey<K, Hash, Eq> Q = K>
  void Refresh(const KeyArg<Q>& key, internal::Loader<K, V> auto&& loader) {
    if constexpr (Copies()) internal::Refresh(core(), Probe(key), loader);
  }

  // Lookups that count nothing.

  template <internal::LookupKey<K, Hash, Eq> Q = K>
  std::optional<V> Peek(const KeyArg<Q>& key) const {
    std::optional<V> value;
    if constexpr (Copies()) {
      internal::Peek(core(), Probe(key), [&](auto& entry) { value.emplace(entry.Read()); });
    }
    return value;
  }

  template <internal::LookupKey<K, Hash, Eq> Q = K>
  bool Contains(const KeyArg<Q>& key) const {
    return internal::Peek(core(), Probe(key), [](const auto& /*entry*/) {});
  }

  // Returns the key's frequency, or 0 if it is absent.
  template <internal::LookupKey<K, Hash, Eq> Q = K>
  std::uint64_t GetFreq(const KeyArg<Q>& key) const {
    return internal::GetFreq(core(), Probe(key));
  }

  // How long until the entry expires: empty if it is absent, and Duration::max() if never.
  template <internal::LookupKey<K, Hash, Eq> Q = K>
  std::optional<Duration> TimeToLive(const KeyArg<Q>& key) const {
    return internal::TimeToLive(core(), Probe(key));
  }

  // The whole cache. These take no lock.

  std::size_t Len() const { return core().budget().entries(); }
  std::size_t Cap() const { return core().budget().capacity(); }
  CacheMetrics Metrics() const { return internal::Metrics(core()); }

  // The rest work in short batches, and other calls get in between. An entry that is there,
  // unchanged, from start to end is met exactly once. They end however much is inserted meanwhile.
  // `pred` and `f` run under a lock, and must not call the cache.

  // Removes each entry for which pred(const K&, const V&) is true, and returns how many. No load
  // under way will be stored, since it has no value to test.
  std::size_t RemoveIf(internal::TestsKeyAndValue<K, V> auto&& pred) {
    return internal::RemoveIf(core(), pred);
  }

  // Likewise with pred(const K&). It discards only the loads whose keys match.
  std::size_t RemoveKeysIf(internal::TestsKey<K> auto&& pred) {
    return internal::RemoveKeysIf(core(), pred);
  }

  // Removes every entry, and gives the memory back. What a callback stores meanwhile stays.
  void Clear() { internal::Clearing(core()).Run(); }

  // Reclaims all that has expired, now.
  void CleanUp() { internal::CleanUp(core()); }

  // Sets the capacity, and evicts down to it. The number of shards stays. Returns InvalidArgument,
  // and changes nothing, for 0 or more than 2^62.
  absl::Status Resize(std::size_t capacity) {
    absl::Status status = internal::ValidateCapacity(capacity);
    if (status.ok()) internal::Resize(core(), capacity);
    return status;
  }

  // Calls f(const K&, const V&) for each entry. Here and in the next three, in no particular order.
  void ForEach(internal::VisitsKeyAndValue<K, V> auto&& f) const { internal::ForEach(core(), f); }

  std::vector<K> Keys() const {
    std::vector<K> keys;
    keys.reserve(Len());
    internal::ReadAll(core(), [&](auto& entry) { keys.emplace_back(entry.probe()); });
    return keys;
  }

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
    internal::ReadAll(core(), [&](auto& item) { copies.emplace_back(item.probe(), item.Read()); });
    absl::flat_hash_map<K, V, Hash, Eq> items(copies.size() + copies.size() / 7 + 1,
                                              core().keys().hash(), core().keys().eq());
    for (std::pair<K, V>& item : copies) items.insert(std::move(item));
    return items;
  }

  // The `n` most frequent keys with their frequencies, most frequent first. O(Len() log n).
  std::vector<std::pair<K, std::uint64_t>> Hottest(std::size_t n) const {
    return internal::Hottest(core(), n);
  }

  // Locks each shard once, for O(its distinct frequencies).
  CacheStats Stats() const { return internal::Stats(core()); }

 private:
  friend internal::TestAccess;
  friend internal::TransferAccess;
  using Core = internal::Core<K, V, Hash, Eq>;

  void Build(Options<K, V>& options, Hash hash, Eq eq) {
    static_assert(Core::Keys::kCanCompare,
                  "lfu::Cache cannot compare this key: give it an operator==, or pass an Eq as the "
                  "fourth template argument.");
    const absl::Status status = options.Validate();
    if (!status.ok()) internal::RejectArgument(static_cast<std::string>(status.message()));
    core_ = std::make_unique<Core>(std::move(options), std::move(hash), std::move(eq));
  }

  // The complaint is apart, since one in a constant expression would bring further errors with it.
  static constexpr bool Copies() {
    if (!std::is_constant_evaluated()) MustCopy();
    return std::is_constructible_v<V, const V&>;
  }

  template <class T = V>
  static void MustCopy() {
    static_assert(std::is_constructible_v<T, const T&>,
                  "This call returns a copy of a value that cannot be copied: read it with Visit, "
                  "take it with Remove, or store it in a std::shared_ptr.");
  }

  template <class Q>
  std::optional<V> ComputeFor(const Q& key, auto& f, const internal::TtlRequest& request) {
    if constexpr (Copies()) return internal::Compute(core(), Probe(key), f, request);
  }

  void EndLoads() noexcept {
    if (!core_) return;
    if (const auto close = core_->loading().close.load()) close(*core_);
  }

  template <class Q>
  LFU_INLINE static decltype(auto) Probe(const Q& key) {
    return Core::Keys::Probe(key);
  }

  LFU_INLINE Core& core() const {
    internal::NoReentry::Check(core_.get());
    return *core_;
  }

  std::unique_ptr<Core> core_;
};

}  // namespace lfu

#endif  // LFU_CACHE_H_
