// The cache under test, behind one interface whatever its key and value types.

#ifndef LFU_TOOLS_STRESS_TARGET_H_
#define LFU_TOOLS_STRESS_TARGET_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/cache.h"

namespace lfu::stress {

using Key = std::uint64_t;

// Stands for one value. No two writes have the same.
using Word = std::uint64_t;

// What a large value reads as if its parts disagree.
inline constexpr Word kTorn = 0;

// The last argument of a write: none, a ttl, or with `keep`, KeepTtl{ttl}.
struct Lifetime {
  std::optional<Duration> ttl{};
  bool keep = false;
};

// The shapes of a loader. Each copy of a Finisher holds a copy of the load's Completion.
using Loader = absl::FunctionRef<absl::StatusOr<Word>()>;
using Rows = std::vector<std::pair<Key, Word>>;
using BatchLoader = absl::FunctionRef<absl::StatusOr<Rows>(std::span<const Key>)>;
using Finisher = std::function<void(const absl::StatusOr<Word>&)>;
using Starter = std::function<void(Finisher)>;

using Done = std::function<void(const absl::StatusOr<Word>&)>;

// The methods are those of Cache.
class Target {
 public:
  virtual ~Target() = default;

  virtual void Put(Key key, Word word, Lifetime lifetime) = 0;
  virtual bool PutIfAbsent(Key key, Word word, std::optional<Duration> ttl) = 0;
  virtual std::optional<Word> Compute(Key key,
                                      absl::FunctionRef<std::optional<Word>(std::optional<Word>)> f,
                                      Lifetime lifetime) = 0;
  virtual bool SetTimeToLive(Key key, Duration ttl) = 0;
  virtual std::optional<Word> Remove(Key key) = 0;
  virtual std::size_t RemoveIf(absl::FunctionRef<bool(Key, Word)> pred) = 0;
  virtual std::size_t RemoveKeysIf(absl::FunctionRef<bool(Key)> pred) = 0;
  virtual void Clear() = 0;
  virtual void CleanUp() = 0;
  virtual absl::Status Resize(std::size_t capacity) = 0;

  virtual std::optional<Word> Get(Key key) = 0;
  virtual std::optional<Word> Visit(Key key, absl::FunctionRef<void()> meanwhile) = 0;
  virtual std::vector<std::optional<Word>> GetMany(std::span<const Key> keys) = 0;
  virtual std::optional<Word> Peek(Key key) = 0;
  virtual bool Contains(Key key) = 0;
  virtual std::uint64_t GetFreq(Key key) = 0;
  virtual std::optional<Duration> TimeToLive(Key key) = 0;

  virtual absl::StatusOr<Word> GetOrLoad(Key key, Loader load, std::optional<WaitAtMost> wait) = 0;
  virtual absl::StatusOr<Word> GetOrStart(Key key, const Starter& start, WaitAtMost wait) = 0;
  virtual std::vector<absl::StatusOr<Word>> GetOrLoadMany(std::span<const Key> keys,
                                                          BatchLoader load) = 0;
  virtual Ticket GetOrLoadAsync(Key key, const Starter& start, const Done& done) = 0;
  virtual void Refresh(Key key, Loader load) = 0;
  virtual void StartRefresh(Key key, const Starter& start) = 0;

  virtual std::size_t Len() = 0;
  virtual std::size_t Cap() = 0;
  virtual CacheMetrics Metrics() = 0;
  virtual CacheStats Stats() = 0;
  virtual std::vector<Key> Keys() = 0;
  virtual std::vector<Word> Values() = 0;
  virtual std::vector<std::pair<Key, Word>> Items() = 0;
  virtual void ForEach(absl::FunctionRef<void(Key, Word)> f) = 0;
  virtual std::vector<std::pair<Key, std::uint64_t>> Hottest(std::size_t n) = 0;

  // Whether the cache's own invariants hold. No other call may be under way.
  virtual bool IsConsistent() = 0;
};

// Integer keys and values. With no weigher and no deadlines, Put replaces these under the shared
// lock.
std::unique_ptr<Target> MakeWordTarget(const Options<Key, Word>& options);

// String keys, and values that own memory, so that a sanitizer sees any misuse of them.
std::unique_ptr<Target> MakeLargeTarget(const Options<Key, Word>& options);

}  // namespace lfu::stress

#endif  // LFU_TOOLS_STRESS_TARGET_H_
