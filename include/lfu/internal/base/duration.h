#ifndef LFU_INTERNAL_BASE_DURATION_H_
#define LFU_INTERNAL_BASE_DURATION_H_

#include <chrono>
#include <cstdint>
#include <optional>
#include <ratio>
#include <type_traits>
#include <utility>

namespace lfu::internal {

// Converts to nanoseconds. What does not fit becomes the longest or the most negative duration,
// where a plain conversion would wrap. A fraction of a nanosecond rounds up, and a NaN is zero.
template <class Rep, class Period>
constexpr std::chrono::nanoseconds Saturate(std::chrono::duration<Rep, Period> span) {
  using Result = std::chrono::nanoseconds;
  using Factor = std::ratio_divide<Period, std::nano>;
  if constexpr (std::is_integral_v<Rep> && sizeof(Rep) <= sizeof(std::int64_t) &&
                Factor::den == 1) {
    if (std::cmp_greater(+span.count(), (Result::max)().count() / Factor::num))
      return (Result::max)();
    if (std::cmp_less(+span.count(), (Result::min)().count() / Factor::num)) return (Result::min)();
    return Result(static_cast<Result::rep>(span.count()) * Factor::num);
  } else {
    const long double exact = static_cast<long double>(span.count()) * Factor::num / Factor::den;
    constexpr auto kLimit = static_cast<long double>((Result::max)().count());
    if (exact >= kLimit) return (Result::max)();
    if (exact <= -kLimit) return (Result::min)();
    if (!(exact < kLimit)) return Result::zero();
    const auto whole = static_cast<Result::rep>(exact);
    return Result(whole + (static_cast<long double>(whole) < exact ? 1 : 0));
  }
}

// A Duration that any std::chrono::duration converts to, by Saturate.
struct AnyDuration : std::chrono::nanoseconds {
  constexpr AnyDuration() : std::chrono::nanoseconds(0) {}

  template <class Rep, class Period>
  // NOLINTNEXTLINE(google-explicit-constructor): it stands in for a Duration parameter.
  constexpr AnyDuration(std::chrono::duration<Rep, Period> span)
      : std::chrono::nanoseconds(Saturate(span)) {}
};

// Likewise, a std::optional<Duration>.
struct OptionalDuration : std::optional<std::chrono::nanoseconds> {
  using Base = std::optional<std::chrono::nanoseconds>;

  constexpr OptionalDuration() = default;

  // NOLINTBEGIN(google-explicit-constructor): it stands in for a std::optional.
  constexpr OptionalDuration(std::nullopt_t /*none*/) {}
  template <class Rep, class Period>
  constexpr OptionalDuration(std::chrono::duration<Rep, Period> span) : Base(Saturate(span)) {}
  template <class Rep, class Period>
  constexpr OptionalDuration(const std::optional<std::chrono::duration<Rep, Period>>& span)
      : Base(span ? Base(Saturate(*span)) : std::nullopt) {}
  // NOLINTEND(google-explicit-constructor)
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_BASE_DURATION_H_
