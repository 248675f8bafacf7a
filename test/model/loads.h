// The calls that load. A loader on the caller's thread makes the next few calls of the sequence,
// and a load that was started stays open until a later call of the sequence finishes it.

#ifndef LFU_TEST_MODEL_LOADS_H_
#define LFU_TEST_MODEL_LOADS_H_

#include <algorithm>
#include <cstddef>
#include <deque>
#include <exception>
#include <functional>
#include <iterator>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/cache.h"
#include "test/model/model.h"
#include "test/model/subject.h"
#include "test/support/harness.h"

namespace lfu::test {

template <class Codec>
class Loads {
 public:
  // `step` makes the next call of the sequence.
  Loads(Subject<Codec>& subject, std::function<void()> step)
      : subject_(subject), step_(std::move(step)) {}

  // A key that is being loaded, so that calls collide with loads.
  std::optional<int> KeyOfALoad(int choice) const {
    if (!on_stack_.empty()) return on_stack_.front();
    if (open_.empty() || choice % 3 != 0) return std::nullopt;
    return open_[static_cast<std::size_t>(choice) % open_.size()].key;
  }

  // GetOrLoad or Refresh, with a loader that returns its result.
  void Load(int key, int choice) {
    const bool forced = choice % 11 == 0;
    const std::optional<int> old = forced ? model_.Peek(key) : model_.Get(key);
    const Plan plan = model_.PlanFor(key, forced || model_.IsDue(key));
    const std::size_t load = plan == Plan::kLoad ? model_.BeginLoad(key) : 0;
    const Result given = NewResult(choice);
    int runs = 0;
    const auto loader = [&](const T& asked) {
      runs += Codec::Unwrap(asked) == key ? 1 : 2;
      StepInLoader(key, choice % 7 - 3);
      return Give(given);
    };
    Result result;
    const std::exception_ptr thrown = Thrown([&] {
      if (forced) return cache_.Refresh(Codec::Wrap(key), loader);
      const bool limited = plan == Plan::kJoin || choice % 3 == 0;
      result = Unwrap(limited ? cache_.GetOrLoad(Codec::Wrap(key), loader, WaitAtMost{})
                              : cache_.GetOrLoad(Codec::Wrap(key), loader));
    });
    if (difference_) std::rethrow_exception(difference_);
    if (thrown) result = Threw();
    Require(runs == (plan == Plan::kLoad ? 1 : 0), "the loader runs once on its key, when needed");
    const Result expected = plan == Plan::kLoad ? End(load, given, old) : Unloaded(plan, old);
    Require(forced || Same(result, expected), "GetOrLoad's result");
  }

  void LoadMany(int first, int choice) {
    std::vector<T> keys;
    std::vector<Result> expected;
    std::map<int, Row> rows;  // Those that the loader must be asked for.
    for (int i = 0; i < choice % 9; ++i) {
      const int key = i == 0 ? first : subject_.KeyFor(choice + 5 * i);
      const Plan plan = model_.PlanFor(key, model_.IsDue(key));
      if (plan == Plan::kJoin) continue;  // This thread would wait for ever.
      keys.push_back(Codec::Wrap(key));
      const std::optional<int> old = model_.Get(key);
      expected.push_back(Unloaded(plan, old));
      if (plan == Plan::kLoad) rows[key] = {model_.BeginLoad(key), old, NewResult(choice + i)};
    }
    const bool fails = choice % 13 == 0;
    std::vector<int> asked;
    const auto loader = [&](std::span<const T> missing) -> absl::StatusOr<Pairs> {
      std::transform(missing.begin(), missing.end(), std::back_inserter(asked), Codec::Unwrap);
      StepInLoader(asked.front(), choice % 5 - 2);
      if (fails) return absl::UnavailableError("");
      Pairs pairs = {{Codec::Wrap(-1), Codec::Wrap(-1)}};
      for (const int key : asked) {
        const Result& given = rows.at(key).result;
        if (given.ok()) pairs.emplace_back(Codec::Wrap(key), Codec::Wrap(*given));
      }
      return pairs;
    };
    const std::vector<absl::StatusOr<T>> results = cache_.GetOrLoadMany(keys, loader);
    if (difference_) std::rethrow_exception(difference_);
    Require(asked.size() == rows.size(), "a batch asks once for each key that needs a load");
    for (const int key : asked) {
      Row& row = rows.at(key);
      if (!row.result.ok()) row.result = absl::NotFoundError("");
      row.result = End(row.load, fails ? absl::UnavailableError("") : row.result, row.old);
    }
    Require(results.size() == keys.size(), "a batch answers every key");
    for (std::size_t i = 0; i < keys.size(); ++i) {
      const auto row = rows.find(Codec::Unwrap(keys[i]));
      Require(Same(Unwrap(results[i]), row == rows.end() ? expected[i] : row->second.result),
              "GetOrLoadMany's results");
    }
  }

