// Loading from a C++20 coroutine, of any task type that can await an ordinary awaiter.
//
//   absl::StatusOr<User> user = co_await lfu::Await(cache, id, start);
//
// An asio::awaitable cannot, and uses <lfu/asio.h>.

#ifndef LFU_CORO_H_
#define LFU_CORO_H_

#include <type_traits>
#include <utility>

#include "lfu/cache.h"
#include "lfu/internal/async/awaiter.h"
#include "lfu/internal/async/held_key.h"
#include "lfu/internal/concepts.h"

namespace lfu {

// Awaits Cache::GetOrLoadAsync(key, start, ...), and gives its absl::StatusOr<V>. Nothing happens
// until the result is awaited, which it may be once. It keeps a `key` or `start` that is an rvalue,
// and refers to one that is an lvalue.
//
// A hit, or a load that finishes at once, does not suspend, and a hit allocates nothing. Otherwise
// the coroutine resumes on the thread that finishes the load, or with Cancelled on the one that
// destroys the cache. What `start` throws is thrown from the co_await.
//
// Destroying a coroutine while it waits cancels its wait, and the load goes on. As with any
// suspended coroutine, no other thread may be resuming it, here by finishing that load.
template <class K, class V, class Hash, class Eq, class Q = K,
          internal::StartsLoadWithCompletion<K, V> Start>
requires internal::StorableKey<std::remove_cvref_t<Q>, K, Hash, Eq>
[[nodiscard]] auto Await(Cache<K, V, Hash, Eq>& cache, Q&& key, Start&& start)
    -> internal::Awaiter<Cache<K, V, Hash, Eq>, V, internal::HeldKey<Q, K, Hash>, Start> {
  return {cache, static_cast<internal::HeldKey<Q, K, Hash>>(std::forward<Q>(key)),
          std::forward<Start>(start)};
}

}  // namespace lfu

#endif  // LFU_CORO_H_
