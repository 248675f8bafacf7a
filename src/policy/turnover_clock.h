#ifndef LFU_SRC_POLICY_TURNOVER_CLOCK_H_
#define LFU_SRC_POLICY_TURNOVER_CLOCK_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace lfu::internal {

// The adaptive policy's time. It runs on insertions, 64 ticks for each turnover of the contents,
// so an age means the same in a cache of any size.
//
// A stamp has 14 bits and wraps. Ages saturate at half of that range, and the owner of a stamp
// must pass it to Renew at least once in kRenewalTicks, which keeps it from coming round again.
class TurnoverClock {
 public:
  using Stamp = std::uint16_t;

  static constexpr std::uint32_t kStampBits = 14;
  static constexpr std::uint32_t kTicksPerTurnover = 64;
  static constexpr std::uint32_t kMaxAge = 1 << (kStampBits - 1);
  static constexpr std::uint32_t kRenewalTicks = kMaxAge / 2;

  // Counts halve once an epoch: 16 turnovers, long enough to tell steady use from luck.
  static constexpr std::uint32_t kEpochTicks = 16 * kTicksPerTurnover;

  Stamp now() const { return now_; }

  // The ticks that one insertion among `entries` is worth. Pass them to Advance.
  std::uint32_t CountInsertion(std::size_t entries) {
    credit_ += kTicksPerTurnover;
    if (credit_ < entries) return 0;
    // The credit can date from when there were many more entries.
    const std::size_t ticks = std::min<std::size_t>(credit_ / entries, kTicksPerTurnover);
    credit_ %= entries;
    return static_cast<std::uint32_t>(ticks);
  }

  // Returns true if a new epoch has begun.
  bool Advance(std::uint32_t ticks) {
    const Stamp before = now_;
    now_ = Wrap(now_ + ticks);
    return EpochsSince(before) != 0;
  }

  std::uint32_t Age(Stamp stamp) const { return std::min(Elapsed(stamp), kMaxAge); }

  // What a count that was right at `stamp` is worth now.
  std::uint32_t Decayed(std::uint32_t count, Stamp stamp) const {
    return count >> EpochsSince(stamp);
  }

  // Moves an old stamp on by whole epochs, and returns how many. Its age does not change, and nor
  // does a count that is halved that many times.
  std::uint32_t Renew(Stamp& stamp) const {
    const std::uint32_t epochs = (Elapsed(stamp) - Age(stamp)) / kEpochTicks;
    stamp = Wrap(stamp + epochs * kEpochTicks);
    return epochs;
  }

  // Calls `renew(i)` on the next few of `count` stamps: enough to reach all in kRenewalTicks.
  template <class F>
  static void Sweep(std::size_t& hand, std::size_t count, std::uint32_t ticks, F&& renew) {
    for (std::size_t left = std::min(count, count * ticks / kRenewalTicks + 1); left != 0; --left) {
      if (++hand >= count) hand = 0;
      renew(hand);
    }
  }

 private:
  static Stamp Wrap(std::uint32_t ticks) { return static_cast<Stamp>(ticks % (1 << kStampBits)); }

  std::uint32_t Elapsed(Stamp stamp) const { return Wrap(std::uint32_t{now_} - stamp); }
  std::uint32_t EpochsSince(Stamp stamp) const {
    return Elapsed(static_cast<Stamp>(stamp / kEpochTicks * kEpochTicks)) / kEpochTicks;
  }

  std::size_t credit_ = 0;
  Stamp now_ = 0;
};

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_TURNOVER_CLOCK_H_
