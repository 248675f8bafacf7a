#include "src/policy/adaptive_order.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>

namespace lfu::internal {
namespace {

// The window's share of the entries. The bounds leave each side enough to report its near misses.
constexpr double kFirstWindowShare = 0.05;
constexpr double kMinWindowShare = 0.01;
constexpr double kMaxWindowShare = 0.9;

// A near miss moves the boundary by sqrt(entries) / 16 entries, up to 4: a small cache must not
// swing on noise, and a large one sees near misses in proportion to its size.
constexpr double kStepDivisor = 16;
constexpr double kMaxStep = 4;

// With no evidence either way, as in a loop, the window shrinks by 1/e in this many turnovers.
constexpr double kDriftTurnovers = 64;

// With half as many ghosts, too many keys that return are taken for new ones.
constexpr std::size_t kGhostsPerEntry = 2;

// A margin stands for the last twelfth of a turnover's evictions: about the next step's worth.
constexpr std::size_t kEntriesPerMarginKey = 12;

// Uses closer together than this many ticks are one burst, and say nothing about coming back.
constexpr std::uint32_t kBurstTicks = 2;

// A tie goes to the established entry, or equals would keep displacing each other. So a candidate
// needs a gap under two thirds of the victim's age, or this many more uses.
constexpr std::uint32_t kGapNumerator = 2;
constexpr std::uint32_t kGapDenominator = 3;
constexpr std::uint32_t kFrequencyLead = 2;

// A protected entry is the victim only once it has been idle this many times longer than the
// oldest on probation. That sizes the two lists without a fixed split.
constexpr std::uint32_t kProtection = 4;

constexpr std::uint16_t kNoGap = 0xffff;

}  // namespace

// Time moves only on insertion, so a thread's own hits must be applied before its next one.
AdaptiveOrder::AdaptiveOrder() : Order(Lag::kOtherThreads), window_share_(kFirstWindowShare) {}

void AdaptiveOrder::Reserve(std::size_t slots) {
  lists_.Reserve(slots);
  if (2 * slots < history_.entries) history_ = {};
}

void AdaptiveOrder::Insert(Slot slot, std::uint32_t hash, std::size_t /*weight*/) noexcept {
  const std::size_t entries = size() + 1;
  std::uint32_t gap = kNoGap;
  std::uint32_t frequency = 0;
  if (history_.entries != 0) {
    Tick(entries);
    Steer(hash, entries);
    if (const auto ghost = history_.ghosts.Recall(hash)) {
      gap = clock_.Age(ghost->last_use);
      frequency = clock_.Decayed(ghost->frequency, ghost->last_use);
    }
  }
  Node& node = lists_[Lists::LinkOf(slot)];
  node.last_use = clock_.now();
  node.gap = static_cast<std::uint16_t>(gap);
  node.frequency = static_cast<std::uint8_t>(std::min(frequency + 1, GhostTable::kMaxFrequency));
  node.uses = 1;
  census_.Add(node.uses);
  Enqueue(Lists::LinkOf(slot), kWindow);

  // Overflow gets in without a contest: either there was room, or the window is shrinking. Two at
  // a time outpaces the one that came in.
  for (int moves = 0; moves < 2 && sizes_[kWindow] > WindowTarget(entries); ++moves) {
    Requeue(lists_.Oldest(kWindow), kProbation);
  }
}

void AdaptiveOrder::Use(std::span<const Slot> slots) {
  lists_.PrefetchWithNeighbours(slots);
  for (const Slot slot : slots) {
    const Link link = Lists::LinkOf(slot);
    Node& node = lists_[link];
    if (node.queue == kWindow) {
      const auto age = static_cast<std::uint16_t>(Age(link));
      if (age >= kBurstTicks) node.gap = std::min(node.gap, age);
      Touch(node, false);
    } else {
      Touch(node, true);
      Requeue(link, kProtected);
    }
  }
}

Slot AdaptiveOrder::Victim(Slot spare, Need need) {
  if (need == Need::kRoom) FitHistory();
  sequel_ = {};
  const Link candidate = lists_.Oldest(kWindow, spare);
  const Link victim = MainVictim(spare);
  if (victim < kQueues) return Lists::SlotOf(candidate);
  if (candidate == kWindow || sizes_[kWindow] < WindowTarget(size())) return Lists::SlotOf(victim);
  if (Beats(candidate, victim)) {
    sequel_ = {candidate, kProbation};
    return Lists::SlotOf(victim);
  }
  // A victim that holds off a returning key goes to the back, so that one strong entry cannot
  // shield all the weak ones behind it.
  if (lists_[candidate].gap != kNoGap) sequel_ = {victim, lists_[victim].queue};
  return Lists::SlotOf(candidate);
}

void AdaptiveOrder::Erase(Slot slot) noexcept {
  const Node& node = lists_[Lists::LinkOf(slot)];
  census_.Remove(UsesOf(node));
  --sizes_[node.queue];
  lists_.Unlink(Lists::LinkOf(slot));
}

void AdaptiveOrder::Evict(Slot slot, std::uint32_t hash) noexcept {
  if (sequel_.queue != kQueues) Requeue(sequel_.link, sequel_.queue);
  if (history_.entries == 0) return Erase(slot);
  Node& node = lists_[Lists::LinkOf(slot)];
  Renew(node);  // The ghosts' sweep may be nearly a whole round away.
  (node.queue == kWindow ? history_.window_margin : history_.main_margin).Add(hash);
  history_.ghosts.Remember(hash, {node.last_use, node.frequency}, clock_);
  Erase(slot);
}

void AdaptiveOrder::Move(Slot from, Slot to) noexcept {
  lists_.Move(Lists::LinkOf(from), Lists::LinkOf(to));
  Renew(lists_[Lists::LinkOf(to)]);  // It may have jumped behind the sweep.
}

std::uint64_t AdaptiveOrder::Frequency(Slot slot) const {
  return Census::Shown(UsesOf(lists_[Lists::LinkOf(slot)]));
}

void AdaptiveOrder::AddFrequencies(std::map<std::uint64_t, std::size_t>& counts) const {
  census_.AddTo(counts);
}

bool AdaptiveOrder::Holds(std::size_t size) const {
  bool ok = this->size() == size;
  Census census;
  for (const Queue queue : {kWindow, kProbation, kProtected}) {
    std::size_t seen = 0;
    ok = ok && lists_.Verify(queue, size, [&](Link link) {
      census.Add(UsesOf(lists_[link]));
      return lists_[link].queue == queue && ++seen <= size;
    });
    ok = ok && seen == sizes_[queue];
  }
  return ok && census == census_;
}

std::size_t AdaptiveOrder::WindowTarget(std::size_t entries) const {
  const double target = window_share_ * static_cast<double>(entries);
  return std::max<std::size_t>(static_cast<std::size_t>(target), 1);
}

std::uint32_t AdaptiveOrder::FrequencyOf(const Node& node) const {
  return clock_.Decayed(node.frequency, node.last_use);
}

std::uint32_t AdaptiveOrder::UsesOf(const Node& node) const {
  return clock_.Decayed(node.uses, node.last_use);
}

// Fingerprints cannot be rehashed, so a new size loses the history. It is worth that only when the
// number of entries has moved far.
void AdaptiveOrder::FitHistory() {
  const std::size_t entries = size();
  if (2 * entries <= 3 * history_.entries && history_.entries <= 2 * entries) return;
  const std::size_t margin = std::max<std::size_t>(entries / kEntriesPerMarginKey, 2);
  history_ = {entries, GhostTable(kGhostsPerEntry * entries), Margin(margin), Margin(margin)};
}

void AdaptiveOrder::Tick(std::size_t entries) {
  const std::uint32_t ticks = clock_.CountInsertion(entries);
  if (ticks == 0) return;
  if (clock_.Advance(ticks)) census_.Halve();
  history_.ghosts.Renew(clock_, ticks);
  // The newcomer may be filling a hole, so its stale node can be among these. That is harmless.
  TurnoverClock::Sweep(hand_, entries, ticks, [this](std::size_t slot) {
    Renew(lists_[Lists::LinkOf(static_cast<Slot>(slot))]);
  });
}

void AdaptiveOrder::Renew(Node& node) const {
  if (const std::uint32_t epochs = clock_.Renew(node.last_use); epochs != 0) {
    node.uses = static_cast<std::uint16_t>(node.uses >> epochs);
    node.frequency = static_cast<std::uint8_t>(node.frequency >> epochs);
  }
}

void AdaptiveOrder::Steer(std::uint32_t hash, std::size_t entries) {
  const auto count = static_cast<double>(entries);
  double steps = 0;
  if (history_.window_margin.Has(hash)) {
    history_.window_margin.Forget(hash);
    ++steps;
  }
  if (history_.main_margin.Has(hash)) --steps;
  const double step = steps == 0 ? 0 : steps * std::min(kMaxStep, std::sqrt(count) / kStepDivisor);
  const double share = window_share_ + (step - window_share_ / kDriftTurnovers) / count;
  // A share under one entry would be a debt that steps must repay before the window grows.
  window_share_ = std::min(std::max({share, kMinWindowShare, 1 / count}), kMaxWindowShare);
}

inline void AdaptiveOrder::Touch(Node& node, bool counts) {
  const std::uint32_t uses = UsesOf(node);
  const std::uint32_t frequency = FrequencyOf(node) + (counts ? 1 : 0);
  node.uses = static_cast<std::uint16_t>(std::min(uses + 1, Census::kMaxUses));
  node.frequency = static_cast<std::uint8_t>(std::min(frequency, GhostTable::kMaxFrequency));
  node.last_use = clock_.now();
  census_.Remove(uses);
  census_.Add(node.uses);
}

// Returns a list's head if the main cache has no victim.
Link AdaptiveOrder::MainVictim(Slot spare) const {
  const Link on_probation = lists_.Oldest(kProbation, spare);
  const Link under_protection = lists_.Oldest(kProtected, spare);
  if (on_probation == kProbation) return under_protection;
  if (under_protection == kProtected) return on_probation;
  return Age(under_protection) > kProtection * Age(on_probation) ? under_protection : on_probation;
}

bool AdaptiveOrder::Beats(Link candidate, Link victim) const {
  const Node& challenger = lists_[candidate];
  return kGapDenominator * challenger.gap < kGapNumerator * Age(victim) ||
         FrequencyOf(challenger) >= FrequencyOf(lists_[victim]) + kFrequencyLead;
}

inline void AdaptiveOrder::Enqueue(Link link, Queue queue) {
  lists_[link].queue = queue;
  ++sizes_[queue];
  lists_.PushNewest(queue, link);
}

inline void AdaptiveOrder::Requeue(Link link, Queue queue) {
  --sizes_[lists_[link].queue];
  lists_.Unlink(link);
  Enqueue(link, queue);
}

}  // namespace lfu::internal
