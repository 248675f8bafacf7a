#include "tools/stress/worker.h"

#include <algorithm>
#include <chrono>
#include <numeric>
#include <thread>
#include <utility>

namespace lfu::stress {
namespace {

using Stored = Ledger::Stored;

thread_local Worker* this_worker = nullptr;

}  // namespace

Subject::Subject(const Flags& flags, bool large, std::size_t quota)
    : takes_deadlines(large || flags.expires()), ledger(flags, quota), tallies(flags.threads) {
  Options<Key, Word> options{.capacity = flags.capacity,
                             .shards = flags.shards,
                             .policy = flags.policy,
                             .expire_after_write = flags.expire_after_write,
                             .expire_after_access = flags.expire_after_access,
                             .refresh_after_write = flags.refresh_after_write,
                             .on_evict = Worker::OnEvict,
                             .on_removal = Worker::OnRemoval,
                             .clock = [this] { return ledger.Clock(); },
                             .hash_seed = flags.seed,
                             .expiry_jitter = flags.expiry_jitter,
                             .on_refresh_failure = Worker::OnRefreshFailure};
  if (flags.expire_after != Duration::zero()) {
    options.expire_after = [this](Key, Word word) { return ledger.LifetimeOf(word); };
  }
  if (flags.max_weight > 1) {
    options.weigher = [this](Key, Word word) { return ledger.WeightOf(word); };
  }
  target = large ? MakeLargeTarget(options) : MakeWordTarget(options);
}

Worker::Worker(const Flags& flags, const tools::Zipf& zipf, std::size_t id)
    : flags_(flags), zipf_(zipf), id_(id), random_(flags.seed * 1031 + id + 1) {
  std::partial_sum(flags.mix.begin(), flags.mix.end(), cumulative_mix_.begin());
}

void Worker::Run(Subject& subject, std::size_t calls, const Relaxed<bool>& stop) {
  this_worker = this;
  subject_ = &subject;
  for (calls_left_ = calls; calls_left_ != 0 && !stop.Load();) Make(ChooseCall());
  calls_left_ = 0;
  activity_.Store(nullptr);
}

void Worker::Audit(Subject& subject) {
  activity_.Store("an audit");
  subject.ledger.Audit(*subject.target, [&] {
    Tally total;
    for (const Tally& part : subject.tallies) total += part;
    return total;
  });
  activity_.Store(nullptr);
}

void Worker::OnEvict(Key /*key*/, Word /*word*/) { ++this_worker->tally().on_evict_calls; }

void Worker::OnRemoval(Key key, Word word, RemovalCause cause) {
  Worker& worker = *this_worker;
  worker.ledger().Report(key, word, cause);
  if (cause != RemovalCause::kReplaced) ++worker.tally().departures;
  if (cause == RemovalCause::kEvicted) ++worker.tally().evictions;
  if (cause == RemovalCause::kExpired) ++worker.tally().expirations;
  worker.Reenter();
}

StaleValue Worker::OnRefreshFailure(Key /*key*/, const absl::Status& error) {
  Worker& worker = *this_worker;
  worker.Require(!error.ok(), "on_refresh_failure heard of a success");
  worker.Dawdle();
  worker.Reenter();
  return worker.OneIn(4) ? StaleValue::kRemove : StaleValue::kKeep;
}

Worker& Worker::Current() { return *this_worker; }

Call Worker::ChooseCall() {
  const double point = static_cast<double>(random_() >> 11) * 0x1p-53 * cumulative_mix_.back();
  return static_cast<Call>(
      std::upper_bound(cumulative_mix_.begin(), cumulative_mix_.end() - 1, point) -
      cumulative_mix_.begin());
}

// From 0 to a few milliseconds, so that some expire at once and some outlive a round.
Duration Worker::ChooseTtl() {
  const Duration ttl((random_() % 8) << (random_() % 21));
  return subject_->takes_deadlines ? ttl : Duration::max();
}

void Worker::Require(bool holds, const char* problem) const {
  if (!holds) Fail(flags_, problem);
}

void Worker::Dawdle() {
  if (OneIn(256)) std::this_thread::yield();
}

void Worker::Reenter() {
  if (reentered_ || owes_a_finish_ || calls_left_ == 0 || !OneIn(32)) return;
  const char* const outer = activity_.Load();
  reentered_ = true;
  Make(ChooseCall());
  reentered_ = false;
  activity_.Store(outer);
}

void Worker::Make(Call call) {
  --calls_left_;
  activity_.Store(CallName(call));
  const bool keyed = call <= Call::kRemove;
  const Key key = keyed ? zipf_(random_) : 0;
  const Ledger::Start start = keyed ? ledger().Begin(key) : ledger().Begin();
  if (keyed) {
    CallWithKey(call, key, start);
  } else {
    CallWhole(call, start);
  }
  latencies_[static_cast<std::size_t>(call)].Add(static_cast<std::uint64_t>(Now() - start.time));
  calls_.Increment();
}

void Worker::CallWithKey(Call call, Key key, Ledger::Start start) {
  switch (call) {
    case Call::kGet:
      return Count(key, target().Get(key), start);
    case Call::kVisit:
      return Count(key, target().Visit(key, [this] { Dawdle(); }), start);
    case Call::kGetMany:
      return GetMany(key, start);
    case Call::kGetOrLoad:
      return GetOrLoad(key, std::nullopt, start);
    case Call::kWaitAtMost:
      return GetOrLoadWithin(key, start);
    case Call::kGetOrLoadMany:
      return GetOrLoadMany(key, start);
    case Call::kGetOrLoadAsync:
      return GetOrLoadAsync(key, start);
    case Call::kRefresh:
      return Refresh(key);
    case Call::kPeek:
      if (const auto word = target().Peek(key)) ledger().CheckRead(key, *word, start);
      return;
    case Call::kContains:
      target().Contains(key);
      return;
    case Call::kGetFreq:
      return Require(target().GetFreq(key) <= 1 || flags_.policy != Policy::kLru,
                     "a frequency is over 1 under LRU");
    case Call::kTimeToLive:
      return CheckTimeToLive(key);
    case Call::kSetTimeToLive:
      return ledger().Retiming(key, [&] { target().SetTimeToLive(key, ChooseTtl()); });
    case Call::kPut:
      return Put(key, {}, start);
    case Call::kPutTtl:
      return Put(key, {ChooseTtl()}, start);
    case Call::kPutKeepTtl:
      return Put(key, {.keep = true}, start);
    case Call::kPutIfAbsent:
      return PutIfAbsent(key, std::nullopt);
    case Call::kPutIfAbsentFor:
      return PutIfAbsent(key, ChooseTtl());
    case Call::kCompute:
      return Compute(key, {}, start);
    case Call::kComputeTtl:
      return Compute(key, {.ttl = ChooseTtl(), .keep = OneIn(2)}, start);
    default:
      if (const auto word = target().Remove(key)) {
        ledger().CheckRead(key, *word, start);
        Require(ledger().WasReported(*word), "Remove returned before it reported its value");
      }
      return ledger().Overwrote(key, start);
  }
}

void Worker::CallWhole(Call call, Ledger::Start start) {
  switch (call) {
    case Call::kRemoveIf:
      return RemoveIf(start);
    case Call::kRemoveKeysIf:
      return RemoveKeysIf(start);
    case Call::kClear:
      target().Clear();
      return ledger().Cleared(start);
    case Call::kCleanUp:
      return target().CleanUp();
    case Call::kResize: {
      const std::size_t capacity = flags_.capacity - random_() % (flags_.capacity / 2 + 1);
      return ledger().Resizing([&] { Require(target().Resize(capacity).ok(), "Resize failed"); });
    }
    case Call::kStats: {
      const CacheStats stats = target().Stats();
      std::size_t entries = 0;
      for (const auto& [frequency, count] : stats.freq_distribution) entries += count;
      return Require(entries == stats.size, "the frequencies in Stats do not add up to its size");
    }
    case Call::kMetrics:
      return ledger().CheckCapacity([&] { return target().Metrics().weight; },
                                    [&] { return target().Cap(); });
    case Call::kLen:
      return ledger().CheckCapacity([&] { return target().Len(); }, [&] { return target().Cap(); });
    default:
      return List(call, start);
  }
}

void Worker::Count(Key key, std::optional<Word> word, Ledger::Start start) {
  ++(word ? tally().hits : tally().misses);
  if (!word) return;
  ledger().CheckRead(key, *word, start);
  ledger().CountHit(key, *word);
}

// The ledger does not know the deadline that KeepTtl keeps.
Word Worker::Issue(Key key, Lifetime lifetime) {
  return ledger().Issue(id_, key, lifetime.keep ? Duration::max() : lifetime.ttl);
}

void Worker::Put(Key key, Lifetime lifetime, Ledger::Start start) {
  const Word word = Issue(key, lifetime);
  target().Put(key, word, lifetime);
  ledger().Settle(word, Stored::kYes);
  ledger().Overwrote(key, start);
}

void Worker::PutIfAbsent(Key key, std::optional<Duration> ttl) {
  const Word word = Issue(key, {ttl});
  const bool stored = target().PutIfAbsent(key, word, ttl);
  // One that is too heavy or has no time is not stored, and is reported only if the key was absent.
  const bool heavy = ledger().WeightOf(word) > flags_.capacity - flags_.capacity / 2;
  const bool brief =
      ttl ? *ttl == Duration::zero()
          : ledger().LifetimeOf(word) == Duration::zero() || flags_.expiry_jitter > 0;
  const Stored otherwise = heavy || brief ? Stored::kUnlessOvertaken : Stored::kNo;
  ledger().Settle(word, stored ? Stored::kYes : otherwise);
}

void Worker::Compute(Key key, Lifetime lifetime, Ledger::Start start) {
  std::optional<Word> word;
  if (!OneIn(4)) word = Issue(key, lifetime);
  std::optional<Word> seen;
  const auto f = [&](std::optional<Word> old) {
    if (old) ledger().CheckRead(key, *old, start);
    Dawdle();
    Require(!old || !ledger().WasReported(*old), "a value left while Compute was using it");
    seen = old;
    return word;
  };
  Require(target().Compute(key, f, lifetime) == word,
          "Compute did not return its function's result");
  Require(!seen || ledger().WasReported(*seen), "Compute did not report the value it was given");
  if (word) ledger().Settle(*word, Stored::kYes);
  ledger().Overwrote(key, start);
}

void Worker::CheckTimeToLive(Key key) {
  const std::optional<Duration> left = target().TimeToLive(key);
  if (!left) return;
  Require(*left > Duration::zero(), "TimeToLive found an entry that has no time left");
  Require(*left <= flags_.expire_after_access || flags_.expire_after_access == Duration::zero(),
          "TimeToLive is longer than expire_after_access");
}

Worker::Batch Worker::ChooseBatch(Key first, Ledger::Start start) {
  std::vector<Key> keys(1 + random_() % (OneIn(8) ? 40 : 8), first);
  std::generate(keys.begin() + 1, keys.end(), [this] { return zipf_(random_); });
  std::vector<Ledger::Start> starts(keys.size(), start);
  for (std::size_t i = 1; i < keys.size(); ++i) starts[i] = ledger().Begin(keys[i]);
  return {std::move(keys), std::move(starts)};
}

void Worker::GetMany(Key first, Ledger::Start start) {
  const auto [keys, starts] = ChooseBatch(first, start);
  const std::vector<std::optional<Word>> words = target().GetMany(keys);
  Require(words.size() == keys.size(), "GetMany returned the wrong number of results");
  for (std::size_t i = 0; i < keys.size(); ++i) Count(keys[i], words[i], starts[i]);
}

void Worker::RemoveIf(Ledger::Start start) {
  std::vector<Word> chosen;
  const std::size_t removed = target().RemoveIf([&](Key key, Word word) {
    ledger().CheckRead(key, word, start);
    if (!OneIn(16)) return false;
    chosen.push_back(word);
    return true;
  });
  Require(removed == chosen.size(), "RemoveIf miscounted");
  for (const Word word : chosen) {
    Require(ledger().WasReported(word), "RemoveIf returned before it reported a value");
  }
}

void Worker::RemoveKeysIf(Ledger::Start start) {
  const std::vector<Key> keys = ChooseBatch(zipf_(random_), start).keys;
  target().RemoveKeysIf([&](Key key) { return std::count(keys.begin(), keys.end(), key) != 0; });
  for (const Key key : keys) ledger().Overwrote(key, start);
}

void Worker::List(Call call, Ledger::Start start) {
  if (call == Call::kKeys) {
    std::vector<Key> keys = target().Keys();
    std::sort(keys.begin(), keys.end());
    if (!keys.empty()) ledger().CheckKey(keys.back());
    Require(std::adjacent_find(keys.begin(), keys.end()) == keys.end(), "Keys lists a key twice");
  } else if (call == Call::kValues) {
    for (const Word word : target().Values()) ledger().CheckRead(std::nullopt, word, start);
  } else if (call == Call::kItems) {
    for (const auto& [key, word] : target().Items()) ledger().CheckRead(key, word, start);
  } else if (call == Call::kForEach) {
    target().ForEach([&](Key key, Word word) { ledger().CheckRead(key, word, start); });
  } else {
    const std::size_t n = random_() % 20;
    const auto hottest = target().Hottest(n);
    const auto hotter = [](const auto& a, const auto& b) { return a.second > b.second; };
    Require(hottest.size() <= n && std::is_sorted(hottest.begin(), hottest.end(), hotter),
            "Hottest is too long, or out of order");
  }
}

}  // namespace lfu::stress
