// What Cache asks of its arguments. The names appear in compile errors, so they say what is wanted.

#ifndef LFU_INTERNAL_CONCEPTS_H_
#define LFU_INTERNAL_CONCEPTS_H_

#include <concepts>
#include <functional>
#include <iterator>
#include <optional>
#include <span>
#include <string>
#include <type_traits>

#include "absl/status/statusor.h"
#include "lfu/completion.h"
#include "lfu/internal/store/key_ops.h"

namespace lfu::internal {

// A K, something that converts to one, or something that Hash and Eq take in its place.
template <class Q, class K, class Hash, class Eq>
concept LookupKey = KeyOps<K, Hash, Eq>::template kAccepts<Q>;

// The type of a lookup's parameter. Where only a K will do, it is K and is not deduced, so that any
// conversion, and any warning about it, belongs to the caller's line.
template <bool kDeduced>
struct KeyArgument {
  template <class Q, class K>
  using Type = K;
};
template <>
struct KeyArgument<true> {
  template <class Q, class K>
  using Type = Q;
};

template <class K, class Hash>
concept HasStandIns = std::same_as<K, std::string> ||
    (!OneOf<Hash, DefaultHash<K>, std::hash<K>> && Transparent<Hash>);

// A LookupKey from which a K can be built, if it has to be stored.
template <class Q, class K, class Hash, class Eq>
concept StorableKey = LookupKey<Q, K, Hash, Eq> && std::constructible_from<K, const Q&>;

template <class F, class K, class V>
concept LoadsValueOrStatusOr = requires(F& load, const K& key) {
  requires std::convertible_to<decltype(std::invoke(load, key)), V> ||
      std::convertible_to<decltype(std::invoke(load, key)), absl::StatusOr<V>>;
};

template <class F, class K, class V>
concept StartsLoadWithCompletion = std::is_invocable_v<F&, const K&, Completion<V>>;

// The second shape is not tried if the first fits.
template <class F, class K, class V>
concept Loader = LoadsValueOrStatusOr<F, K, V> || StartsLoadWithCompletion<F, K, V>;

template <class F, class V>
concept TakesStatusOr = std::is_invocable_v<F&, absl::StatusOr<V>>;

template <class T>
inline constexpr bool kIsStatusOr = false;
template <class T>
inline constexpr bool kIsStatusOr<absl::StatusOr<T>> = true;

template <class T>
concept Iterable = requires(T& range) {
  std::begin(range);
};

template <class T>
concept PairsOrStatusOr = Iterable<T> ||(kIsStatusOr<T>&& Iterable<typename T::value_type>);

template <class F, class K>
concept LoadsPairsForSpanOfKeys =
    PairsOrStatusOr<std::remove_cvref_t<std::invoke_result_t<F&, std::span<const K>>>>;

template <class F, class V>
concept MapsPointerToOptional = requires(F& f, const V* value) {
  { std::invoke(f, value) } -> std::convertible_to<std::optional<V>>;
};

template <class F, class V>
concept VisitsConstValue = std::is_invocable_v<F&, const V&>;

template <class F, class K, class V>
concept VisitsKeyAndValue = std::is_invocable_v<F&, const K&, const V&>;

template <class F, class K>
concept TestsKey = std::is_invocable_r_v<bool, F&, const K&>;

template <class F, class K, class V>
concept TestsKeyAndValue = std::is_invocable_r_v<bool, F&, const K&, const V&>;

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_CONCEPTS_H_
