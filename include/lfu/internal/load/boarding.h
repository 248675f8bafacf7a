// How a caller that has missed a key, or found it due for a refresh, joins its load or lists one.

#ifndef LFU_INTERNAL_LOAD_BOARDING_H_
#define LFU_INTERNAL_LOAD_BOARDING_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <type_traits>
#include <utility>

#include "lfu/internal/base/port.h"
#include "lfu/internal/shard/flights.h"

namespace lfu::internal {

template <class Core>
using FlightPtr = std::shared_ptr<Flight<typename Core::Key>>;

// A thread keeps its last flight for its next miss, which then allocates nothing. That is only for
// keys that can be left lying there unnoticed.
template <class Core>
class SpareFlight {
  using K = typename Core::Key;

 public:
  template <class P>
  LFU_INLINE static FlightPtr<Core> TakeOrMake(Core& core, const P& probe) {
    if constexpr (kKept) {
      if (auto* const pocket = core.context().lanes.Pocket(); pocket && *pocket) [[likely]] {
        auto flight = std::static_pointer_cast<Flight<K>>(std::move(*pocket));
        if constexpr (Core::Keys::kText) {
          // Not assign(), which is several times as long for the sake of texts that overlap.
          if (flight->key.size() != probe.size()) flight->key.resize(probe.size());
          probe.copy(flight->key.data(), probe.size());
        } else {
          flight->key = static_cast<K>(probe);
        }
        flight->overwritten = false;
        return flight;
      }
    }
    return std::make_shared<Flight<K>>(std::in_place, probe);
  }

  // The flight has ended, and nobody else has known of it.
  LFU_INLINE static void Keep(Core& core, FlightPtr<Core>& flight) noexcept {
    if constexpr (Core::Keys::kText) {
      if (flight->key.size() > kLongestKept) return;
    }
    if constexpr (kKept) {
      if (auto* const pocket = core.context().lanes.Pocket()) *pocket = std::move(flight);
    }
  }

 private:
  static constexpr bool kKept = Core::Keys::kText || std::is_scalar_v<K>;
  static constexpr std::size_t kLongestKept = 256;
};

// Lists a flight that this thread is to lead. Requires access to `flights`.
template <class Core, class P>
LFU_INLINE inline FlightPtr<Core> ListFlight(Core& core, Flights<typename Core::Keys>& flights,
                                             const P& probe, std::uint32_t hash, bool is_refresh) {
  FlightPtr<Core> flight = SpareFlight<Core>::TakeOrMake(core, probe);
  flight->hash = hash;
  flight->is_refresh = is_refresh;
  flight->thread.Store(ThisThread());
  flights.Add(*flight);
  return flight;
}

enum class Role {
  kServed,    // The old value will do, since the key is being reloaded.
  kCircular,  // This thread is inside the key's loader, or one that it waits for.
  kWaiter,
  kLeader,
};

// A thread that blocks finds a circle of waits when it does so. Before then it must not look: a
// batch holds flights that others wait for, and will have ended them by that time.
enum class Waits { kByBlocking, kByCallback };

// Requires the read guard under which the key was looked up, so that no write comes between. Sets
// `flight` for a leader, who must end it, and for a waiter, who is what `make_waiter()` returns.
template <Waits kWaits, class Core, class Guard, class P, class F>
LFU_INLINE inline Role Board(Core& core, const Guard& guard, const P& probe, std::uint32_t hash,
                             bool has_value, FlightPtr<Core>& flight, F&& make_waiter) {
  return guard.WithFlights([&](Flights<typename Core::Keys>& flights) LFU_INLINE {
    const auto [current, on_this_thread] = flights.Find(core.keys(), probe, hash);
    if (!current && !on_this_thread) [[likely]] {
      flight = ListFlight(core, flights, probe, hash, has_value);
      return Role::kLeader;
    }
    if (has_value) return Role::kServed;
    if (on_this_thread ||
        (kWaits == Waits::kByCallback && core.loading().room.WaitsForThisThread(current->thread))) {
      return Role::kCircular;
    }
    current->waiters.Push(make_waiter());
    current->is_shared.Store(true);
    flight = current->shared_from_this();
    return Role::kWaiter;
  });
}

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_LOAD_BOARDING_H_
