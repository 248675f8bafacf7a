// The contract, written as plainly as possible: a map of entries, searched from end to end.
//
// The contract leaves three things open: when an expired entry is reclaimed, which shard gives a
// victim, and which victim kAdaptive chooses. So the model is told of a call after the cache has
// made it, and takes the cache's notices one by one. Each must be one that the contract allows at
// that point, and none may be left over. With one shard, the exact policies allow only one victim.

#ifndef LFU_TEST_MODEL_MODEL_H_
#define LFU_TEST_MODEL_MODEL_H_

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "lfu/options.h"
#include "lfu/stats.h"
#include "test/support/recorder.h"

namespace lfu::test {

// Throws std::logic_error(promise) unless it is `kept`. Every check of the model ends here.
void Require(bool kept, const char* promise);

class Model {
 public:
  using Ranking = std::vector<std::pair<int, std::uint64_t>>;

  // What GetOrLoad must do.
  enum class Plan { kServe, kLoad, kRefuse };

  struct Written {
    bool stored = false;
    bool evicted = false;
  };

  // The options need a clock. Values must be unique, so that a notice names one write.
  Model(Options<int, int> options, std::function<std::size_t(int)> shard_of);

  // What the cache's listeners hear.
  void OnEvict(int key, int value);
  void OnRemoval(const Notice& notice);

  // Accounts for the notices that remain at the end of a call.
  void EndCall();

  // The calls. Each returns what the cache must have returned.
  std::optional<int> Peek(int key) const;
  std::optional<int> Get(int key);
  Written Put(int key, int value, std::optional<Duration> ttl = std::nullopt);
  std::optional<int> Remove(int key);
  std::size_t RemoveIf(const std::function<bool(int, int)>& pred);
  void Clear();
  void CleanUp();
  void Resize(std::size_t capacity);
  std::map<int, int> Items() const;

  // GetOrLoad, in two halves so that a loader can make calls in between. `value` is empty if the
  // loader failed.
  Plan BeginLoad(int key);
  void EndLoad(std::optional<int> value);

  void CheckFrequency(int key, std::uint64_t frequency) const;
  void CheckHottest(std::size_t n, const Ranking& hottest) const;
  void CheckStats(const CacheStats& stats) const;
  void CheckMetrics(const CacheMetrics& metrics) const;

  // The time to the next expiry or refresh, if there is one.
  std::optional<Duration> NextDeadline() const;

 private:
  struct Entry {
    int value = 0;
    std::size_t weight = 0;
    std::uint64_t frequency = 0;
    std::uint64_t inserted = 0;  // These two are in the order of events.
    std::uint64_t used = 0;
    TimePoint write_deadline{};
    TimePoint access_deadline{};
    TimePoint refresh_time{};
  };

  struct Load {
    int key;
    bool overruled = false;
  };

  TimePoint After(Duration span) const;
  bool Expired(const Entry& entry) const;
  std::size_t Weight() const;
  std::pair<std::uint64_t, std::uint64_t> Rank(const Entry& entry) const;
  void Use(Entry& entry);
  void Overrule(std::optional<int> key);
  Written Store(int key, int value, std::optional<Duration> ttl, bool is_use);

  Notice Next();
  void Expect(const Notice& expected);
  void AcceptExpirations();
  void AcceptEvictions(std::optional<int> spare);
  void AcceptInAnyOrder(std::map<int, int> leaving, RemovalCause cause);

  const Options<int, int> options_;
  const std::function<std::size_t(int)> shard_of_;
  std::size_t capacity_;
  std::map<int, Entry> entries_;
  std::vector<Load> loads_;
  std::uint64_t events_ = 0;
  CacheMetrics counters_;

  std::deque<Notice> notices_;
  std::vector<std::pair<int, int>> on_evict_heard_;
  std::vector<std::pair<int, int>> on_evict_due_;
};

}  // namespace lfu::test

#endif  // LFU_TEST_MODEL_MODEL_H_
