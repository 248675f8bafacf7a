#ifndef LFU_INTERNAL_BASE_QUEUE_COUNT_H_
#define LFU_INTERNAL_BASE_QUEUE_COUNT_H_

#include <cstdint>

#include "lfu/internal/base/backoff.h"
#include "lfu/internal/base/relaxed.h"

namespace lfu::internal {

// Counts the threads that wait for a lock, so that another can let them go first. A mutex is not
// fair: whoever has just released it nearly always wins it again.
class QueueCount {
 public:
  // Counts this thread as waiting, for as long as it lives.
  class Member {
   public:
    explicit Member(QueueCount& queue) : queue_(queue) { queue.came_.FetchAdd(1); }
    Member(const Member&) = delete;
    Member& operator=(const Member&) = delete;
    ~Member() { queue_.went_.FetchAdd(1); }

   private:
    QueueCount& queue_;
  };

  bool empty() const { return came_.Load() == went_.Load(); }

  // Waits until one has had its turn, if any is waiting.
  void AwaitOne() const {
    const std::uint32_t went = went_.Load();
    for (Backoff backoff; came_.Load() != went && went_.Load() == went;) backoff.Wait();
  }

  // Waits until as many have had their turn as are waiting now, but not so long that it must sleep.
  void AwaitThoseAhead() const {
    const std::uint32_t came = came_.Load();
    for (Backoff backoff; static_cast<std::int32_t>(went_.Load() - came) < 0; backoff.Wait()) {
      if (backoff.exhausted()) break;
    }
  }

 private:
  // Relaxed: they only decide who goes first, and the lock does the excluding.
  Relaxed<std::uint32_t> came_;
  Relaxed<std::uint32_t> went_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_BASE_QUEUE_COUNT_H_
