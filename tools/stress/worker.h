#ifndef LFU_TOOLS_STRESS_WORKER_H_
#define LFU_TOOLS_STRESS_WORKER_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <random>
#include <vector>

#include "tools/common/zipf.h"
#include "tools/stress/flags.h"
#include "tools/stress/latencies.h"
#include "tools/stress/ledger.h"
#include "tools/stress/target.h"

namespace lfu::stress {

// A cache, and the records that are kept of it.
struct Subject {
  Subject(const Flags& flags, bool large, std::size_t quota);

  struct alignas(internal::kCacheLine) OwnTally : Tally {};

  // One ttl would end for good the replacing of words under the shared lock.
  const bool takes_deadlines;
  Ledger ledger;
  std::vector<OwnTally> tallies;  // One for each worker.
  std::unique_ptr<Target> target;
};

// One thread's calls.
class alignas(internal::kCacheLine) Worker {
 public:
  Worker(const Flags& flags, const tools::Zipf& zipf, std::size_t id);

  // Makes `calls` calls, counting those from callbacks, or fewer if `stop` is set.
  void Run(Subject& subject, std::size_t calls, const Relaxed<bool>& stop);

  // Requires that no worker is running.
  void Audit(Subject& subject);

  const Latencies& latencies(Call call) const { return latencies_[static_cast<std::size_t>(call)]; }

  // These two may be read from any thread. The activity is null between rounds.
  std::uint64_t calls() const { return calls_.Load(); }
  const char* activity() const { return activity_.Load(); }

  // The cache's callbacks, which go to the calling thread's worker.
  static void OnEvict(Key key, Word word);
  static void OnRemoval(Key key, Word word, RemovalCause cause);
  static StaleValue OnRefreshFailure(Key key, const absl::Status& error);

 private:
  class OpenLoad;

  struct Batch {
    std::vector<Key> keys;
    std::vector<Ledger::Start> starts;
  };

  static Worker& Current();  // The calling thread's.

  Target& target() { return *subject_->target; }
  Ledger& ledger() { return subject_->ledger; }
  Tally& tally() { return subject_->tallies[id_]; }

  bool OneIn(std::uint64_t n) { return random_() % n == 0; }
  Call ChooseCall();
  Duration ChooseTtl();
  void Require(bool holds, const char* problem) const;

  // Now and then gives up the CPU, so that others find the cache's lock or a load held.
  void Dawdle();

  // Now and then makes a call from within a callback or a loader.
  void Reenter();

  void Make(Call call);
  void CallWithKey(Call call, Key key, Ledger::Start start);
  void CallWhole(Call call, Ledger::Start start);
  void Count(Key key, std::optional<Word> word, Ledger::Start start);
  Word Issue(Key key, Lifetime lifetime);
  void Put(Key key, Lifetime lifetime, Ledger::Start start);
  void PutIfAbsent(Key key, std::optional<Duration> ttl);
  void Compute(Key key, Lifetime lifetime, Ledger::Start start);
  void CheckTimeToLive(Key key);
  Batch ChooseBatch(Key first, Ledger::Start start);
  void GetMany(Key first, Ledger::Start start);
  void RemoveIf(Ledger::Start start);
  void RemoveKeysIf(Ledger::Start start);
  void List(Call call, Ledger::Start start);

  // These are in worker_loads.cc.
  absl::StatusOr<Word> Fetch(Key key);
  absl::StatusOr<Word> Load(Key key, std::optional<Word>& loaded);
  void CountLookup(Key key);
  void CheckLoaded(Key key, const absl::StatusOr<Word>& result, Ledger::Start start);
  void GetOrLoad(Key key, std::optional<WaitAtMost> wait, Ledger::Start start);
  void GetOrLoadWithin(Key key, Ledger::Start start);
  void GetOrLoadMany(Key first, Ledger::Start start);
  void GetOrLoadAsync(Key key, Ledger::Start start);
  void Refresh(Key key);

  const Flags& flags_;
  const tools::Zipf& zipf_;
  const std::size_t id_;
  std::mt19937_64 random_;
  std::array<double, kCalls> cumulative_mix_{};

  Subject* subject_ = nullptr;
  std::size_t calls_left_ = 0;
  bool reentered_ = false;
  bool owes_a_finish_ = false;  // It must wait for no load, since that may be the one.

  std::vector<Latencies> latencies_{kCalls};
  Relaxed<std::uint64_t> calls_;
  Relaxed<const char*> activity_;
};

}  // namespace lfu::stress

#endif  // LFU_TOOLS_STRESS_WORKER_H_
