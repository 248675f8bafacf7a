#ifndef LFU_EXAMPLES_SERVER_WORKERS_H_
#define LFU_EXAMPLES_SERVER_WORKERS_H_

#include <cstddef>
#include <type_traits>
#include <utility>

#include "asio/awaitable.hpp"
#include "asio/co_spawn.hpp"
#include "asio/thread_pool.hpp"
#include "asio/use_awaitable.hpp"

namespace example {

// Threads for work that blocks or takes long, which on the loop would hold up other requests.
class Workers {
 public:
  explicit Workers(std::size_t threads) : pool_(threads) {}

  // Gives what work() returns or throws, back on the caller's executor. Name a lambda before the
  // co_await: GCC 12 can destroy twice the captures of one that is written inside it.
  template <class F>
  asio::awaitable<std::invoke_result_t<F&>> Run(F work) {
    return asio::co_spawn(pool_, Call(std::move(work)), asio::use_awaitable);
  }

 private:
  template <class F>
  static asio::awaitable<std::invoke_result_t<F&>> Call(F work) {
    co_return work();
  }

  asio::thread_pool pool_;
};

}  // namespace example

#endif  // LFU_EXAMPLES_SERVER_WORKERS_H_
