// Keeps the stack shallow when callbacks use the cache, and so cause more callbacks.

#ifndef LFU_INTERNAL_SHARD_NESTING_H_
#define LFU_INTERNAL_SHARD_NESTING_H_

namespace lfu::internal {

// Marks the thread as reporting or destroying entries. A call made meanwhile reclaims only what it
// must. That can still be a chain as long as the cache, so past a depth the call that is reporting
// collects the notices of those inside it, and delivers them in a loop.
//
// Fibers may interleave on a thread, so nothing here assumes that scopes end in order.
class Nesting {
 public:
  Nesting() : counter_(depth_) { ++counter_; }
  Nesting(const Nesting&) = delete;
  Nesting& operator=(const Nesting&) = delete;
  ~Nesting() { --counter_; }

  static bool InCallback() { return depth_ != 0; }
  static bool IsDeep() { return depth_ >= kDeep; }

  // Offers, while it lives, to take the notices for one cache's listeners.
  class Collector {
   public:
    explicit Collector(const void* listeners)
        : listeners_(listeners), list_(collectors_), next_(list_) {
      list_ = this;
    }
    Collector(const Collector&) = delete;
    Collector& operator=(const Collector&) = delete;
    ~Collector() {
      Collector** link = &list_;
      while (*link != this) link = &(*link)->next_;
      *link = next_;
    }

    static Collector* For(const void* listeners) {
      Collector* collector = collectors_;
      while (collector && collector->listeners_ != listeners) collector = collector->next_;
      return collector;
    }

   private:
    const void* const listeners_;
    Collector*& list_;
    Collector* next_;
  };

 private:
  static constexpr int kDeep = 32;

  // They have no destructors, so they work while the thread exits.
  static inline thread_local int depth_ = 0;
  static inline thread_local Collector* collectors_ = nullptr;

  int& counter_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_NESTING_H_
