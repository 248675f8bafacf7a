// What lfu::Await returns.
//
// The lookup is made in await_ready, so a result that is there at once never suspends the
// coroutine, and a loop of them cannot grow the stack. Otherwise `done` and await_suspend race, and
// the second to arrive carries the coroutine on.

#ifndef LFU_INTERNAL_ASYNC_AWAITER_H_
#define LFU_INTERNAL_ASYNC_AWAITER_H_

#include <atomic>
#include <coroutine>
#include <exception>
#include <optional>
#include <utility>

#include "absl/status/statusor.h"
#include "lfu/cache.h"
#include "lfu/internal/base/port.h"

namespace lfu::internal {

// Key and Start are references for lvalues.
template <class Cache, class V, class Key, class Start>
class Awaiter {
 public:
  Awaiter(Cache& cache, Key&& key, Start&& start)
      : cache_(cache), key_(std::forward<Key>(key)), start_(std::forward<Start>(start)) {}

  // For task types that wrap what they await. `other` must not have been awaited.
  Awaiter(Awaiter&& other) noexcept
      : Awaiter(other.cache_, std::forward<Key>(other.key_), std::forward<Start>(other.start_)) {}
  Awaiter& operator=(Awaiter&&) = delete;

  [[gnu::flatten]] LFU_INLINE ~Awaiter() {
    if (!wait_ || state_.load(std::memory_order_acquire) != State::kSuspended) return;
    state_.store(State::kAbandoned, std::memory_order_release);
    wait_->ticket.Cancel();
  }

  LFU_INLINE bool await_ready() {
    Done done(*this);
    Ticket ticket;
    std::exception_ptr thrown = Capture([&]() LFU_INLINE {
      ticket = cache_.GetOrLoadAsync(key_, std::forward<Start>(start_), std::move(done));
    });
    if (!done.was_moved()) [[likely]] {  // NOLINT(bugprone-use-after-move): that is the question.
      if (thrown) std::rethrow_exception(thrown);
      return true;
    }
    // Even an exception has to wait for `done`, which another thread may be about to call.
    wait_.emplace(std::move(ticket), std::move(thrown));
    return state_.load(std::memory_order_acquire) == State::kDone;
  }

  bool await_suspend(std::coroutine_handle<> coroutine) noexcept {
    coroutine_ = coroutine;
    State running = State::kRunning;
    return state_.compare_exchange_strong(running, State::kSuspended, std::memory_order_acq_rel);
  }

  [[gnu::flatten]] LFU_INLINE absl::StatusOr<V> await_resume() {
    if (wait_ && wait_->thrown) std::rethrow_exception(wait_->thrown);
    if (result_->ok()) [[likely]]
      return absl::StatusOr<V>(kAsValue, *std::move(*result_));
    return std::move(*result_);
  }

 private:
  enum class State : unsigned char { kRunning, kSuspended, kAbandoned, kDone };

  // The cache calls this in place on a hit, which then needs no atomic operation. Otherwise it
  // keeps one that it has moved, and either calls that or, having thrown, drops it.
  class Done {
   public:
    explicit Done(Awaiter& awaiter) : awaiter_(&awaiter) {}
    Done(Done&& other) noexcept : awaiter_(std::exchange(other.awaiter_, nullptr)), kept_(true) {}
    Done& operator=(Done&&) = delete;
    LFU_INLINE ~Done() {
      if (kept_ && awaiter_) awaiter_->Arrive();
    }

    bool was_moved() const { return awaiter_ == nullptr; }

    [[gnu::flatten]] LFU_INLINE void operator()(absl::StatusOr<V>&& result) {
      awaiter_->result_.emplace(std::move(result));
      if (kept_) std::exchange(awaiter_, nullptr)->Arrive();
    }

   private:
    Awaiter* awaiter_;
    bool kept_ = false;
  };

  // What a hit does without.
  struct Wait {
    Wait(Ticket its_ticket, std::exception_ptr its_thrown)
        : ticket(std::move(its_ticket)), thrown(std::move(its_thrown)) {}
    Ticket ticket;
    std::exception_ptr thrown;
  };

  void Arrive() {
    if (state_.exchange(State::kDone, std::memory_order_acq_rel) == State::kSuspended) {
      coroutine_.resume();
    }
  }

  Cache& cache_;
  Key key_;
  Start start_;
  std::atomic<State> state_ = State::kRunning;
  std::optional<absl::StatusOr<V>> result_;
  std::optional<Wait> wait_;
  std::coroutine_handle<> coroutine_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_ASYNC_AWAITER_H_
