// The contract, written as plainly as possible: a map of entries, searched from end to end.
//
// The contract leaves four things open: when an expired entry is reclaimed, which shard gives a
// victim, which victim kAdaptive chooses, and what jitter takes off a lifetime. So the model is
// told of a call after the cache has made it, and takes the cache's notices one by one. Each must
// be one that the contract allows at that point, and none may be left over. With one shard, the
// exact policies allow only one victim.

#ifndef LFU_TEST_MODEL_MODEL_H_
#define LFU_TEST_MODEL_MODEL_H_

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <set>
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

  // What a call that may load must do. With kJoin, the key's current load is another call's.
  enum class Plan { kServe, kLoad, kJoin, kRefuse };

  // How a load ends. kCallerOnly is a failure too.
  enum class Ending { kValue, kFailure, kCallerOnly };

  // The last argument of a write: none, a ttl, or with `keep`, KeepTtl{ttl}.
  struct Lifetime {
    std::optional<Duration> ttl{};
    bool keep = false;
  };

  // What the model has to ask the cache about a key.
  struct Probes {
    std::function<std::size_t(int)> shard_of;
    std::function<std::optional<Duration>(int)> time_to_live;
  };

  struct Written {
    bool stored = false;
    bool evicted = false;
  };

  // The options need a clock. Values must be unique, so that a notice names one write.
  Model(Options<int, int> options, Probes probes);

  // What the cache's listeners hear.
  void OnEvict(int key, int value);
  void OnRemoval(const Notice& notice);
  StaleValue OnRefreshFailure(int key);

  // Accounts for the notices that remain at the end of a call.
  void EndCall();

  // The calls. Each returns what the cache must have returned.
  std::optional<int> Peek(int key) const;
  std::optional<int> Get(int key);
  Written Put(int key, int value, Lifetime lifetime);
  std::optional<Duration> TimeToLive(int key) const;
  bool SetTimeToLive(int key, Duration ttl);
  std::optional<int> Remove(int key);
  std::size_t RemoveIf(const std::function<bool(int, int)>& pred);
  std::size_t RemoveKeysIf(const std::function<bool(int)>& pred);
  void Clear();
  void CleanUp();
  void Resize(std::size_t capacity);
  std::map<int, int> Items() const;

  // Loading, in steps, so that other calls can come in between. These two change nothing.
  Plan PlanFor(int key, bool reload) const;
  std::optional<std::size_t> CurrentLoad(int key) const;

  bool IsDue(int key) const;

  // Returns the load's number. Its loader is on the stack until Detach or EndLoad.
  std::size_t BeginLoad(int key);
  void Detach(std::size_t load) { loads_.at(load).on_stack = false; }

  // The load has failed for its own caller alone, and a waiter has started its loader instead.
  void HandOn(std::size_t load);

  // Returns false if on_refresh_failure has asked for the old value to go.
  bool EndLoad(std::size_t number, Ending ending, int value);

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
    bool reload;
    bool on_stack = true;
    bool overruled = false;
    bool overwritten = false;  // Overruled by a call on its own key.
  };

  static StaleValue Verdict(int key);
  TimePoint After(Duration span) const;
  bool Expired(const Entry& entry) const;
  std::size_t Weight() const;
  std::pair<std::uint64_t, std::uint64_t> Rank(const Entry& entry) const;
  void Use(Entry& entry);
  void Overrule(const std::function<bool(int)>& pred);
  void Overrule(int key);
  Duration Jittered(int key, Duration lifetime) const;
  Written Store(int key, int value, Lifetime lifetime, bool is_use);

  Notice Next();
  void Expect(const Notice& expected);
  void AcceptExpirations();
  void AcceptEvictions(std::optional<int> spare);
  void AcceptInAnyOrder(std::map<int, int> leaving, RemovalCause cause);

  const Options<int, int> options_;
  const Probes probes_;
  std::size_t capacity_;
  std::map<int, Entry> entries_;
  std::map<std::size_t, Load> loads_;
  std::uint64_t events_ = 0;
  CacheMetrics counters_;

  std::deque<Notice> notices_;
  std::vector<std::pair<int, int>> on_evict_heard_;
  std::vector<std::pair<int, int>> on_evict_due_;
  std::multiset<int> refresh_failures_;  // Heard, and not yet accounted for.
};

}  // namespace lfu::test

#endif  // LFU_TEST_MODEL_MODEL_H_
