// Searches of the eight ways in one of History's buckets. A fingerprint of 0 marks a vacant way.

#ifndef LFU_SRC_POLICY_WAYS_H_
#define LFU_SRC_POLICY_WAYS_H_

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

#include "lfu/internal/base/port.h"

namespace lfu::internal {

inline constexpr std::uint32_t kWays = 8;

using Ways = std::array<std::uint16_t, kWays>;

// The first way with this fingerprint, or kWays.
inline std::uint32_t FindWay(const Ways& fingerprints, std::uint16_t fingerprint) {
#if defined(LFU_SSE2)
  const __m128i same = _mm_cmpeq_epi16(std::bit_cast<__m128i>(fingerprints),
                                       _mm_set1_epi16(static_cast<std::int16_t>(fingerprint)));
  const auto bytes = static_cast<std::uint32_t>(_mm_movemask_epi8(same));
  return static_cast<std::uint32_t>(std::countr_zero(bytes | 1U << 2 * kWays)) / 2;
#elif defined(LFU_NEON)
  const uint16x8_t same = vceqq_u16(vld1q_u16(fingerprints.data()), vdupq_n_u16(fingerprint));
  const std::uint64_t bytes = vget_lane_u64(vreinterpret_u64_u8(vmovn_u16(same)), 0);
  return static_cast<std::uint32_t>(std::countr_zero(bytes)) / 8;
#else
  return static_cast<std::uint32_t>(std::ranges::find(fingerprints, fingerprint) -
                                    fingerprints.begin());
#endif
}

// A vacant way, or else the one whose rank is furthest behind `now`. Each distance carries its way
// in its lowest three bits, so the greatest says where it came from.
inline std::uint32_t StalestWay(const Ways& fingerprints, const Ways& ranks, std::uint16_t now) {
#if defined(LFU_SSE2)
  const __m128i vacant = _mm_cmpeq_epi16(std::bit_cast<__m128i>(fingerprints), _mm_setzero_si128());
  __m128i most =
      _mm_sub_epi16(_mm_set1_epi16(static_cast<std::int16_t>(now)), std::bit_cast<__m128i>(ranks));
  most = _mm_or_si128(_mm_andnot_si128(vacant, most), _mm_srli_epi16(vacant, 1));
  most = _mm_or_si128(_mm_andnot_si128(_mm_set1_epi16(kWays - 1), most),
                      _mm_setr_epi16(0, 1, 2, 3, 4, 5, 6, 7));
  most = _mm_max_epi16(most, _mm_srli_si128(most, 8));
  most = _mm_max_epi16(most, _mm_srli_si128(most, 4));
  most = _mm_max_epi16(most, _mm_srli_si128(most, 2));
  return static_cast<std::uint32_t>(_mm_cvtsi128_si32(most)) % kWays;
#elif defined(LFU_NEON)
  static constexpr Ways kNumbers = {0, 1, 2, 3, 4, 5, 6, 7};
  const uint16x8_t vacant = vceqzq_u16(vld1q_u16(fingerprints.data()));
  uint16x8_t behind = vsubq_u16(vdupq_n_u16(now), vld1q_u16(ranks.data()));
  behind = vbslq_u16(vacant, vdupq_n_u16(INT16_MAX), behind);
  behind = vbslq_u16(vdupq_n_u16(kWays - 1), vld1q_u16(kNumbers.data()), behind);
  return static_cast<std::uint32_t>(vmaxvq_s16(vreinterpretq_s16_u16(behind))) % kWays;
#else
  int most = INT16_MIN;
  for (std::uint32_t way = 0; way < kWays; ++way) {
    const int behind =
        fingerprints[way] == 0 ? INT16_MAX : static_cast<std::int16_t>(now - ranks[way]);
    most = std::max(most, (behind & -static_cast<int>(kWays)) | static_cast<int>(way));
  }
  return static_cast<std::uint32_t>(most) % kWays;
#endif
}

}  // namespace lfu::internal

#endif  // LFU_SRC_POLICY_WAYS_H_
