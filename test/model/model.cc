#include "test/model/model.h"

#include <algorithm>
#include <set>
#include <stdexcept>

namespace lfu::test {

void Require(bool kept, const char* promise) {
  if (!kept) throw std::logic_error(promise);
}

Model::Model(Options<int, int> options, Probes probes)
    : options_(std::move(options)), probes_(std::move(probes)), capacity_(options_.capacity) {}

void Model::OnEvict(int key, int value) { on_evict_heard_.emplace_back(key, value); }

void Model::OnRemoval(const Notice& notice) {
  notices_.push_back(notice);
  if (notice.cause != RemovalCause::kReplaced) on_evict_due_.emplace_back(notice.key, notice.value);
}

StaleValue Model::OnRefreshFailure(int key) {
  refresh_failures_.insert(key);
  return Verdict(key);
}

void Model::EndCall() {
  Require(refresh_failures_.empty(), "on_refresh_failure hears only of failed reloads");
  AcceptExpirations();
  if (!notices_.empty()) throw std::logic_error("unexpected notice " + ToString(notices_.front()));
  Require(on_evict_heard_ == on_evict_due_, "on_evict hears of all but replacements");
  on_evict_heard_.clear();
  on_evict_due_.clear();
}

std::optional<int> Model::Peek(int key) const {
  const auto found = entries_.find(key);
  if (found == entries_.end() || Expired(found->second)) return std::nullopt;
  return found->second.value;
}

std::optional<int> Model::Get(int key) {
  const std::optional<int> value = Peek(key);
  ++(value ? counters_.hits : counters_.misses);
  if (value) Use(entries_.at(key));
  return value;
}

Model::Written Model::Put(int key, int value, Lifetime lifetime) {
  return Store(key, value, lifetime, true);
}

std::optional<Duration> Model::TimeToLive(int key) const {
  if (!Peek(key)) return std::nullopt;
  const Entry& entry = entries_.at(key);
  const TimePoint deadline = std::min(entry.write_deadline, entry.access_deadline);
  return deadline == TimePoint::max() ? Duration::max() : deadline - options_.clock();
}

bool Model::SetTimeToLive(int key, Duration ttl) {
  if (!Peek(key)) return false;
  entries_.at(key).write_deadline = ttl > Duration::zero() ? After(ttl) : options_.clock();
  return true;
}

std::optional<int> Model::Remove(int key) {
  Overrule(key);
  const std::optional<int> value = Peek(key);
  if (value) {
    Expect({key, *value, RemovalCause::kRemoved});
    entries_.erase(key);
  }
  return value;
}

std::size_t Model::RemoveIf(const std::function<bool(int, int)>& pred) {
  std::map<int, int> chosen = Items();
  std::erase_if(chosen, [&](const auto& item) { return !pred(item.first, item.second); });
  Overrule([](int) { return true; });
  AcceptInAnyOrder(chosen, RemovalCause::kRemoved);
  return chosen.size();
}

std::size_t Model::RemoveKeysIf(const std::function<bool(int)>& pred) {
  std::map<int, int> chosen = Items();
  std::erase_if(chosen, [&](const auto& item) { return !pred(item.first); });
  Overrule(pred);
  AcceptInAnyOrder(chosen, RemovalCause::kRemoved);
  return chosen.size();
}

void Model::Clear() {
  Overrule([](int) { return true; });
  AcceptInAnyOrder(Items(), RemovalCause::kCleared);
  CleanUp();
}

void Model::CleanUp() {
  AcceptExpirations();
  Require(Items().size() == entries_.size(), "all that has expired is reclaimed");
}

void Model::Resize(std::size_t capacity) {
  capacity_ = capacity;
  AcceptEvictions(std::nullopt);
}

std::map<int, int> Model::Items() const {
  std::map<int, int> items;
  for (const auto& [key, entry] : entries_) {
    if (!Expired(entry)) items[key] = entry.value;
  }
  return items;
}

Model::Plan Model::PlanFor(int key, bool reload) const {
  const bool own = std::any_of(loads_.begin(), loads_.end(), [key](const auto& item) {
    return item.second.key == key && item.second.on_stack;
  });
  if (Peek(key)) return reload && !own && !CurrentLoad(key) ? Plan::kLoad : Plan::kServe;
  if (own) return Plan::kRefuse;
  return CurrentLoad(key) ? Plan::kJoin : Plan::kLoad;
}

std::optional<std::size_t> Model::CurrentLoad(int key) const {
  for (const auto& [number, load] : loads_) {
    if (load.key == key && !load.overruled) return number;
  }
  return std::nullopt;
}

bool Model::IsDue(int key) const {
  return Peek(key) && options_.clock() >= entries_.at(key).refresh_time;
}

std::size_t Model::BeginLoad(int key) {
  loads_.emplace(++events_, Load{.key = key, .reload = Peek(key).has_value()});
  return events_;
}

void Model::HandOn(std::size_t load) {
  ++counters_.loads;
  ++counters_.load_failures;
  loads_.at(load).reload = false;
}

bool Model::EndLoad(std::size_t number, Ending ending, int value) {
  const Load load = loads_.extract(number).mapped();
  ++counters_.loads;
  if (ending == Ending::kValue) {
    if (!load.overruled) Store(load.key, value, {}, false);
    return true;
  }
  ++counters_.load_failures;
  if (!load.reload || ending == Ending::kCallerOnly) return true;
  const bool heard = options_.on_refresh_failure != nullptr;
  if (heard) {
    Require(!refresh_failures_.extract(load.key).empty(), "on_refresh_failure hears of a failure");
  }
  const bool keep = !heard || Verdict(load.key) == StaleValue::kKeep;
  if (load.overwritten || !Peek(load.key)) return keep;
  if (keep) {
    entries_.at(load.key).refresh_time = After(options_.refresh_after_write);
  } else {
    Remove(load.key);
  }
  return keep;
}

void Model::CheckFrequency(int key, std::uint64_t frequency) const {
  if (!Peek(key)) {
    Require(frequency == 0, "an absent key has frequency 0");
  } else if (options_.policy == Policy::kAdaptive) {
    Require(frequency >= 1, "an estimate is at least 1");
  } else {
    Require(frequency == entries_.at(key).frequency, "a frequency is exact");
  }
}

void Model::CheckHottest(std::size_t n, const Ranking& hottest) const {
  std::map<int, int> unlisted = Items();
  Require(hottest.size() == std::min(n, unlisted.size()), "Hottest lists n keys, or all");
  std::uint64_t least = ~std::uint64_t{0};
  for (const auto& [key, frequency] : hottest) {
    Require(unlisted.erase(key) == 1, "Hottest lists live keys, once each");
    Require(frequency <= least, "Hottest lists the most frequent first");
    CheckFrequency(key, frequency);
    least = frequency;
  }
  if (options_.policy == Policy::kAdaptive) return;
  for (const auto& [key, value] : unlisted) {
    Require(entries_.at(key).frequency <= least, "Hottest leaves out no hotter key");
  }
}

void Model::CheckStats(const CacheStats& stats) const {
  Require(stats.size == entries_.size() && stats.capacity == capacity_, "Stats has the sizes");
  const auto& counts = stats.freq_distribution;
  Require(stats.min_freq == (counts.empty() ? 1 : counts.begin()->first), "min_freq is the least");
  std::size_t total = 0;
  for (const auto& [frequency, count] : counts) {
    Require(frequency > 0 && count > 0, "the distribution has no zeros");
    total += count;
  }
  Require(total == entries_.size(), "the distribution counts each entry once");
  std::map<std::uint64_t, std::size_t> exact;
  for (const auto& [key, entry] : entries_) ++exact[entry.frequency];
  Require(options_.policy == Policy::kAdaptive || counts == exact, "the distribution is exact");
}

void Model::CheckMetrics(const CacheMetrics& metrics) const {
  Require(metrics.size == entries_.size(), "size is exact");
  Require(metrics.weight == Weight(), "weight is exact");
  Require(metrics.capacity == capacity_, "capacity is exact");
  Require(metrics.hits == counters_.hits, "hits are exact");
  Require(metrics.misses == counters_.misses, "misses are exact");
  Require(metrics.evictions == counters_.evictions, "evictions are exact");
  Require(metrics.expirations == counters_.expirations, "expirations are exact");
  Require(metrics.loads == counters_.loads, "loads are exact");
  Require(metrics.load_failures == counters_.load_failures, "load failures are exact");
}

std::optional<Duration> Model::NextDeadline() const {
  std::set<TimePoint> times = {TimePoint::max()};
  for (const auto& [key, entry] : entries_) {
    times.insert({entry.write_deadline, entry.access_deadline, entry.refresh_time});
  }
  const TimePoint next = *times.upper_bound(options_.clock());
  if (next == TimePoint::max()) return std::nullopt;
  return next - options_.clock();
}

StaleValue Model::Verdict(int key) {
  return key % 2 == 0 ? StaleValue::kKeep : StaleValue::kRemove;
}

TimePoint Model::After(Duration span) const {
  const bool never = span == Duration::zero() || span == Duration::max();
  return never ? TimePoint::max() : options_.clock() + span;
}

bool Model::Expired(const Entry& entry) const {
  return options_.clock() >= std::min(entry.write_deadline, entry.access_deadline);
}

std::size_t Model::Weight() const {
  std::size_t weight = 0;
  for (const auto& [key, entry] : entries_) weight += entry.weight;
  return weight;
}

// The least goes first.
std::pair<std::uint64_t, std::uint64_t> Model::Rank(const Entry& entry) const {
  return {entry.frequency, options_.policy == Policy::kLfuFifo ? entry.inserted : entry.used};
}

void Model::Use(Entry& entry) {
  const std::uint64_t cap = options_.policy == Policy::kLru ? 1 : options_.max_frequency;
  if (cap == 0 || entry.frequency < cap) ++entry.frequency;
  entry.used = ++events_;
  entry.access_deadline = After(options_.expire_after_access);
}

void Model::Overrule(const std::function<bool(int)>& pred) {
  for (auto& [number, load] : loads_) load.overruled |= pred(load.key);
}

void Model::Overrule(int key) {
  for (auto& [number, load] : loads_) {
    if (load.key == key) load.overruled = load.overwritten = true;
  }
}

// For a cache with no other deadline, whose jitter is under 1.
Duration Model::Jittered(int key, Duration lifetime) const {
  if (options_.expiry_jitter == 0) return lifetime;
  const Duration drawn = probes_.time_to_live(key).value_or(lifetime);  // Its batch may evict it.
  Require(drawn <= lifetime && drawn + Duration(1) >= lifetime * (1 - options_.expiry_jitter),
          "jitter takes off no more than its share");
  return drawn;
}

Model::Written Model::Store(int key, int value, Lifetime lifetime, bool is_use) {
  Overrule(key);
  AcceptExpirations();
  const std::optional<int> old = Peek(key);
  Require(old || !entries_.contains(key), "a write reports the expired value under its key");
  if (old) Expect({key, *old, RemovalCause::kReplaced});

  const std::size_t weight =
      options_.weigher ? std::max<std::size_t>(options_.weigher(key, value), 1) : 1;
  const bool too_heavy = weight > capacity_;
  const bool keep = old && lifetime.keep;
  std::optional<Duration> ttl = lifetime.ttl;
  if (!ttl && options_.expire_after) ttl = options_.expire_after(key, value);
  if (too_heavy || (!keep && ttl && *ttl <= Duration::zero())) {
    entries_.erase(key);
    Expect({key, value, too_heavy ? RemovalCause::kEvicted : RemovalCause::kExpired});
    return {.stored = false, .evicted = too_heavy};
  }

  Entry& entry = entries_[key];
  if (!old) entry.inserted = ++events_;
  if (!old || is_use) Use(entry);
  entry.value = value;
  entry.weight = weight;
  if (!keep) entry.write_deadline = After(ttl ? *ttl : Jittered(key, options_.expire_after_write));
  entry.refresh_time = After(options_.refresh_after_write);

  const std::uint64_t evictions = counters_.evictions;
  AcceptEvictions(key);
  return {.stored = true, .evicted = counters_.evictions != evictions};
}

Notice Model::Next() {
  Require(!notices_.empty(), "a value that must leave is reported");
  const Notice notice = notices_.front();
  notices_.pop_front();
  if (notice.cause == RemovalCause::kEvicted) ++counters_.evictions;
  if (notice.cause == RemovalCause::kExpired) ++counters_.expirations;
  return notice;
}

void Model::Expect(const Notice& expected) {
  AcceptExpirations();
  if (const Notice notice = Next(); notice != expected) {
    throw std::logic_error("heard " + ToString(notice) + " in place of " + ToString(expected));
  }
}

// Any call may reclaim any expired entry.
void Model::AcceptExpirations() {
  while (!notices_.empty() && notices_.front().cause == RemovalCause::kExpired) {
    const auto found = entries_.find(notices_.front().key);
    if (found == entries_.end() || found->second.value != notices_.front().value) return;
    Require(Expired(found->second), "nothing expires before its deadline");
    entries_.erase(found);
    Next();
  }
}

// Takes victims for exactly as long as the cache is over its capacity.
void Model::AcceptEvictions(std::optional<int> spare) {
  for (AcceptExpirations(); Weight() > capacity_; AcceptExpirations()) {
    const Notice notice = Next();
    Require(notice.cause == RemovalCause::kEvicted, "room is made by eviction");
    Require(Peek(notice.key) == notice.value, "a victim is a live entry");
    Require(notice.key != spare, "a write never evicts its own entry");
    const std::size_t shard = probes_.shard_of(notice.key);
    for (const auto& [key, entry] : entries_) {
      if (key == spare || probes_.shard_of(key) != shard) continue;
      Require(!Expired(entry), "a shard drops expired entries before live ones");
      Require(options_.policy == Policy::kAdaptive || Rank(entries_.at(notice.key)) <= Rank(entry),
              "the victim is the policy's choice within its shard");
    }
    entries_.erase(notice.key);
  }
}

void Model::AcceptInAnyOrder(std::map<int, int> leaving, RemovalCause cause) {
  while (!leaving.empty()) {
    AcceptExpirations();
    const Notice notice = Next();
    Require(leaving.erase(notice.key) == 1, "only the chosen entries leave");
    Require(notice.cause == cause && Peek(notice.key) == notice.value, "a notice tells the truth");
    entries_.erase(notice.key);
  }
}

}  // namespace lfu::test
