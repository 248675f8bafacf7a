#include "src/policy/adaptive_order.h"

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <utility>

namespace lfu::internal {
namespace {

// Uses closer together than this many ticks are one burst, and say nothing about coming back.
constexpr std::uint32_t kBurstTicks = 2;

// A tie goes to the established entry, or equals would keep displacing each other. So a candidate
// needs a gap under two thirds of the victim's age, or this many more uses.
constexpr std::uint32_t kGapNumerator = 2;
constexpr std::uint32_t kGapDenominator = 3;
constexpr std::uint32_t kFrequencyLead = 2;

// A protected entry is the victim only once it has been idle this many times longer than the
// oldest on probation. That sizes the two lists without a fixed split.
constexpr std::uint32_t kProtection = 3;

// The most used entries that one search of a list moves on. It then settles for the next, whose
// age and frequency still speak for it in the contest.
constexpr int kMaxSecondChances = 16;

// Likewise, the most losers that one class passes over for being in use.
constexpr int kMaxLosersInUse = 2;

// A victim is fresh only if the lists say little: in a burst of evictions, as on a Resize, they are
// gone round with no hits between. One that faces no contest is then the least used of a sample.
constexpr std::uint32_t kFreshTicks = TurnoverClock::kTicksPerTurnover / 4;
constexpr int kSample = 8;

// Hot entries often lie side by side, so the sample goes on while all of it is this many times more
// used than some other entry.
constexpr int kLongestSample = 64;
constexpr std::uint32_t kFarMoreUses = 4;

// Insertions and evictions do not alternate within a class, or a shard. So a window may overfill
// by two entries and a sixteenth of its class, while they wait for a contest.
constexpr std::uint32_t kSlack = 2;
constexpr std::uint32_t kEntriesPerSlack = 16;

// An entry that was used just now still has to wait for its next use: say a quarter of a turnover,
// or twice its gap, up to a whole one. Under kEqual only a frequent entry goes by its gap, or heavy
// entries in a short loop would lock out light ones in a long loop before those had a count.
constexpr std::uint32_t kUsualWaitTicks = TurnoverClock::kTicksPerTurnover / 4;
constexpr std::uint32_t kLongestWaitTicks = TurnoverClock::kTicksPerTurnover;
constexpr std::uint32_t kFrequent = (Footing::kMaxFrequency + 1) / 2;

// A class with under a sixteenth of the entries would gain next to none from a step of the window.
// Its near misses, which are many if it is being squeezed out, must not steer that of all the rest.
constexpr std::uint32_t kEntriesPerVote = 16;

// With fewer entries than this to a shard, one insertion is many ticks, and says little about the
// time that has passed for the cache. Ages are then trusted only beyond a few insertions.
constexpr std::size_t kFew = 16;
constexpr float kUnsureInsertions = 4;

// A weighted shard can be left with next to no entries, and must still know its keys.
constexpr std::size_t kLeastWeightedHistory = 16;

constexpr std::size_t kInsertionsPerChores = 64;

constexpr std::uint64_t kIdlePerTick = Standing::kTurnover / TurnoverClock::kTicksPerTurnover;

// Uses in the window tend to be a burst, and are not counted. Among few entries, though, the window
// is all that there is.
constexpr Footing::Table kAfterUse = Footing::UseTable(0);
constexpr Footing::Table kAfterUseAmongFew = Footing::UseTable(1);

}  // namespace

// Time moves only on insertion, so a thread's own hits must be applied before its next one.
template <bool kWeighted>
AdaptiveOrder<kWeighted>::AdaptiveOrder(MissCost miss_cost)
    : Order(Lag::kOtherThreads), miss_cost_(miss_cost) {}

template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Reserve(std::size_t slots) {
  if (2 * std::max(slots, kLeastWeightedHistory) < history_.entries()) {
    history_ = {};
    history_fits_ = false;
  }
  lists_.Reserve(slots);
}

template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Insert(Slot slot, std::uint32_t hash, std::size_t weight) noexcept {
  const RoughWeight rough = kWeighted ? RoughWeight(weight) : RoughWeight();
  const std::uint32_t id = rough.weight_class();
  const bool evicting = !history_.empty();
  if (evicting && until_chores_-- == 0) DoChores();
  const History::Memory memory = evicting ? Recall(hash, id) : History::kUnknown;
  lists_.Unswitched([&]() LFU_INLINE { Admit(Lists::LinkOf(slot), memory, rough); });
  Count(id);
  if constexpr (kWeighted) {
    if (Uneven()) classes_.CountInsertion(id, size_);
    if (size_ > 4 * kFew) few_ = 0;
  }
  const std::uint32_t limit = evicting ? WindowLimit(id) : window_.Of(sizes_[id].all);
  if (sizes_[id].window > limit) Spill(id, limit);
}

template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Reweigh(Slot slot, std::size_t weight) noexcept {
  const Link link = Lists::LinkOf(slot);
  Node& node = lists_[link];
  const std::uint32_t before = ClassOf(node);
  node.weight = RoughWeight(weight);
  const std::uint32_t after = ClassOf(node);
  if (after == before) return;
  Leave(link, before);
  Uncount(before);
  Join(link, after, InWindow(node) ? kWindow : kProbation);
  Count(after);
}

template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Use(std::span<const Slot> slots) {
  const TurnoverClock::Stamp now = clock_.now();
  lists_.Unswitched([&]() LFU_INLINE {
    if (Uneven()) {
      for (const Slot slot : slots) Touch<kWeighted>(lists_[Lists::LinkOf(slot)], now);
    } else {
      for (const Slot slot : slots) Touch<false>(lists_[Lists::LinkOf(slot)], now);
    }
  });
}

template <bool kWeighted>
Slot AdaptiveOrder<kWeighted>::Victim(Slot spare, Need need) {
  if (!history_fits_ || spare != kNoSlot || Uneven()) [[unlikely]] {
    return VictimInAnyCase(spare, need);
  }
  lists_.Unswitched([&]() LFU_INLINE { verdict_ = Contest(OnlyClass(), kNoSlot); });
  return Lists::SlotOf(verdict_.loser);
}

template <bool kWeighted>
float AdaptiveOrder<kWeighted>::Waste([[maybe_unused]] Slot victim,
                                      [[maybe_unused]] std::size_t typical_size) {
  if constexpr (kWeighted) {
    const bool appraised = few_ == 0 && classes_.mixed();  // By the call that chose it.
    const bool few = typical_size < kFew && size_ <= 4 * kFew;
    const std::uint32_t count = few ? std::max(static_cast<std::uint32_t>(typical_size), 1U) : 0;
    if (few_ != count) few_ = count;  // Other cores read its line.
    // A shard's ticks are as long as it is large. If they were compared as they are, one that has
    // lost entries would seem no poorer, and could be drained.
    const float tick = few ? 1
                           : static_cast<float>(size_) /
                                 static_cast<float>(std::max<std::size_t>(typical_size, 1));
    const Node& node = lists_[Lists::LinkOf(victim)];
    return tick * (appraised && !few ? classes_.waste(ClassOf(node)) : WasteOf(node));
  } else {
    return 0;
  }
}

template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Erase(Slot slot) noexcept {
  const Node& node = lists_[Lists::LinkOf(slot)];
  census_.Remove(UsesOf(node));
  Leave(Lists::LinkOf(slot), ClassOf(node));
  Uncount(ClassOf(node));
}

template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Evict(Slot slot, std::uint32_t hash) noexcept {
  if (history_.empty()) return Erase(slot);
  const Link link = Lists::LinkOf(slot);
  const std::uint32_t id = ClassOf(lists_[link]);
  lists_.Unswitched([&]() LFU_INLINE { Dismiss(link, id, hash); });
  Uncount(id);
}

template <bool kWeighted>
Order::Forecast AdaptiveOrder<kWeighted>::Recycle(Slot slot, std::uint32_t old_hash,
                                                  std::uint32_t hash, std::size_t weight) noexcept {
  const RoughWeight rough = kWeighted ? RoughWeight(weight) : RoughWeight();
  const std::uint32_t id = rough.weight_class();
  // Nearly always like replaces like, and no class changes its size.
  if (until_chores_ == 0 || history_.empty() || Uneven() || id != OnlyClass()) [[unlikely]] {
    return Order::Recycle(slot, old_hash, hash, weight);
  }
  --until_chores_;
  const Link link = Lists::LinkOf(slot);
  const History::Memory memory = Recall(hash, id);
  const Forecast next = lists_.Unswitched([&]() LFU_INLINE {
    Dismiss(link, id, old_hash);
    Admit(link, memory, rough);
    const Link candidate = lists_.Oldest(Head(id, kWindow));
    const Link on_probation = lists_.Oldest(Head(id, kProbation));
    Prefetch(&lists_[candidate]);
    Prefetch(&lists_[on_probation]);
    return Forecast{Lists::SlotOf(candidate), Lists::SlotOf(on_probation)};
  });
  if (const std::uint32_t limit = WindowLimit(id); sizes_[id].window > limit) Spill(id, limit);
  return next;
}

template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Anticipate(std::uint32_t old_hash, std::uint32_t hash,
                                          std::span<const Slot> used) const noexcept {
  if (history_.empty()) return;
  history_.Anticipate(hash);
  history_.Anticipate(old_hash);
  for (const Slot slot : used) PrefetchToWrite(&lists_[Lists::LinkOf(slot)]);
}

template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Move(Slot from, Slot to) noexcept {
  lists_.Move(Lists::LinkOf(from), Lists::LinkOf(to));
  Renew(lists_[Lists::LinkOf(to)]);  // It may have jumped behind the sweep.
}

template <bool kWeighted>
std::uint64_t AdaptiveOrder<kWeighted>::Frequency(Slot slot) const {
  return Census::Shown(UsesOf(lists_[Lists::LinkOf(slot)]));
}

template <bool kWeighted>
void AdaptiveOrder<kWeighted>::AddFrequencies(std::map<std::uint64_t, std::size_t>& counts) const {
  census_.AddTo(counts);
}

template <bool kWeighted>
bool AdaptiveOrder<kWeighted>::Holds(std::size_t size) const {
  bool ok = size_ == size;
  std::size_t total = 0;
  Census census;
  for (std::uint32_t id = 0; id < kClasses; ++id) {
    const std::size_t before = total;
    for (const Queue queue : {kWindow, kProbation, kProtected}) {
      ok = ok && lists_.Verify(Head(id, queue), size, [&](Link link) {
        const Node& node = lists_[link];
        census.Add(UsesOf(node));
        return ClassOf(node) == id && InWindow(node) == (queue == kWindow) && ++total <= size;
      });
      ok = ok && (queue != kWindow || total - before == sizes_[id].window);
    }
    ok = ok && total - before == sizes_[id].all;
    if constexpr (kWeighted) ok = ok && (classes_.occupied() >> id & 1) == (total != before);
  }
  return ok && total == size && census == census_;
}

template <bool kWeighted>
Standing AdaptiveOrder<kWeighted>::StandingOf(Slot slot) const {
  return {.frequency = Frequency(slot), .idle = Age(lists_[Lists::LinkOf(slot)]) * kIdlePerTick};
}

// Every entry goes to a main list, and the window fills again from the first misses.
template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Adopt(Slot slot, std::uint32_t /*hash*/, std::size_t weight,
                                     const Standing& standing) {
  if (size_ == 0 && history_.empty()) clock_.SkipToMidEpoch();
  const std::uint64_t age = standing.idle == kUnstated ? kFreshTicks : standing.idle / kIdlePerTick;
  const auto uses = static_cast<std::uint32_t>(
      std::clamp<std::uint64_t>(standing.frequency, 1, Census::kMaxUses));
  const Link link = Lists::LinkOf(slot);
  Node& node = lists_[link];
  node.last_use = clock_.Ago(age);
  node.gap = History::kNoGap;
  const std::uint32_t uses_then = clock_.Undecayed(uses, node.last_use);
  node.uses = static_cast<std::uint16_t>(std::min(uses_then, Census::kMaxUses));
  node.footing = {Footing::kAtRest, uses_then};
  node.weight = kWeighted ? RoughWeight(weight) : RoughWeight();
  census_.Add(UsesOf(node));
  lists_.InsertAfter(Head(ClassOf(node), uses > 1 ? kProtected : kProbation), link);
  Count(ClassOf(node));
}

template <bool kWeighted>
template <bool kUneven>
void AdaptiveOrder<kWeighted>::Touch(Node& node, TurnoverClock::Stamp now) {
  if (!TurnoverClock::SameEpoch(node.last_use, now)) [[unlikely]] {
    node.uses = static_cast<std::uint16_t>(UsesOf(node));
    node.footing = {node.footing.place(), FrequencyOf(node)};
  }
  const std::uint32_t uses = node.uses;
  const std::uint32_t more = uses + (uses < Census::kMaxUses ? 1 : 0);
  if constexpr (kUneven) classes_.CountHit(ClassOf(node), uses == 1);
  // The gap within a burst wraps round, to more than kNoGap.
  node.gap = std::min(node.gap, static_cast<std::uint16_t>(now - node.last_use - kBurstTicks));
  node.last_use = now;
  node.uses = static_cast<std::uint16_t>(more);
  node.footing = node.footing.After(kUneven && few_ != 0 ? kAfterUseAmongFew : kAfterUse);
  census_.Remove(uses);
  census_.Add(more);
}

// Counts an insertion, and learns what it can from the history, which must have begun.
template <bool kWeighted>
History::Memory AdaptiveOrder<kWeighted>::Recall(std::uint32_t hash, std::uint32_t id) {
  if (clock_.CountInsertion()) [[unlikely]] {
    census_.Halve();
  }
  if (const int direction = history_.NearMiss(hash); direction != 0) [[unlikely]] {
    if (!Uneven() || sizes_[id].all >= size_ / kEntriesPerVote) window_.Steer(direction);
  }
  return history_.Recall(hash, clock_);
}

template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Admit(Link link, History::Memory memory, RoughWeight weight) {
  Node& node = lists_[link];
  node.last_use = clock_.now();
  node.gap = static_cast<std::uint16_t>(memory.gap);
  node.uses = 1;
  node.footing = {Footing::kInWindow, memory.frequency + 1};
  node.weight = weight;
  census_.Add(1);
  Join(link, weight.weight_class(), kWindow);
}

// Carries out the last verdict. The history must have begun.
template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Dismiss(Link link, std::uint32_t id, std::uint32_t hash) {
  const Node& node = lists_[link];
  history_.Remember(hash, InWindow(node) ? History::kWindow : History::kMain, node.last_use,
                    node.footing.frequency(), clock_);
  census_.Remove(UsesOf(node));
  Leave(link, id);
  if (!IsHead(verdict_.winner)) {
    sizes_[id].window -= InWindow(node) ? 0U : 1U;  // Then the winner was.
    Rest(verdict_.winner, verdict_.list);
  }
}

template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Join(Link link, std::uint32_t id, Queue queue) {
  sizes_[id].window += queue == kWindow ? 1 : 0;
  lists_.PushNewest(Head(id, queue), link);
}

template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Leave(Link link, std::uint32_t id) {
  sizes_[id].window -= InWindow(lists_[link]) ? 1U : 0U;
  lists_.Unlink(link);
}

template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Count(std::uint32_t id) {
  ++size_;
  ++sizes_[id].all;
  if constexpr (kWeighted) {
    if (sizes_[id].all == 1) classes_.Open(id);
  }
}

template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Uncount(std::uint32_t id) {
  --size_;
  --sizes_[id].all;
  if constexpr (kWeighted) {
    if (sizes_[id].all == 0) classes_.Close(id);
  }
}

template <bool kWeighted>
std::uint32_t AdaptiveOrder<kWeighted>::WindowLimit(std::uint32_t id) const {
  return window_.Of(sizes_[id].all) + kSlack + sizes_[id].all / kEntriesPerSlack;
}

// Makes an entry the newest in a main list.
template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Rest(Link link, Link list) {
  Node& node = lists_[link];
  node.footing = {Footing::kAtRest, node.footing.frequency()};
  lists_.Unlink(link);
  lists_.PushNewest(list, link);
}

// Lets a window's overflow in without a contest: either there was room, or the window is shrinking.
// Two at a time outpaces the one that came in.
template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Spill(std::uint32_t id, std::uint32_t limit) {
  for (int moves = 0; moves < 2 && sizes_[id].window > limit; ++moves) {
    --sizes_[id].window;
    Rest(lists_.Oldest(Head(id, kWindow)), Head(id, kProbation));
  }
}

// Returns the list's head if it has no victim.
template <bool kWeighted>
Link AdaptiveOrder<kWeighted>::OldestAtRest(std::uint32_t id, Queue queue, Slot spare) {
  for (int chances = kMaxSecondChances;; --chances) {
    const Link link = lists_.Oldest(Head(id, queue), spare);
    if (!IsUsed(lists_[link]) || chances == 0) return link;
    Rest(link, Head(id, kProtected));
  }
}

// The class must have an entry other than `spare`.
template <bool kWeighted>
auto AdaptiveOrder<kWeighted>::Contest(std::uint32_t id, Slot spare) -> Verdict {
  const Link candidate = lists_.Oldest(Head(id, kWindow), spare);
  const Node& challenger = lists_[candidate];
  const bool due = sizes_[id].window >= window_.Of(sizes_[id].all) && !IsHead(candidate);
  if (due && challenger.gap == History::kNoGap) return {candidate, 0, 0};  // It cannot win.

  const Link on_probation = OldestAtRest(id, kProbation, spare);
  const Link under_protection = OldestAtRest(id, kProtected, spare);
  const bool protection_fails =
      IsHead(on_probation) ||
      (!IsHead(under_protection) &&
       Age(lists_[under_protection]) > kProtection * Age(lists_[on_probation]));
  const Link victim = protection_fails ? under_protection : on_probation;
  if (IsHead(victim)) return {candidate, 0, 0};

  const Node& defender = lists_[victim];
  const Link list = Head(id, protection_fails ? kProtected : kProbation);
  if (!due) return {Age(defender) < kFreshTicks ? LeastUsed(id, list, spare) : victim, 0, 0};
  if (kGapDenominator * challenger.gap < kGapNumerator * Age(defender) ||
      FrequencyOf(challenger) >= FrequencyOf(defender) + kFrequencyLead) {
    return {victim, candidate, Head(id, kProbation)};
  }
  // A victim that holds off a returning key goes to the back, so that one strong entry cannot
  // shield all the weak ones behind it.
  return {candidate, victim, IsUsed(defender) ? Head(id, kProtected) : list};
}

// A loser that is in use wastes next to nothing, and would shield all of its class behind it.
template <bool kWeighted>
auto AdaptiveOrder<kWeighted>::ContestAmongIdle(std::uint32_t id, Slot spare) -> Verdict {
  for (int chances = kMaxLosersInUse;; --chances) {
    const Verdict verdict = Contest(id, spare);
    const Node& loser = lists_[verdict.loser];
    if (Age(loser) >= kBurstTicks || loser.uses == 1 || chances == 0) return verdict;
    sizes_[id].window -= InWindow(loser) ? 1U : 0U;
    Rest(verdict.loser, Head(id, kProtected));
  }
}

// Returns the least used of a list's oldest few, and sends the rest of them to the back.
template <bool kWeighted>
Link AdaptiveOrder<kWeighted>::LeastUsed(std::uint32_t id, Link list, Slot spare) {
  const Link newest = lists_[list].prev;
  Link least = lists_.Oldest(list, spare);
  Link last = least;
  for (int seen = 1; seen < kLongestSample && last != newest; ++seen) {
    if (UsesOf(lists_[least]) <= (seen < kSample ? 1 : kFarMoreUses * census_.Fewest())) break;
    last = lists_[least].next;
    const bool less = Lists::SlotOf(last) != spare && UsesOf(lists_[last]) < UsesOf(lists_[least]);
    const Link passed = less ? std::exchange(least, last) : last;
    Rest(passed, IsUsed(lists_[passed]) ? Head(id, kProtected) : list);
  }
  return least;
}

template <bool kWeighted>
Slot AdaptiveOrder<kWeighted>::VictimInAnyCase(Slot spare, Need need) {
  if (!history_fits_ && need == Need::kRoom) history_fits_ = history_.Approach(HistoryWanted());
  if (!Uneven()) {
    verdict_ = Contest(OnlyClass(), spare);
  } else if constexpr (kWeighted) {
    verdict_ = few_ != 0 ? CompareAll(spare) : CompareClasses(spare);
  }
  return Lists::SlotOf(verdict_.loser);
}

template <bool kWeighted>
auto AdaptiveOrder<kWeighted>::CompareClasses(Slot spare) -> Verdict requires kWeighted {
  std::uint32_t among = classes_.occupied();
  if (spare != kNoSlot) {
    const std::uint32_t id = ClassOf(lists_[Lists::LinkOf(spare)]);
    if (sizes_[id].all == 1) among &= ~(1U << id);
  }
  std::array<Verdict, kClasses> verdicts;
  return verdicts[classes_.MostWasteful(among, [&](std::uint32_t id) {
    return lists_.Unswitched([&]() LFU_INLINE {
      verdicts[id] = ContestAmongIdle(id, spare);
      return WasteOf(lists_[verdicts[id].loser]);
    });
  })];
}

// For a shard with few entries, which must offer its very worst.
template <bool kWeighted>
auto AdaptiveOrder<kWeighted>::CompareAll(Slot spare) const -> Verdict requires kWeighted {
  Link worst = 0;
  float most = 0;
  for (Slot slot = 0; slot < size_; ++slot) {
    const float waste = WasteOf(lists_[Lists::LinkOf(slot)]);
    if (slot != spare && waste > most) {
      most = waste;
      worst = Lists::LinkOf(slot);
    }
  }
  return {worst, 0, 0};
}

// The wait for an entry's next use is taken to grow with its age, and to fall with the times that
// it has come back. One that has yet to come back has only the promise of its class.
template <bool kWeighted>
float AdaptiveOrder<kWeighted>::WasteOf(const Node& node) const requires kWeighted {
  const bool by_weight = miss_cost_ == MissCost::kByWeight;
  const std::uint32_t age = Age(node);
  const std::uint32_t frequency = std::max(FrequencyOf(node), 1U);
  const bool paced = node.gap != History::kNoGap && (by_weight || frequency >= kFrequent);
  auto wait = static_cast<float>(
      age + (paced ? std::min(2 * (node.gap + kBurstTicks), kLongestWaitTicks) : kUsualWaitTicks));
  // Ticks are too coarse, and frequencies too low, to tell how hot the hottest entries are, and one
  // that is heavy enough would be evicted however often it was used. So uses count while it is in
  // use. One that came straight back gets time to gather them, if it is alone in its class.
  if (age < kBurstTicks) {
    const bool on_trial = node.gap <= kBurstTicks && sizes_[ClassOf(node)].all == 1;
    wait /= static_cast<float>(on_trial ? Census::kMaxUses : UsesOf(node));
  }
  if (few_ != 0) {
    wait += kUnsureInsertions * TurnoverClock::kTicksPerTurnover / static_cast<float>(few_);
  }
  // If a miss costs the entry's weight, that cancels against the room it takes.
  const float room = by_weight ? 1 : node.weight.value();
  return room * wait / (static_cast<float>(frequency - 1) + classes_.Promise(ClassOf(node)));
}

// All that need not be done on every insertion, a little at a time.
template <bool kWeighted>
void AdaptiveOrder<kWeighted>::DoChores() {
  const std::size_t entries = std::size_t{size_} + 1;
  const std::size_t turnover = few_ != 0 ? few_ : entries;
  const auto insertions = static_cast<std::uint32_t>(std::min(turnover, kInsertionsPerChores));
  until_chores_ = insertions - 1;
  clock_.SetPace(turnover);
  window_.Tend(turnover, insertions);
  history_.Sweep(clock_, insertions);
  // The newcomer may be filling a hole, so its stale node can be among these. That is harmless.
  clock_.Sweep(hand_, entries, insertions, TurnoverClock::kRenewalTicks,
               [this](std::size_t slot) { Renew(lists_[Lists::LinkOf(static_cast<Slot>(slot))]); });
  // A new size loses some of the history, so it waits until the entries have moved far.
  const std::size_t wanted = HistoryWanted();
  if (2 * wanted > 3 * history_.entries() || history_.entries() > 2 * wanted + 4) {
    history_fits_ = false;
  }
}

template <bool kWeighted>
std::size_t AdaptiveOrder<kWeighted>::HistoryWanted() const {
  return std::max<std::size_t>(size_, kWeighted ? kLeastWeightedHistory : 1);
}

template <bool kWeighted>
void AdaptiveOrder<kWeighted>::Renew(Node& node) const {
  if (const std::uint32_t epochs = clock_.Renew(node.last_use); epochs != 0) {
    const std::uint32_t halvings = std::min(epochs, 16U);
    node.uses = static_cast<std::uint16_t>(std::max(node.uses >> halvings, 1));
    node.footing = {node.footing.place(), node.footing.frequency() >> halvings};
  }
}

std::unique_ptr<Order> MakeAdaptiveOrder(const OrderOptions& options) {
  if (options.weighted) return std::make_unique<AdaptiveOrder<true>>(options.miss_cost);
  return std::make_unique<AdaptiveOrder<false>>(options.miss_cost);
}

}  // namespace lfu::internal
