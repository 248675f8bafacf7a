#include "lfu/internal/store/tour.h"

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <map>
#include <memory>
#include <span>
#include <utility>

namespace lfu::internal {
namespace {

// How much of each kind of work makes a short batch: some microseconds.
constexpr std::size_t kListSteps = 4 * Tour::kLine;
constexpr std::size_t kSurveySteps = 2048;
constexpr std::size_t kSearchBytes = std::size_t{1} << 16;

// Each frequency under kRare has kLevels of worth.
constexpr std::uint64_t kRare = 8;
constexpr std::uint64_t kLevels = 8;
constexpr std::uint64_t kRareWorths = kRare * kLevels;

// Keeps the order of worths, in one byte. Past the rare, there are eight grades to a doubling.
std::uint8_t GradeOf(std::uint64_t worth) {
  if (worth >= kRareWorths) {
    const std::uint64_t frequency = worth - kRareWorths + kRare;
    const auto shift = static_cast<std::uint64_t>(std::bit_width(frequency / (2 * kRare)));
    worth = kRareWorths + shift * kRare + (frequency >> shift) - kRare;
  }
  return static_cast<std::uint8_t>(std::clamp<std::uint64_t>(worth, 1, 254));
}

}  // namespace

std::uint64_t WorthOf(const Standing& standing) {
  if (standing.frequency >= kRare) {
    return std::min(standing.frequency - kRare, kUnstated / 2) + kRareWorths;
  }
  // One level less for each doubling, from a sixteenth of a turnover.
  const auto doublings =
      static_cast<std::uint64_t>(std::bit_width(standing.idle / (Standing::kTurnover / 16)));
  return standing.frequency * kLevels + (kLevels - 1) - std::min(doublings, kLevels - 1);
}

// Passes every call on to the order behind it, which may be another tour's relay.
class Tour::Relay final : public Order {
 public:
  Relay(Tour& its_tour, std::unique_ptr<Order>& order)
      : Order(order->lag()), tour(its_tour), behind(std::move(order)) {}

  void Reserve(std::size_t slots) override { behind->Reserve(slots); }
  void Insert(Slot slot, std::uint32_t hash, std::size_t weight) noexcept override {
    behind->Insert(slot, hash, weight);
  }
  void Reweigh(Slot slot, std::size_t weight) noexcept override { behind->Reweigh(slot, weight); }
  Slot Victim(Slot spare, Need need) override { return behind->Victim(spare, need); }
  float Waste(Slot victim, std::size_t typical_size) override {
    return behind->Waste(victim, typical_size);
  }
  std::uint64_t Frequency(Slot slot) const override { return behind->Frequency(slot); }
  void AddFrequencies(std::map<std::uint64_t, std::size_t>& counts) const override {
    behind->AddFrequencies(counts);
  }
  bool Holds(std::size_t size) const override { return behind->Holds(size); }
  Standing StandingOf(Slot slot) const override { return behind->StandingOf(slot); }
  void Adopt(Slot slot, std::uint32_t hash, std::size_t weight, const Standing& standing) override {
    behind->Adopt(slot, hash, weight, standing);
  }

  void Use(std::span<const Slot> slots) override {
    tour.BeforeUse(slots);
    behind->Use(slots);
    tour.AfterUse(slots);
  }
  void Erase(Slot slot) noexcept override {
    tour.BeforeErase(slot);
    behind->Erase(slot);
  }
  void Evict(Slot slot, std::uint32_t hash) noexcept override {
    tour.BeforeErase(slot);
    behind->Evict(slot, hash);
  }
  void Anticipate(std::uint32_t old_hash, std::uint32_t hash,
                  std::span<const Slot> used) const noexcept override {
    behind->Anticipate(old_hash, hash, used);
  }
  Forecast Recycle(Slot slot, std::uint32_t old_hash, std::uint32_t hash,
                   std::size_t weight) noexcept override {
    tour.BeforeErase(slot);
    return behind->Recycle(slot, old_hash, hash, weight);
  }
  void Move(Slot from, Slot to) noexcept override {
    behind->Move(from, to);
    tour.AfterMove(from, to);
  }
  void Retire() noexcept override {
    tour.relay_ = nullptr;
    tour.remaining_ = 0;
    behind->Retire();
  }
  const Order& policy() const override { return behind->policy(); }

