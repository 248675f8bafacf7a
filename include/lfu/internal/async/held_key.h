// How an adapter holds a key from its call until the lookup.

#ifndef LFU_INTERNAL_ASYNC_HELD_KEY_H_
#define LFU_INTERNAL_ASYNC_HELD_KEY_H_

#include <concepts>
#include <type_traits>

#include "lfu/internal/concepts.h"

namespace lfu::internal {

// For a key passed as a Q&&: Q, which is a reference for an lvalue, unless it has to become a K.
template <class Q, class K, class Hash>
using HeldKey =
    std::conditional_t<HasStandIns<K, Hash> || std::same_as<std::remove_cvref_t<Q>, K>, Q, K>;

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_ASYNC_HELD_KEY_H_
