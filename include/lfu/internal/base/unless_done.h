#ifndef LFU_INTERNAL_BASE_UNLESS_DONE_H_
#define LFU_INTERNAL_BASE_UNLESS_DONE_H_

#include <utility>

namespace lfu::internal {

// Calls a function if its scope ends before Done. Unlike a catch, it sees a thread's cancellation.
template <class F>
class UnlessDone {
 public:
  explicit UnlessDone(F f) : f_(std::move(f)) {}
  UnlessDone(const UnlessDone&) = delete;
  UnlessDone& operator=(const UnlessDone&) = delete;
  ~UnlessDone() {
    if (!done_) f_();
  }

  void Done() { done_ = true; }

 private:
  F f_;
  bool done_ = false;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_BASE_UNLESS_DONE_H_
