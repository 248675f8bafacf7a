// What the writer and the reader must agree on.

#ifndef LFU_SRC_SNAPSHOT_CONSTANTS_H_
#define LFU_SRC_SNAPSHOT_CONSTANTS_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace lfu::internal {

// As in PNG's signature, each byte but the letters is one that handling as text would change.
inline constexpr std::string_view kMagic = "\x89LFU\r\n\x1A\n";
inline constexpr std::uint32_t kFormatVersion = 1;

inline constexpr std::size_t kCrcBytes = 4;
inline constexpr std::size_t kBlockHeadBytes = 16;  // Its number, its kind and its size.
inline constexpr std::size_t kMaxBlockBytes = std::size_t{1} << 20;

// An entry's facts, in the order of their bits in its mask. New ones go last.
template <class Standing, class Times>
auto FactsOf(Standing& standing, Times& times) {
  return std::array{&standing.frequency, &times.write_left,   &times.access_left,
                    &times.age,          &standing.seniority, &standing.idle};
}

}  // namespace lfu::internal

#endif  // LFU_SRC_SNAPSHOT_CONSTANTS_H_