  // GetOrLoadAsync, Refresh or a GetOrLoad that does not wait, with a loader that finishes later.
  void Start(int key, int choice) {
    const bool forced = choice % 6 == 0;
    const std::optional<int> old = forced ? model_.Peek(key) : model_.Get(key);
    const Plan plan = model_.PlanFor(key, forced || model_.IsDue(key));
    const std::size_t before = open_.size();
    std::shared_ptr<Request> request;
    if (forced) {
      cache_.Refresh(Codec::Wrap(key), Starter(nullptr));
    } else if (choice % 6 == 1) {
      const Result result =
          Unwrap(cache_.GetOrLoad(Codec::Wrap(key), Starter(nullptr), WaitAtMost{}));
      Require(Same(result, Unloaded(plan, old)), "GetOrLoad's result with a start");
    } else {
      request = requests_.emplace_back(all_requests_.emplace_back(std::make_shared<Request>()));
      request->ticket = cache_.GetOrLoadAsync(
          Codec::Wrap(key), Starter(request.get()),
          [request](const absl::StatusOr<T>& result) { request->got.push_back(Unwrap(result)); });
    }
    Require(open_.size() - before == (plan == Plan::kLoad ? 1 : 0), "start runs once, when needed");
    if (plan == Plan::kLoad) Adopt(open_.back());
    if (request && (old || plan == Plan::kRefuse)) {
      request->expected = Unloaded(plan, old);
    } else if (request) {
      request->load = model_.CurrentLoad(key).value();
    }
    CheckRequests();
  }

  void Finish(int choice) {
    if (open_.empty()) return;
    const auto chosen = open_.begin() + choice % static_cast<int>(open_.size());
    Open open = std::move(*chosen);
    open_.erase(chosen);
    const std::size_t before = open_.size();
    const bool drop = choice % 7 == 0;
    const bool caller_only = choice % 7 < 3 && !drop;
    Result given = drop ? absl::AbortedError("") : NewResult(choice);
    if (caller_only) given = CallerOnly(absl::CancelledError());
    if (!drop) open.completion->Finish(Wrap(given));
    open.completion.reset();

    bool others_wait = false;
    for (const std::shared_ptr<Request>& request : requests_) {
      if (request->load != open.load) continue;
      const bool spared = caller_only && request.get() != open.leader;
      if (!spared) request->expected = given;
      others_wait |= spared;
    }
    Require(open_.size() - before == (others_wait ? 1 : 0), "one waiter takes over, when it must");
    if (others_wait) {
      open_.back().load = open.load;
      model_.HandOn(open.load);
    } else {
      model_.EndLoad(open.load, caller_only ? Ending::kCallerOnly : EndingOf(given),
                     given.value_or(0));
    }
    CheckRequests();
  }

  void Cancel(int choice) {
    if (requests_.empty()) return;
    Request& request = *requests_[static_cast<std::size_t>(choice) % requests_.size()];
    Require(request.ticket->Cancel(), "a request that waits can be cancelled");
    request.expected = absl::CancelledError();
    CheckRequests();
  }

  void DestroyTheCache() {
    { const auto doomed = std::move(cache_); }
    for (const auto& request : requests_) request->expected = absl::CancelledError();
    for (const Open& open : open_) open.completion->Finish(Codec::Wrap(-1));
    CheckRequests();
    model_.EndCall();
  }

