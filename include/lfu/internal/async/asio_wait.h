// One call of AsyncGetOrLoad, from its initiation until its handler is posted.

#ifndef LFU_INTERNAL_ASYNC_ASIO_WAIT_H_
#define LFU_INTERNAL_ASYNC_ASIO_WAIT_H_

#include <exception>
#include <memory>
#include <mutex>
#include <optional>
#include <type_traits>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "asio/associated_allocator.hpp"
#include "asio/associated_cancellation_slot.hpp"
#include "asio/associated_executor.hpp"
#include "asio/cancellation_type.hpp"
#include "asio/execution/context.hpp"
#include "asio/executor_work_guard.hpp"
#include "asio/post.hpp"
#include "asio/query.hpp"
#include "lfu/cache.h"
#include "lfu/internal/async/wait_list.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/load/outcome.h"

namespace lfu::internal {

template <class Executor>
asio::execution_context& ContextOf(const Executor& executor) {
  if constexpr (asio::can_query<Executor, asio::execution::context_t>::value) {
    return asio::query(executor, asio::execution::context);
  } else {
    return executor.context();
  }
}

// A handler with its result, to run on its executor.
template <class Handler, class V>
struct AsioDelivery {
  using allocator_type = asio::associated_allocator_t<Handler>;
  allocator_type get_allocator() const noexcept { return asio::get_associated_allocator(handler); }

  void operator()() {
    // Only here: a slot is not safe from the thread that finished the load.
    auto slot = asio::get_associated_cancellation_slot(handler);
    if (slot.is_connected()) slot.clear();
    std::move(handler)(std::move(result));
  }

  Handler handler;
  absl::StatusOr<V> result;
};

template <class Handler, class V>
class AsioWait final : public WaitList::Wait {
 public:
  template <class Cache, class Key, class Start>
  static void Begin(Handler handler, Cache& cache, const Key& key, Start&& start) {
    auto slot = asio::get_associated_cancellation_slot(handler);
    const auto wait = std::make_shared<AsioWait>(std::move(handler));
    // Before the lookup, after which the handler may already be running on another thread.
    if (slot.is_connected()) {
      slot.assign([wait](asio::cancellation_type type) {
        if (type != asio::cancellation_type::none) wait->Cancel();
      });
    }
    if (!wait->list_->Add(wait)) return wait->Abandon();

    const std::exception_ptr thrown = Capture([&] {
      wait->Hold(cache.GetOrLoadAsync(key, std::forward<Start>(start),
                                      [wait](absl::StatusOr<V> result) { wait->Finish(result); }));
    });
    if (!thrown) return;
    // The handler has been consumed, so a coroutine is no longer there to catch an exception.
    absl::StatusOr<V> failure = ToStatus(thrown);
    wait->Finish(failure);
  }

  explicit AsioWait(Handler&& handler)
      : work_(std::in_place, asio::get_associated_executor(handler)),
        handler_(std::in_place, std::move(handler)),
        list_(asio::use_service<WaitService>(ContextOf(work_->get_executor())).list()) {}

 private:
  void Finish(absl::StatusOr<V>& result) {
    list_->Complete(*this, [&] {
      EndWait();
      const auto work = *std::exchange(work_, std::nullopt);
      AsioDelivery<Handler, V> delivery{std::move(*handler_), std::move(result)};
      handler_.reset();
      asio::post(work.get_executor(), std::move(delivery));
    });
  }

  // Cancelling also keeps the cache from ever handing the load to this wait's `start`.
  void Abandon() override {
    Cancel();
    handler_.reset();
    work_.reset();
  }

  void Cancel() { EndWait().Cancel(); }

  // The wait can end before GetOrLoadAsync has returned its ticket.
  void Hold(Ticket ticket) {
    std::unique_lock lock(mutex_);
    if (ended_) {
      lock.unlock();
      ticket.Cancel();
    } else {
      ticket_ = std::move(ticket);
    }
  }

  // Gives up the ticket, through which this wait may own itself.
  Ticket EndWait() {
    const std::lock_guard lock(mutex_);
    ended_ = true;
    return std::exchange(ticket_, Ticket());
  }

  // These two belong to whoever takes the wait off the list.
  std::optional<asio::executor_work_guard<asio::associated_executor_t<Handler>>> work_;
  std::optional<Handler> handler_;
  const std::shared_ptr<WaitList> list_;

  std::mutex mutex_;  // Guards the rest.
  Ticket ticket_;
  bool ended_ = false;
};

template <class Cache, class V>
struct AsioInitiation {
  template <class Handler, class Key, class Start>
  void operator()(Handler&& handler, Key&& key, Start&& start) const {
    // Rvalues may lie in a coroutine's frame, which another thread can destroy as soon as the
    // handler is posted, while `start` is still running. For lvalues, these are references.
    const Key own_key(std::forward<Key>(key));
    Start own_start(std::forward<Start>(start));
    AsioWait<std::decay_t<Handler>, V>::Begin(std::forward<Handler>(handler), *cache, own_key,
                                              std::forward<Start>(own_start));
  }

  Cache* cache;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_ASYNC_ASIO_WAIT_H_
