#include "src/policy/fifo_order.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

namespace lfu::internal {

void FifoOrder::Reserve(std::size_t slots) {
  counts_.Reserve(slots);
  heap_.Refit(slots);
  positions_.Refit(slots);
}

void FifoOrder::Insert(Slot slot, std::uint32_t hash, std::size_t weight) noexcept {
  counts_.Insert(slot, hash, weight);
  Sift(size_++, {.frequency = 1, .arrival = arrivals_++, .slot = slot});
}

void FifoOrder::Use(std::span<const Slot> slots) {
  counts_.Use(slots);
  for (const Slot slot : slots) {
    Rank rank = heap_[positions_[slot]];
    rank.frequency = counts_.Frequency(slot);
    Sift(positions_[slot], rank);
  }
}

Slot FifoOrder::Victim(Slot spare, Need /*need*/) {
  return heap_[heap_[0].slot == spare ? LesserChild(0) : 0].slot;
}

void FifoOrder::Erase(Slot slot) noexcept {
  counts_.Erase(slot);
  if (positions_[slot] != --size_) Sift(positions_[slot], heap_[size_]);
}

void FifoOrder::Move(Slot from, Slot to) noexcept {
  counts_.Move(from, to);
  positions_[to] = positions_[from];
  heap_[positions_[to]].slot = to;
}

bool FifoOrder::Holds(std::size_t size) const {
  bool ok = size_ == size && counts_.Holds(size);
  for (std::size_t at = 0; ok && at < size; ++at) {
    const Rank& rank = heap_[at];
    ok = positions_[rank.slot] == at && rank.frequency == counts_.Frequency(rank.slot) &&
         (at == 0 || !(rank < heap_[(at - 1) / 2]));
  }
  return ok;
}

Standing FifoOrder::StandingOf(Slot slot) const {
  const Rank& rank = heap_[positions_[slot]];
  return {.frequency = rank.frequency, .seniority = arrivals_ - 1 - rank.arrival};
}

void FifoOrder::Adopt(Slot slot, std::uint32_t hash, std::size_t weight, const Standing& standing) {
  counts_.Adopt(slot, hash, weight, standing);
  const std::uint64_t seniority = standing.seniority == kUnstated
                                      ? most_seniority_ + 1
                                      : std::min(standing.seniority, kFirstArrival / 2);
  most_seniority_ = std::max(most_seniority_, seniority);
  Sift(size_++, {counts_.Frequency(slot), kFirstArrival - 1 - seniority, slot});
}

void FifoOrder::Sift(std::size_t at, Rank rank) {
  for (; at > 0 && rank < heap_[(at - 1) / 2]; at = (at - 1) / 2) Place(at, heap_[(at - 1) / 2]);
  for (std::size_t child = LesserChild(at); child < size_ && heap_[child] < rank;
       at = child, child = LesserChild(at)) {
    Place(at, heap_[child]);
  }
  Place(at, rank);
}

void FifoOrder::Place(std::size_t at, Rank rank) {
  heap_[at] = rank;
  positions_[rank.slot] = static_cast<std::uint32_t>(at);
}

std::size_t FifoOrder::LesserChild(std::size_t at) const {
  const std::size_t left = 2 * at + 1;
  return left + 1 < size_ && heap_[left + 1] < heap_[left] ? left + 1 : left;
}

}  // namespace lfu::internal