  Tour& tour;
  std::unique_ptr<Order> behind;
};

// The line has room for the entries that overtake the walk during a long pause.
Tour::Tour(std::size_t size)
    : marks_(size, kWaiting), line_(std::bit_ceil(std::min(size, kLine) + size / 32 + 1)) {}

void Tour::Start(std::unique_ptr<Order>& order, std::size_t size) {
  auto relay = std::make_unique<Relay>(*this, order);
  relay_ = relay.get();
  order = std::move(relay);
  order_ = &order->policy();
  // An entry only ever moves down, so one in a slot that has no mark is new.
  if (size < marks_.size()) marks_.resize(size);
  remaining_ = marks_.size();
  if (order_->IsList()) {
    next_ = order_->Below(kNoSlot);
  } else {
    unsurveyed_ = remaining_;
    grade_ = kInLine - 1;
  }
}

void Tour::Stop(std::unique_ptr<Order>& order) noexcept {
  if (relay_ == nullptr) return;
  std::unique_ptr<Order>* link = &order;
  while (link->get() != relay_) link = &static_cast<Relay&>(**link).behind;
  *link = std::move(std::exchange(relay_, nullptr)->behind);
}

std::span<const Slot> Tour::LineUp() {
  head_ = tail_ = 0;
  if (next_ != kNoSlot) {
    WalkList();
  } else if (unsurveyed_ != 0) {
    Survey();
  } else if (grade_ != kMet) {
    SearchGrade();
  } else {
    SearchRest();
  }
  return {line_.data(), tail_};
}

bool Tour::IsWaiting(Slot slot) const {
  return slot < marks_.size() && marks_[slot] != kMet && marks_[slot] != kInLine;
}

// If the line is full, the entry is left to SearchRest.
void Tour::Enqueue(Slot slot) {
  const bool full = tail_ - head_ == line_.size();
  marks_[slot] = full ? kWaiting : kInLine;
  if (!full) line_[tail_++ & (line_.size() - 1)] = slot;
}

void Tour::WalkList() {
  for (std::size_t steps = 0; steps < kListSteps && tail_ < kLine && next_ != kNoSlot; ++steps) {
    const Slot slot = std::exchange(next_, order_->Below(next_));
    if (IsWaiting(slot)) Enqueue(slot);
  }
}

// Downwards, so that no entry can move from the part to do into the part that is done.
void Tour::Survey() {
  for (std::size_t steps = 0; steps < kSurveySteps && unsurveyed_ != 0; ++steps) {
    const auto slot = static_cast<Slot>(--unsurveyed_);
    if (!IsWaiting(slot)) continue;
    marks_[slot] = GradeOf(WorthOf(order_->StandingOf(slot)));
    grades_[marks_[slot]] = true;
  }
}

void Tour::SearchGrade() {
  while (grade_ != kMet && !grades_[grade_]) --grade_;
  if (grade_ == kMet) return;
  const std::size_t end = std::min(hand_ + kSearchBytes, marks_.size());
  while (hand_ < end && tail_ < kLine) {
    const void* const found = std::memchr(&marks_[hand_], grade_, end - hand_);
    if (found == nullptr) {
      hand_ = end;
    } else {
      hand_ = static_cast<std::size_t>(static_cast<const std::uint8_t*>(found) - marks_.data());
      Enqueue(static_cast<Slot>(hand_++));
    }
  }
  if (hand_ == marks_.size()) {
    hand_ = 0;
    --grade_;
  }
}

void Tour::SearchRest() {
  for (std::size_t steps = 0; steps < kSearchBytes / 8 && tail_ < kLine; ++steps) {
    if (hand_ == 0) hand_ = marks_.size();
    if (IsWaiting(static_cast<Slot>(--hand_))) Enqueue(static_cast<Slot>(hand_));
    if (hand_ == 0) break;
  }
}

// The walk must not go on from an entry that is about to be lifted.
void Tour::BeforeUse(std::span<const Slot> used) {
  while (next_ != kNoSlot && std::find(used.begin(), used.end(), next_) != used.end()) {
    const Slot slot = std::exchange(next_, order_->Below(next_));
    if (IsWaiting(slot)) Enqueue(slot);
  }
}

void Tour::AfterUse(std::span<const Slot> used) {
  if (next_ == kNoSlot) return;
  const std::uint64_t level = order_->Frequency(next_);
  for (const Slot slot : used) {
    if (IsWaiting(slot) && order_->Frequency(slot) >= level) Enqueue(slot);
  }
}

void Tour::BeforeErase(Slot slot) {
  if (slot == next_) next_ = order_->Below(slot);
  if (slot < marks_.size() && marks_[slot] != kMet) Pop(slot);
}

void Tour::AfterMove(Slot from, Slot to) {
  if (from == next_) next_ = to;
  if (from >= marks_.size()) return;
  marks_[to] = std::exchange(marks_[from], kMet);
  const bool missed = marks_[to] != kMet && marks_[to] == grade_ && to < hand_;
  if (marks_[to] == kInLine || missed) Enqueue(to);
}

}  // namespace lfu::internal
