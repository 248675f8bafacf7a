// The loads that are under way, and the callers that wait for them.

#ifndef LFU_INTERNAL_SHARD_FLIGHTS_H_
#define LFU_INTERNAL_SHARD_FLIGHTS_H_

#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>

#include "lfu/internal/base/port.h"

namespace lfu::internal {

// Where callers wait for loads. One for each cache, touched only by loads that have waiters.
class LFU_EXPORT WaitingRoom {
 public:
  // The end of one load.
  struct Signal {
    explicit Signal(std::uintptr_t thread) : loader(thread) {}

    const std::uintptr_t loader;
    bool raised = false;
    std::condition_variable changed;
  };

  // Waits for the signal. Returns false at once if its loader is itself waiting, directly or
  // through others, for a load on this thread.
  bool Await(Signal& signal);

  void Raise(Signal& signal);

 private:
  struct Waiter;

  const Signal* AwaitedBy(std::uintptr_t thread) const;

  std::mutex mutex_;
  Waiter* waiters_ = nullptr;
};

// One shard's loads. Each lives on its loader's stack, and there are no more of them than
// threads and nested loaders, so a list will do. The shard's lock guards it.
template <class Keys>
class Flights {
 public:
  struct Flight {
    const typename Keys::Key& key;
    const std::uint32_t hash;
    const std::uintptr_t thread = ThisThread();

    // A write has won. The flight stays listed so that a self-load is still caught.
    bool discarded = false;

    std::shared_ptr<WaitingRoom::Signal> signal{};  // Made by the first waiter.
    Flight* next = nullptr;
  };

  explicit Flights(const Keys& keys) : keys_(keys) {}

  bool empty() const { return first_ == nullptr; }

  void Add(Flight& flight) noexcept {
    flight.next = first_;
    first_ = &flight;
  }

  void Remove(const Flight& flight) noexcept {
    Flight** link = &first_;
    while (*link != &flight) link = &(*link)->next;
    *link = flight.next;
  }

  // The load whose value would be stored for this key, or null.
  template <class P>
  Flight* Current(const P& probe, std::uint32_t hash) const {
    return Find(probe, hash, [](const Flight& flight) { return !flight.discarded; });
  }

  template <class P>
  bool OnThisThread(const P& probe, std::uint32_t hash) const {
    return Find(probe, hash, [](const Flight& f) { return f.thread == ThisThread(); }) != nullptr;
  }

  template <class P>
  void Discard(const P& probe, std::uint32_t hash) {
    if (Flight* flight = Current(probe, hash)) flight->discarded = true;
  }

  void DiscardAll() noexcept {
    for (Flight* flight = first_; flight; flight = flight->next) flight->discarded = true;
  }

 private:
  template <class P, class F>
  Flight* Find(const P& probe, std::uint32_t hash, F&& wanted) const {
    for (Flight* flight = first_; flight; flight = flight->next) {
      if (flight->hash == hash && wanted(*flight) && keys_.Equal(flight->key, probe)) return flight;
    }
    return nullptr;
  }

  Flight* first_ = nullptr;
  const Keys& keys_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SHARD_FLIGHTS_H_
