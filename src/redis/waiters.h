#ifndef LFU_SRC_REDIS_WAITERS_H_
#define LFU_SRC_REDIS_WAITERS_H_

#include <condition_variable>
#include <map>
#include <mutex>
#include <string_view>

#include "lfu/options.h"

namespace lfu::redis::internal {

// The threads that wait for a key or its lease to change.
class Waiters {
 public:
  // Remembers any wake-up from its construction on. `key` must outlive it.
  class Watch {
   public:
    Watch(Waiters& waiters, std::string_view key) : waiters_(waiters) {
      const std::lock_guard lock(waiters_.mutex_);
      place_ = waiters_.watches_.emplace(key, this);
    }
    Watch(const Watch&) = delete;
    Watch& operator=(const Watch&) = delete;

    ~Watch() {
      const std::lock_guard lock(waiters_.mutex_);
      waiters_.watches_.erase(place_);
    }

    // Returns true if it has been woken.
    bool WaitUntil(TimePoint deadline) {
      std::unique_lock lock(waiters_.mutex_);
      return changed_.wait_until(lock, deadline, [this] { return woken_; });
    }

   private:
    friend Waiters;

    void Wake() {
      woken_ = true;
      changed_.notify_one();
    }

    Waiters& waiters_;
    std::multimap<std::string_view, Watch*>::iterator place_;
    std::condition_variable changed_;
    bool woken_ = false;
  };

  void Wake(std::string_view key) {
    const std::lock_guard lock(mutex_);
    for (auto [at, end] = watches_.equal_range(key); at != end; ++at) at->second->Wake();
  }

  void WakeAll() {
    const std::lock_guard lock(mutex_);
    for (const auto& [key, watch] : watches_) watch->Wake();
  }

 private:
  std::mutex mutex_;
  std::multimap<std::string_view, Watch*> watches_;
};

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_WAITERS_H_
