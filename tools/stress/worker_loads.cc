// A worker's calls that load. Each sees its own load to the end before it returns, so that no load
// is under way during an audit.

#include <algorithm>
#include <atomic>
#include <map>
#include <memory>
#include <thread>
#include <utility>

#include "tools/stress/worker.h"

namespace lfu::stress {
namespace {

using Stored = Ledger::Stored;

struct LoaderError {};

// What `done` was given. Only the thread that waits for it acquires, so no other race is hidden.
struct Answer {
  Relaxed<int> runs;
  absl::StatusOr<Word> result;
  std::atomic<bool> ready = false;
};

}  // namespace

// A load that a worker may start, and then finishes once the call that started it has returned.
class Worker::OpenLoad {
 public:
  OpenLoad(Worker& worker, Key key) : worker_(worker), key_(key) {}

  // If it is called later, to take over from a caller that has given up, it finishes at once.
  Starter Start() {
    return [held = std::weak_ptr(held_), owner = &worker_, key = key_](Finisher finish) {
      Worker& worker = Current();
      const auto place = &worker == owner ? held.lock() : nullptr;
      if (!place || worker.OneIn(4)) return End(worker, key, std::move(finish));
      worker.owes_a_finish_ = true;
      *place = std::move(finish);
    };
  }

  void Finish() {
    Finisher finish = std::move(*std::exchange(held_, nullptr));
    if (!finish) return;
    worker_.Dawdle();
    worker_.owes_a_finish_ = false;
    End(worker_, key_, std::move(finish));
  }

 private:
  static void End(Worker& worker, Key key, Finisher finish) {
    if (worker.OneIn(64)) {
      ++worker.tally().loads;
      ++worker.tally().load_failures;
      finish = nullptr;
      return;
    }
    const absl::StatusOr<Word> result = worker.Fetch(key);
    finish(result);
    if (result.ok()) worker.ledger().Settle(*result, Stored::kUnlessOvertaken);
    if (worker.OneIn(8)) finish(kTorn);  // Too late to count.
  }