 private:
  using T = typename Codec::Type;
  using Result = absl::StatusOr<int>;
  using Pairs = std::vector<std::pair<T, T>>;
  using Plan = Model::Plan;
  using Ending = Model::Ending;

  // A call of GetOrLoadAsync.
  struct Request {
    std::optional<Ticket> ticket;
    std::size_t load = 0;            // That it waits for.
    std::optional<Result> expected;  // Once `done` must have run.
    std::vector<Result> got;
  };

  // A load that was started.
  struct Open {
    int key;
    const Request* leader;
    std::optional<Completion<T>> completion;
    std::size_t load = 0;
  };

  // One key of a batch.
  struct Row {
    std::size_t load = 0;
    std::optional<int> old;
    Result result;
  };

  // Stands for the loader's exception.
  static absl::Status Threw() { return absl::DataLossError(""); }

  static Ending EndingOf(const Result& given) {
    return given.ok() ? Ending::kValue : Ending::kFailure;
  }

  static bool Same(const Result& a, const Result& b) {
    return a.status().code() == b.status().code() && a.value_or(0) == b.value_or(0);
  }

  static Result Unwrap(const absl::StatusOr<T>& result) {
    return result.ok() ? Result(Codec::Unwrap(*result)) : result.status();
  }

  static absl::StatusOr<T> Wrap(const Result& result) {
    return result.ok() ? absl::StatusOr<T>(Codec::Wrap(*result)) : result.status();
  }

  static absl::StatusOr<T> Give(const Result& result) {
    if (result.status() == Threw()) throw UserError();
    return Wrap(result);
  }

  // What a caller gets that neither runs a load to its end nor waits for one.
  static Result Unloaded(Plan plan, std::optional<int> old) {
    if (old) return *old;
    return plan == Plan::kRefuse ? absl::FailedPreconditionError("")
                                 : absl::DeadlineExceededError("");
  }

  Result NewResult(int choice) {
    if (choice % 5 == 0) return Threw();
    if (choice % 5 == 1) return absl::NotFoundError("");
    return subject_.NewValue();
  }

  // Returns what the caller that ran the loader gets.
  Result End(std::size_t load, const Result& given, std::optional<int> old) {
    const bool kept = model_.EndLoad(load, EndingOf(given), given.value_or(0));
    return !given.ok() && old && kept ? *old : given;
  }

  auto Starter(const Request* leader) {
    return [this, leader](const T& key, Completion<T> completion) {
      open_.push_back({Codec::Unwrap(key), leader, std::move(completion)});
    };
  }

  void Adopt(Open& open) {
    open.load = model_.BeginLoad(open.key);
    model_.Detach(open.load);
  }

  void StepInLoader(int key, int count) {
    on_stack_.push_back(key);
    const std::exception_ptr thrown = Thrown([&] {
      model_.EndCall();
      for (; count > 0; --count) step_();
    });
    if (thrown) difference_ = thrown;
    on_stack_.pop_back();
  }

  // Forgets those that are done.
  void CheckRequests() {
    for (const std::shared_ptr<Request>& request : requests_) {
      Require(request->got.size() == (request->expected ? 1 : 0), "done runs once, when it is due");
      if (!request->expected) continue;
      Require(Same(request->got[0], *request->expected), "done's result");
      Require(!request->ticket->Cancel(), "a request that is done cannot be cancelled");
    }
    std::erase_if(requests_, [](const auto& request) { return request->expected.has_value(); });
  }

  Subject<Codec>& subject_;
  Model& model_ = subject_.model;
  decltype(Subject<Codec>::cache)& cache_ = subject_.cache;
  const std::function<void()> step_;
  std::vector<int> on_stack_;
  std::exception_ptr difference_;  // Found within a loader, where the cache might swallow it.
  std::vector<std::shared_ptr<Request>> requests_;
  std::vector<std::shared_ptr<Request>> all_requests_;  // So that no two have one address.
  std::deque<Open> open_;
};

}  // namespace lfu::test

#endif  // LFU_TEST_MODEL_LOADS_H_
