#ifndef LFU_SRC_POLICY_FOOTING_H_
#define LFU_SRC_POLICY_FOOTING_H_

#include <algorithm>
#include <array>
#include <cstdint>

namespace lfu::internal {

// An entry's place in the adaptive policy and its frequency, in one byte, so that a hit can update
// both by looking in a table, with no branch.
class Footing {
 public:
  static constexpr std::uint32_t kMaxFrequency = 15;

  enum Place : std::uint8_t {
    kInWindow,
    kAtRest,  // In a main list, and not used since it was put there.
    kUsed,    // In a main list, and owed a move to the newest end of the protected one.
  };

  using Table = std::array<Footing, std::size_t{kUsed + 1} * (kMaxFrequency + 1)>;

  constexpr Footing() = default;
  constexpr Footing(Place place, std::uint32_t frequency)
      : bits_(static_cast<Bits>(place * (kMaxFrequency + 1) + std::min(frequency, kMaxFrequency))) {
  }

  constexpr Place place() const { return static_cast<Place>(index() / (kMaxFrequency + 1)); }
  constexpr std::uint32_t frequency() const { return index() % (kMaxFrequency + 1); }

  Footing After(const Table& table) const { return table[index()]; }

  // What each footing becomes on a use, if one in the window adds this much to the frequency.
  static constexpr Table UseTable(std::uint32_t in_window) {
    Table table;
    for (std::uint32_t frequency = 0; frequency <= kMaxFrequency; ++frequency) {
      table[Footing(kInWindow, frequency).index()] = {kInWindow, frequency + in_window};
      table[Footing(kAtRest, frequency).index()] = {kUsed, frequency + 1};
      table[Footing(kUsed, frequency).index()] = {kUsed, frequency + 1};
    }
    return table;
  }

 private:
  // Not a plain byte, since a compiler must assume that a store to one changes everything else.
  enum class Bits : std::uint8_t {};

  constexpr std::uint32_t index() const { return static_cast<std::uint32_t>(bits_); }

  Bits bits_{};
};

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_FOOTING_H_
