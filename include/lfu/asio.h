// Loading as an operation of standalone Asio, 1.22 or later. This header needs Asio's on the
// include path, and nothing more to link.
//
//   absl::StatusOr<User> user =
//       co_await lfu::AsyncGetOrLoad(cache, id, start, asio::use_awaitable);

#ifndef LFU_ASIO_H_
#define LFU_ASIO_H_

#include <type_traits>
#include <utility>

#include "absl/status/statusor.h"
#include "asio/async_result.hpp"
#include "lfu/cache.h"
#include "lfu/internal/async/asio_wait.h"
#include "lfu/internal/async/held_key.h"
#include "lfu/internal/concepts.h"

namespace lfu {

// Cache::GetOrLoadAsync(key, start, ...) for any completion token, with the signature
// void(absl::StatusOr<V>). `key` and `start` are copied or moved. The cache, and the text of a key
// that is a view, must live until the operation starts, which some tokens put off.
//
// The handler is posted to its associated executor, even on a hit, and that executor has work until
// then. If the executor's context is destroyed first, the handler is destroyed with it, and the
// load may still finish safely. What `start` throws reaches the handler as Unknown.
//
// Any type of cancellation, through the handler's slot, ends this wait with Cancelled. The load
// goes on, and its value is stored.
template <class K, class V, class Hash, class Eq, class Q = K,
          internal::StartsLoadWithCompletion<K, V> Start,
          asio::completion_token_for<void(absl::StatusOr<V>)> Token>
requires internal::StorableKey<std::remove_cvref_t<Q>, K, Hash, Eq>
auto AsyncGetOrLoad(Cache<K, V, Hash, Eq>& cache, Q&& key, Start&& start, Token&& token) {
  return asio::async_initiate<Token, void(absl::StatusOr<V>)>(
      internal::AsioInitiation<Cache<K, V, Hash, Eq>, V>{&cache}, token,
      static_cast<internal::HeldKey<Q, K, Hash>>(std::forward<Q>(key)), std::forward<Start>(start));
}

}  // namespace lfu

#endif  // LFU_ASIO_H_
