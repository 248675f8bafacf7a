// What Cache asks of its arguments. The names appear in compile errors, so they say what is wanted.

#ifndef LFU_INTERNAL_CONCEPTS_H_
#define LFU_INTERNAL_CONCEPTS_H_

#include <concepts>
#include <functional>
#include <optional>
#include <type_traits>

#include "absl/status/statusor.h"
#include "lfu/internal/store/key_ops.h"

namespace lfu::internal {

// A K, something that converts to one, or something that Hash and Eq take in its place.
template <class Q, class K, class Hash, class Eq>
concept LookupKey = KeyOps<K, Hash, Eq>::template kAccepts<Q>;

// A LookupKey from which a K can be built, if it has to be stored.
template <class Q, class K, class Hash, class Eq>
concept StorableKey = LookupKey<Q, K, Hash, Eq> && std::constructible_from<K, const Q&>;

template <class F, class K, class V>
concept LoadsValueOrStatusOr = requires(F& load, const K& key) {
  requires std::convertible_to<decltype(std::invoke(load, key)), V> ||
      std::convertible_to<decltype(std::invoke(load, key)), absl::StatusOr<V>>;
};

template <class F, class V>
concept MapsPointerToOptional = requires(F& f, const V* value) {
  { std::invoke(f, value) } -> std::convertible_to<std::optional<V>>;
};

template <class F, class V>
concept VisitsConstValue = std::is_invocable_v<F&, const V&>;

template <class F, class K, class V>
concept TestsKeyAndValue = std::is_invocable_r_v<bool, F&, const K&, const V&>;

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_CONCEPTS_H_