  Worker& worker_;
  const Key key_;
  std::shared_ptr<Finisher> held_ = std::make_shared<Finisher>();
};

// One load's result. A call may load many values, so each is charged to the round as a call.
absl::StatusOr<Word> Worker::Fetch(Key key) {
  ++tally().loads;
  if (calls_left_ != 0 && !OneIn(8)) {
    --calls_left_;
    return ledger().Issue(id_, key);
  }
  ++tally().load_failures;
  return OneIn(2) ? absl::UnavailableError("") : CallerOnly(absl::ResourceExhaustedError(""));
}

absl::StatusOr<Word> Worker::Load(Key key, std::optional<Word>& loaded) {
  Dawdle();
  Reenter();
  absl::StatusOr<Word> result = Fetch(key);
  if (result.ok()) loaded = *result;
  if (!result.ok() && OneIn(8)) throw LoaderError();
  return result;
}

void Worker::CountLookup(Key key) {
  ++tally().hits_or_misses;
  ledger().CountPossibleHit(key);
}

void Worker::CheckLoaded(Key key, const absl::StatusOr<Word>& result, Ledger::Start start) {
  if (result.ok()) ledger().CheckRead(key, *result, start);
  Require(reentered_ || !absl::IsFailedPrecondition(result.status()),
          "a call from outside any loader was taken for a circular load");
}

void Worker::GetOrLoad(Key key, std::optional<WaitAtMost> wait, Ledger::Start start) {
  CountLookup(key);
  int runs = 0;
  std::optional<Word> loaded;
  const auto load = [&] {
    ++runs;
    return Load(key, loaded);
  };
  try {
    const absl::StatusOr<Word> word = target().GetOrLoad(key, load, wait);
    CheckLoaded(key, word, start);
    Require(!loaded || (word.ok() && *word == *loaded), "GetOrLoad did not return what it loaded");
    Require(runs != 0 || !absl::IsResourceExhausted(word.status()),
            "GetOrLoad returned a failure that was another caller's own");
    Require(wait || !absl::IsDeadlineExceeded(word.status()), "GetOrLoad gave up with no limit");
  } catch (const LoaderError&) {
    Require(!loaded, "GetOrLoad threw, though its loader did not");
  }
  Require(runs <= 1, "GetOrLoad ran its loader twice");
  if (loaded) ledger().Settle(*loaded, Stored::kUnlessOvertaken);
}

void Worker::GetOrLoadWithin(Key key, Ledger::Start start) {
  const WaitAtMost wait{Duration((random_() % 4) << (random_() % 16))};
  if (OneIn(2)) return GetOrLoad(key, wait, start);
  CountLookup(key);
  OpenLoad load(*this, key);
  try {
    CheckLoaded(key, target().GetOrStart(key, load.Start(), wait), start);
  } catch (const LoaderError&) {
    Require(!owes_a_finish_, "GetOrLoad threw, though its load is still open");
  }
  load.Finish();
}

void Worker::GetOrLoadMany(Key first, Ledger::Start start) {
  const Batch batch = ChooseBatch(first, start);
  for (const Key key : batch.keys) CountLookup(key);
  std::map<Key, Word> loaded;
  const auto load = [&](std::span<const Key> missing) -> absl::StatusOr<Rows> {
    Dawdle();
    Reenter();
    if (OneIn(16)) {
      tally().loads += missing.size();
      tally().load_failures += missing.size();
      if (OneIn(4)) throw LoaderError();
      return OneIn(2) ? absl::UnavailableError("") : CallerOnly(absl::ResourceExhaustedError(""));
    }
    Rows rows;
    for (const Key key : missing) {
      const absl::StatusOr<Word> word = Fetch(key);
      if (!word.ok()) continue;
      Require(loaded.emplace(key, *word).second, "GetOrLoadMany loaded a key twice");
      rows.emplace_back(key, *word);
    }
    std::shuffle(rows.begin(), rows.end(), random_);
    return rows;
  };
  std::vector<absl::StatusOr<Word>> words;
  try {
    words = target().GetOrLoadMany(batch.keys, load);
    Require(words.size() == batch.keys.size(),
            "GetOrLoadMany returned the wrong number of results");
  } catch (const LoaderError&) {
    words.clear();  // It may be the exception of a load that this one waited for.
  }
  for (std::size_t i = 0; i < words.size(); ++i)
    CheckLoaded(batch.keys[i], words[i], batch.starts[i]);
  for (const auto& [key, word] : loaded) ledger().Settle(word, Stored::kUnlessOvertaken);
}

void Worker::GetOrLoadAsync(Key key, Ledger::Start start) {
  CountLookup(key);
  OpenLoad load(*this, key);
  const auto answer = std::make_shared<Answer>();
  Ticket ticket =
      target().GetOrLoadAsync(key, load.Start(), [answer](const absl::StatusOr<Word>& word) {
        answer->runs.FetchAdd(1);
        Current().Require(answer->runs.Load() == 1, "done ran twice");
        // Only the code is kept, since ThreadSanitizer cannot see a status's reference count.
        answer->result = word.ok() ? word : absl::Status(word.status().code(), "");
        answer->ready.store(true, std::memory_order_release);
      });
  Dawdle();
  // From within a loader, the cache could not see that this wait closes a circle.
  const bool cancelled = (reentered_ || OneIn(4)) && ticket.Cancel();
  Require(!cancelled || answer->runs.Load() == 1, "Cancel returned before done had run");
  load.Finish();
  while (!answer->ready.load(std::memory_order_acquire)) std::this_thread::yield();
  Require(cancelled == absl::IsCancelled(answer->result.status()), "Cancel and done disagree");
  Require(!ticket.Cancel(), "Cancel was true after done had run");
  CheckLoaded(key, answer->result, start);
}

void Worker::Refresh(Key key) {
  ledger().CountReload(key);
  if (OneIn(2)) {
    OpenLoad load(*this, key);
    target().StartRefresh(key, load.Start());
    return load.Finish();
  }
  std::optional<Word> loaded;
  try {
    target().Refresh(key, [&] { return Load(key, loaded); });
  } catch (const LoaderError&) {
    Require(!loaded, "Refresh threw, though its loader did not");
  }
  if (loaded) ledger().Settle(*loaded, Stored::kUnlessOvertaken);
}

}  // namespace lfu::stress
