#include "tools/stress/worker.h"

#include <algorithm>
#include <chrono>
#include <numeric>
#include <thread>
#include <utility>

namespace lfu::stress {
namespace {

using Stored = Ledger::Stored;

struct LoaderError {};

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
                             .hash_seed = flags.seed};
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

Call Worker::ChooseCall() {
  const double point = static_cast<double>(random_() >> 11) * 0x1p-53 * cumulative_mix_.back();
  return static_cast<Call>(
      std::upper_bound(cumulative_mix_.begin(), cumulative_mix_.end() - 1, point) -
      cumulative_mix_.begin());
}

void Worker::Require(bool holds, const char* problem) const {
  if (!holds) Fail(flags_, problem);
}

void Worker::Dawdle() {
  if (OneIn(256)) std::this_thread::yield();
}

void Worker::Reenter() {
  if (reentered_ || calls_left_ == 0 || !OneIn(32)) return;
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
      return GetOrLoad(key, start);
    case Call::kPeek:
      if (const auto word = target().Peek(key)) ledger().CheckRead(key, *word, start);
      return;
    case Call::kContains:
      target().Contains(key);
      return;
    case Call::kGetFreq:
      return Require(target().GetFreq(key) <= 1 || flags_.policy != Policy::kLru,
                     "a frequency is over 1 under LRU");
    case Call::kPut:
      return Put(key, std::nullopt, start);
    case Call::kPutTtl: {
      // From 0 to a few milliseconds, so that some expire at once and some outlive a round.
      const Duration ttl((random_() % 8) << (random_() % 21));
      return Put(key, subject_->takes_deadlines ? ttl : Duration::max(), start);
    }
    case Call::kPutIfAbsent: {
      const Word word = ledger().Issue(id_, key);
      const bool stored = target().PutIfAbsent(key, word);
      // One that is too heavy is not stored, and is reported only if the key was absent.
      const bool heavy = ledger().WeightOf(word) > flags_.capacity - flags_.capacity / 2;
      const Stored otherwise = heavy ? Stored::kUnlessOvertaken : Stored::kNo;
      return ledger().Settle(word, stored ? Stored::kYes : otherwise);
    }
    case Call::kCompute:
      return Compute(key, start);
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

void Worker::Put(Key key, std::optional<Duration> ttl, Ledger::Start start) {
  const Word word = ledger().Issue(id_, key, ttl);
  target().Put(key, word, ttl);
  ledger().Settle(word, Stored::kYes);
  ledger().Overwrote(key, start);
}

void Worker::Compute(Key key, Ledger::Start start) {
  std::optional<Word> word;
  if (!OneIn(4)) word = ledger().Issue(id_, key);
  std::optional<Word> seen;
  const std::optional<Word> result = target().Compute(key, [&](std::optional<Word> old) {
    if (old) ledger().CheckRead(key, *old, start);
    Dawdle();
    Require(!old || !ledger().WasReported(*old), "a value left while Compute was using it");
    seen = old;
    return word;
  });
  Require(result == word, "Compute did not return its function's result");
  Require(!seen || ledger().WasReported(*seen), "Compute did not report the value it was given");
  if (word) ledger().Settle(*word, Stored::kYes);
  ledger().Overwrote(key, start);
}

void Worker::GetMany(Key first, Ledger::Start start) {
  std::vector<Key> keys(1 + random_() % (OneIn(8) ? 40 : 8), first);
  std::generate(keys.begin() + 1, keys.end(), [this] { return zipf_(random_); });
  std::vector<Ledger::Start> starts(keys.size(), start);
  for (std::size_t i = 1; i < keys.size(); ++i) starts[i] = ledger().Begin(keys[i]);
  const std::vector<std::optional<Word>> words = target().GetMany(keys);
  Require(words.size() == keys.size(), "GetMany returned the wrong number of results");
  for (std::size_t i = 0; i < keys.size(); ++i) Count(keys[i], words[i], starts[i]);
}

void Worker::GetOrLoad(Key key, Ledger::Start start) {
  ++tally().hits_or_misses;
  ledger().CountPossibleHit(key);
  std::optional<Word> loaded;
  const auto load = [&]() -> absl::StatusOr<Word> {
    ++tally().loads;
    Dawdle();
    Reenter();
    if (!OneIn(16)) return loaded.emplace(ledger().Issue(id_, key));
    ++tally().load_failures;
    if (OneIn(4)) throw LoaderError();
    return absl::UnavailableError("");
  };
  try {
    const absl::StatusOr<Word> word = target().GetOrLoad(key, load);
    if (word.ok()) ledger().CheckRead(key, *word, start);
    Require(!loaded || (word.ok() && *word == *loaded), "GetOrLoad did not return what it loaded");
  } catch (const LoaderError&) {
    Require(!loaded, "GetOrLoad threw, though its loader did not");
  }
  if (loaded) ledger().Settle(*loaded, Stored::kUnlessOvertaken);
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
  } else {
    const std::size_t n = random_() % 20;
    const auto hottest = target().Hottest(n);
    const auto hotter = [](const auto& a, const auto& b) { return a.second > b.second; };
    Require(hottest.size() <= n && std::is_sorted(hottest.begin(), hottest.end(), hotter),
            "Hottest is too long, or out of order");
  }
}

}  // namespace lfu::stress
