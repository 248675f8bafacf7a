// Ties waits to the life of an Asio execution context.
//
// A load can finish on any thread at any time, even while the context that its handler belongs to
// is being destroyed. So each wait is listed with its context, and is taken off the list once: to
// be completed, which holds up the context's destruction until the handler is posted, or by that
// destruction, which drops the handler while the context is still whole.

#ifndef LFU_INTERNAL_ASYNC_WAIT_LIST_H_
#define LFU_INTERNAL_ASYNC_WAIT_LIST_H_

#include <condition_variable>
#include <cstddef>
#include <list>
#include <memory>
#include <mutex>
#include <utility>

#include "asio/execution_context.hpp"

namespace lfu::internal {

// The waits of one context. They share it, so it may outlive the context.
class WaitList {
 public:
  class Wait {
   public:
    virtual ~Wait() = default;

    // Lets go of all that refers to the context.
    virtual void Abandon() = 0;

   private:
    friend WaitList;
    std::list<std::shared_ptr<Wait>>::iterator place_;
    bool listed_ = false;
  };

  // False if the context is being destroyed.
  bool Add(const std::shared_ptr<Wait>& wait) {
    const std::lock_guard lock(mutex_);
    if (closed_) return false;
    wait->place_ = waits_.insert(waits_.end(), wait);
    wait->listed_ = true;
    return true;
  }

  // If `wait` is listed, takes it off and calls `complete`, with no lock held and the context
  // alive. The caller must share in owning `wait`.
  template <class F>
  void Complete(Wait& wait, const F& complete) {
    {
      const std::lock_guard lock(mutex_);
      if (closed_ || !std::exchange(wait.listed_, false)) return;
      waits_.erase(wait.place_);
      ++completing_;
    }
    const Completing guard{*this};
    complete();
  }

  void Close() {
    {
      std::unique_lock lock(mutex_);
      closed_ = true;
      none_completing_.wait(lock, [this] { return completing_ == 0; });
    }
    // Nobody else touches the list now. No lock is held, as a handler's destructor can do anything.
    for (; !waits_.empty(); waits_.pop_front()) waits_.front()->Abandon();
  }

 private:
  struct Completing {
    ~Completing() {
      const std::lock_guard lock(list.mutex_);
      if (--list.completing_ == 0) list.none_completing_.notify_all();
    }
    WaitList& list;
  };

  std::mutex mutex_;
  std::condition_variable none_completing_;
  std::list<std::shared_ptr<Wait>> waits_;
  std::size_t completing_ = 0;
  bool closed_ = false;
};

// Asio makes one for each context that asks, and shuts it down before destroying anything.
class WaitService final : public asio::execution_context::service {
 public:
  static inline asio::execution_context::id id;

  explicit WaitService(asio::execution_context& context) : service(context) {}

  const std::shared_ptr<WaitList>& list() const { return list_; }

 private:
  void shutdown() override { list_->Close(); }

  const std::shared_ptr<WaitList> list_ = std::make_shared<WaitList>();
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_ASYNC_WAIT_LIST_H_
