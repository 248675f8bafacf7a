#include "lfu/internal/store/expiry.h"

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "src/store/timer_wheel.h"

namespace lfu::internal {

Instant Timing::Now() const {
  const TimePoint now = clock ? clock() : std::chrono::steady_clock::now();
  const auto ticks = std::chrono::duration_cast<Duration>(now.time_since_epoch()).count();
  return std::min(static_cast<Instant>(ticks) ^ Instant{1} << 63, kNever - 1);
}

Expiry::Expiry(const Timing& timing) : timing_(timing) {}

Expiry::~Expiry() = default;

void Expiry::Activate(std::size_t slots, std::size_t size) {
  auto wheel = std::make_unique<TimerWheel>();
  wheel->Reserve(slots);
  ReserveDeadlines(slots);
  // Only a cache with no durations of its own has entries by now, so no other column is in use.
  std::fill_n(write_deadlines_.begin(), size, kNever);
  wheel_ = std::move(wheel);
}

void Expiry::Deactivate() noexcept {
  wheel_.reset();
  write_deadlines_ = std::vector<Instant>();
  access_deadlines_ = std::vector<Relaxed<Instant>>();
  refresh_times_ = std::vector<Instant>();
  due_.Store(kNever);
}

void Expiry::Reserve(std::size_t slots) {
  wheel_->Reserve(slots);
  ReserveDeadlines(slots);
}

void Expiry::ReserveDeadlines(std::size_t slots) {
  Refit(write_deadlines_, slots);
  if (timing_.expires_after_access()) Refit(access_deadlines_, slots);
  if (timing_.refreshes()) Refit(refresh_times_, slots);
}

void Expiry::PostponeRefresh(Slot slot, Instant now) noexcept {
  if (timing_.refreshes()) refresh_times_[slot] = After(now, timing_.refresh);
}

void Expiry::Start(Slot slot, Instant now, std::optional<Duration> ttl, bool use) noexcept {
  write_deadlines_[slot] = After(now, ttl.value_or(timing_.after_write));
  if (use && timing_.expires_after_access()) {
    access_deadlines_[slot].Store(After(now, timing_.after_access));
  }
  PostponeRefresh(slot, now);
  wheel_->Schedule(slot, Deadline(slot));
  PublishDue();
}

void Expiry::Stop(Slot slot) noexcept { wheel_->Cancel(slot); }

void Expiry::Move(Slot from, Slot to) noexcept {
  wheel_->Move(from, to);
  write_deadlines_[to] = write_deadlines_[from];
  if (timing_.expires_after_access()) access_deadlines_[to] = access_deadlines_[from];
  if (timing_.refreshes()) refresh_times_[to] = refresh_times_[from];
}

Slot Expiry::FindExpired(Instant now, std::size_t& steps) noexcept {
  wheel_->TurnTo(now);
  Slot expired = kNoSlot;
  for (; steps != 0 && expired == kNoSlot; --steps) {
    const Slot slot = wheel_->FirstDue();
    if (slot == kNoSlot) break;
    if (Deadline(slot) <= now) {
      expired = slot;
    } else {
      wheel_->Schedule(slot, Deadline(slot));
    }
  }
  PublishDue();
  return expired;
}

bool Expiry::Holds(std::size_t size) const {
  // A lapsed entry has lost the deadline that its timer was set for.
  const auto deadline_of = [this](Slot slot) {
    return Deadline(slot) == kLapsed ? kNever : Deadline(slot);
  };
  return due() <= wheel_->Earliest() && wheel_->Holds(size, deadline_of);
}

Instant Expiry::Deadline(Slot slot) const {
  if (!timing_.expires_after_access()) return write_deadlines_[slot];
  return std::min(write_deadlines_[slot], access_deadlines_[slot].Load());
}

void Expiry::PublishDue() {
  // Checked first, since readers share this cache line.
  if (const Instant earliest = wheel_->Earliest(); earliest != due()) due_.Store(earliest);
}

}  // namespace lfu::internal
