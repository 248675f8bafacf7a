// Decides whether what the calls on one key saw could have happened one call at a time.
//
// Linearizability is local (Herlihy and Wing, 1990), so each key is checked alone. A call that
// touches several keys, by evicting or sweeping, gives an event to each.

#ifndef LFU_TEST_TRUST_HISTORY_H_
#define LFU_TEST_TRUST_HISTORY_H_

#include <cstdint>
#include <string>
#include <vector>

namespace lfu::test {

// One atomic step of a call. Values are unique, and 0 is no value.
struct Event {
  enum Kind {
    kPeek,       // Saw the value `seen`.
    kHit,        // The same, and counted a use of it.
    kPresence,   // Saw an entry if `seen` is 1, and none if it is 0.
    kFrequency,  // Saw the frequency `seen`.
    kWrite,      // Replaced `seen` with `written`, and discarded any load.
    kEvict,      // A callback reported `seen` as evicted.
    kLoadBegin,  // Missed, and began to load `written`.
    kLoadEnd,    // Finished loading `seen`, and stored it if that is also `written`.
    kShare,      // GetOrLoad returned `seen` without running its loader.
  };

  Kind kind;
  std::uint64_t seen = 0;
  std::uint64_t written = 0;

  // It took effect between these times.
  int begin = 0;
  int end = 0;
};

// The key starts absent. At most 63 events.
bool IsLinearizable(const std::vector<Event>& history);

std::string Describe(const std::vector<Event>& history);

}  // namespace lfu::test

#endif  // LFU_TEST_TRUST_HISTORY_H_
