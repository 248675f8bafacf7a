#ifndef LFU_SRC_POLICY_TURNOVER_CLOCK_H_
#define LFU_SRC_POLICY_TURNOVER_CLOCK_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace lfu::internal {

// The adaptive policy's time. It runs on insertions, 64 ticks for each turnover of the contents,
// so an age means the same in a cache of any size.
//
// A stamp has 16 bits and wraps. Its owner must Renew it at least once in kRenewalTicks, which
// keeps it from coming round again.
class TurnoverClock {
 public:
  using Stamp = std::uint16_t;

  static constexpr std::uint32_t kTicksPerTurnover = 64;

  // Counts halve once an epoch: 16 turnovers, long enough to tell steady use from luck.
  static constexpr std::uint32_t kEpochTicks = 16 * kTicksPerTurnover;

  // All ages from this one up mean only "long ago".
  static constexpr std::uint32_t kLongAgo = 8 * kEpochTicks;
  static constexpr std::uint32_t kRenewalTicks = 8 * kEpochTicks;

  Stamp now() const { return static_cast<Stamp>(time_ >> kFractionBits); }

  // Sets how many insertions make a turnover. At least 1.
  void SetPace(std::size_t entries) {
    step_ = (std::uint64_t{kTicksPerTurnover} << kFractionBits) / entries;
  }

  // Returns true if a new epoch has begun.
  bool CountInsertion() {
    const Stamp before = now();
    time_ += step_;
    return !SameEpoch(before, now());
  }

  std::uint32_t Age(Stamp stamp) const { return static_cast<Stamp>(now() - stamp); }

  // The stamp with this age.
  Stamp Ago(std::uint64_t ticks) const {
    return static_cast<Stamp>(now() - std::min<std::uint64_t>(ticks, kLongAgo));
  }

  // For entries that come with a past, from a clock that was anywhere in its epoch. Requires that
  // no stamp is in use.
  void SkipToMidEpoch() { time_ = std::uint64_t{kEpochTicks / 2} << kFractionBits; }

  static bool SameEpoch(Stamp a, Stamp b) { return static_cast<Stamp>(a ^ b) < kEpochTicks; }

  // What a count that was right at `stamp` is worth now.
  std::uint32_t Decayed(std::uint32_t count, Stamp stamp) const {
    return static_cast<std::uint32_t>(std::uint64_t{count} >> EpochsSince(stamp));
  }

  // The reverse, for a count of 16 bits and a stamp from Ago.
  std::uint32_t Undecayed(std::uint32_t count, Stamp stamp) const {
    return count << EpochsSince(stamp);
  }

  // Moves an old stamp on by whole epochs, and returns how many. It stays long ago, and a count
  // that is halved that many times keeps its worth.
  std::uint32_t Renew(Stamp& stamp) const {
    const std::uint32_t epochs = (std::max(Age(stamp), kLongAgo) - kLongAgo) / kEpochTicks;
    stamp = static_cast<Stamp>(stamp + epochs * kEpochTicks);
    return epochs;
  }

  // Calls `renew(i)` on the next few of `count` things: the share of them that falls to this many
  // insertions, if all are to be reached in `period` ticks.
  template <class F>
  void Sweep(std::size_t& hand, std::size_t count, std::uint32_t insertions, std::uint32_t period,
             F&& renew) const {
    const std::uint64_t share = (step_ * insertions / period * count >> kFractionBits) + 1;
    for (auto left = std::min<std::uint64_t>(count, share); left != 0; --left) {
      if (++hand >= count) hand = 0;
      renew(hand);
    }
  }

 private:
  static constexpr std::uint32_t kFractionBits = 40;

  std::uint32_t EpochsSince(Stamp stamp) const {
    return Age(static_cast<Stamp>(stamp / kEpochTicks * kEpochTicks)) / kEpochTicks;
  }

  std::uint64_t time_ = 0;
  std::uint64_t step_ = 0;
};

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_TURNOVER_CLOCK_H_
