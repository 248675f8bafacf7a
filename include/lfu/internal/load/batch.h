// GetOrLoadMany.

#ifndef LFU_INTERNAL_LOAD_BATCH_H_
#define LFU_INTERNAL_LOAD_BATCH_H_

#include <cstddef>
#include <cstdint>
#include <deque>
#include <exception>
#include <functional>
#include <numeric>
#include <optional>
#include <span>
#include <type_traits>
#include <unordered_map>
#include <utility>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "absl/status/statusor.h"
#include "lfu/internal/concepts.h"
#include "lfu/internal/load/load.h"

namespace lfu::internal {

// Boards each key's flight as GetOrLoad would, runs the loader for those that it leads, and lands
// them all. Only then does it wait for others' flights, so batches that overlap cannot deadlock.
template <class Core>
class BatchLoad {
 public:
  using K = typename Core::Key;
  using V = typename Core::Value;
  using Answers = std::vector<std::optional<absl::StatusOr<V>>>;

  BatchLoad(Core& core, std::span<const K> keys, Answers& answers)
      : core_(core), keys_(keys), answers_(answers) {}

  // Answers the keys at these positions, but for those whose load has failed for its own caller
  // alone, which it returns.
  template <Purpose kPurpose, class F>
  std::vector<std::size_t> Run(std::span<const std::size_t> positions, F& load) {
    for (const std::size_t position : positions) Ask<kPurpose>(position);
    if (!missing_.empty()) Lead(load);
    std::vector<std::size_t> again;
    for (Pending& pending : pending_) {
      if (pending.landing) continue;
      Outcome<V> outcome = *pending.wait.Await((TimePoint::max)());
      if (outcome.caller_only()) {
        again.push_back(pending.position);
      } else {
        answers_[pending.position].emplace(outcome.Take());
      }
    }
    for (const auto& [position, first] : repeats_) {
      if (answers_[first]) {
        answers_[position].emplace(*answers_[first]);
      } else {
        again.push_back(position);
      }
    }
    return again;
  }

 private:
  // A distinct key that is being loaded, by this call if it has a landing.
  struct Pending {
    Pending(Core& core, typename Core::ShardType& shard, std::size_t at)
        : position(at), wait(core, shard) {}

    std::size_t position;
    Wait<Core> wait;
    std::optional<Landing<Core>> landing;
  };

  template <class P>
  Pending* Find(const P& probe, std::uint32_t hash) {
    for (auto [it, end] = by_hash_.equal_range(hash); it != end; ++it) {
      if (core_.keys().Equal(keys_[it->second->position], probe)) return it->second;
    }
    return nullptr;
  }

  template <Purpose kPurpose>
  void Ask(std::size_t position) {
    const auto& probe = Core::Keys::Probe(keys_[position]);
    const auto place = core_.PlaceOf(probe);
    ReadGuard guard(place.shard, place.stripe);
    const auto seen = guard.template Look<kPurpose>(probe, place.hash);
    if (seen.age != Age::kFresh) {
      if (const Pending* const first = Find(probe, place.hash)) {
        return repeats_.push_back({position, first->position});
      }
    }
    if (seen.live()) answers_[position].emplace(kAsValue, seen.entry->Read());
    if (seen.age == Age::kFresh) return;
    Pending& pending = pending_.emplace_back(core_, place.shard, position);
    const Role role =
        Board<Waits::kByBlocking>(core_, guard, probe, place.hash, seen.live(), pending.wait.flight,
                                  [&] { return pending.wait.Begin(false); });
    guard.Unlock();
    if (role == Role::kServed || role == Role::kCircular) {
      pending_.pop_back();
      if (role == Role::kCircular) answers_[position].emplace(ToStatus(LoadError::kCircular));
      return;
    }
    if (role == Role::kLeader) {
      pending.landing.emplace(core_, place.shard, std::move(pending.wait.flight));
      missing_.push_back(keys_[position]);
    }
    by_hash_.emplace(place.hash, &pending);
  }

  template <class F>
  void ForEachLed(F&& f) {
    for (Pending& pending : pending_) {
      if (pending.landing) f(*pending.landing, answers_[pending.position]);
    }
  }

  template <class F>
  void Lead(F& load) {
    const std::exception_ptr thrown = Capture([&] {
      auto&& loaded = std::invoke(load, std::span<const K>(missing_.data(), missing_.size()));
      absl::Status rest = ToStatus(LoadError::kLeftOut);
      if constexpr (kIsStatusOr<std::remove_cvref_t<decltype(loaded)>>) {
        loaded.ok() ? Distribute(*loaded) : static_cast<void>(rest = loaded.status());
      } else {
        Distribute(loaded);
      }
      ForEachLed([&](Landing<Core>& landing, auto& /*answer*/) {
        if (!landing.outcome().result) landing.outcome().result.emplace(rest);
      });
    });
    FirstError error;
    // The listeners come after the last landing, since they may ask for any key of the batch.
    typename Core::Departures departures(core_.listeners());
    ForEachLed([&](Landing<Core>& landing, auto& /*answer*/) {
      if (thrown) {
        landing.outcome().result.reset();
        landing.outcome().exception = thrown;
      }
      landing.LandQuietly(nullptr, departures, error);
    });
    departures.Deliver(error);
    ForEachLed([&](Landing<Core>& landing, auto& /*answer*/) { landing.Notify(error); });
    error.Rethrow();
    ForEachLed([&](Landing<Core>& landing, auto& answer) {
      if (!landing.keeps_old_value()) answer.emplace(landing.outcome().Take());
    });
  }

  // Values are copied, since the range may be a view of what the loader keeps.
  template <class Pairs>
  void Distribute(Pairs& pairs) {
    for (auto&& [key, value] : pairs) {
      const auto& probe = Core::Keys::Probe(key);
      Pending* const pending = Find(probe, core_.keys().HashOf(probe).local);
      if (!pending || !pending->landing || pending->landing->outcome().result) continue;
      pending->landing->outcome().result.emplace(kAsValue, std::as_const(value));
    }
  }

  Core& core_;
  const std::span<const K> keys_;
  Answers& answers_;
  std::deque<Pending> pending_;
  std::unordered_multimap<std::uint32_t, Pending*> by_hash_;
  std::vector<std::pair<std::size_t, std::size_t>> repeats_;  // A position, and its key's first.
  absl::InlinedVector<K, 1> missing_;  // Not a std::vector, which has no span of bools.
};

template <class Core, class F>
std::vector<absl::StatusOr<typename Core::Value>> GetOrLoadMany(
    Core& core, std::span<const typename Core::Key> keys, F& load) {
  typename BatchLoad<Core>::Answers answers(keys.size());
  std::vector<std::size_t> open(keys.size());
  std::iota(open.begin(), open.end(), std::size_t{0});
  if (!keys.empty()) core.Tidy(core.PlaceOf(Core::Keys::Probe(keys.front())).stripe);
  open = BatchLoad(core, keys, answers).template Run<Purpose::kLoad>(open, load);
  while (!open.empty()) {
    open = BatchLoad(core, keys, answers).template Run<Purpose::kPeek>(open, load);
  }
  std::vector<absl::StatusOr<typename Core::Value>> results;
  results.reserve(keys.size());
  for (auto& answer : answers) results.push_back(std::move(*answer));
  return results;
}

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_LOAD_BATCH_H_
