#include "test/trust/history.h"

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <set>

namespace lfu::test {
namespace {

// The sequential model of one key.
struct State {
  bool operator==(const State&) const = default;

  std::uint64_t value = 0;
  std::uint64_t frequency = 0;
  std::uint64_t loading = 0;  // What the load that would be stored will give.
};

// The states that `event` can lead to. None if it cannot happen now.
std::vector<State> Step(const State& state, const Event& event) {
  const auto only_if = [](bool possible, const State& next) {
    return possible ? std::vector{next} : std::vector<State>();
  };
  const bool matches = state.value == event.seen;
  const State used{state.value, state.value != 0 ? state.frequency + 1 : 0, state.loading};
  switch (event.kind) {
    case Event::kPeek:
      return only_if(matches, state);
    case Event::kHit:
      return only_if(matches, used);
    case Event::kPresence:
      return only_if((state.value != 0) == (event.seen != 0), state);
    case Event::kFrequency:
      return only_if(state.frequency == event.seen, state);
    case Event::kWrite:
      return only_if(matches, {event.written, event.written != 0 ? state.frequency + 1 : 0, 0});
    case Event::kEvict:
      return only_if(matches, {0, 0, state.loading});
    case Event::kLoadBegin:
      return only_if(state == State{}, {0, 0, event.written});
    case Event::kLoadEnd:
      if (state.loading != event.seen) return only_if(event.written == 0, state);
      return only_if(event.written != 0, {event.written, 1, 0});
    case Event::kShare:
      // A hit, or a value stored just after the miss, or a wait for the load.
      return matches ? std::vector{used, state} : only_if(state.loading == event.seen, state);
  }
  return {};
}

// Wing and Gong's search: try each event that no other pending one ended before.
class Search {
 public:
  explicit Search(const std::vector<Event>& history) : history_(history) {}

  bool Completes(std::uint64_t pending, const State& state) {
    if (pending == 0) return true;
    if (!tried_.insert({pending, state.value, state.frequency, state.loading}).second) return false;
    int first_end = std::numeric_limits<int>::max();
    for (std::size_t i = 0; i < history_.size(); ++i) {
      if ((pending >> i & 1) != 0) first_end = std::min(first_end, history_[i].end);
    }
    for (std::size_t i = 0; i < history_.size(); ++i) {
      if ((pending >> i & 1) == 0 || history_[i].begin > first_end) continue;
      for (const State& next : Step(state, history_[i])) {
        if (Completes(pending ^ std::uint64_t{1} << i, next)) return true;
      }
    }
    return false;
  }

 private:
  const std::vector<Event>& history_;
  std::set<std::array<std::uint64_t, 4>> tried_;
};

}  // namespace

bool IsLinearizable(const std::vector<Event>& history) {
  return Search(history).Completes((std::uint64_t{1} << history.size()) - 1, {});
}

std::string Describe(const std::vector<Event>& history) {
  constexpr std::array kNames = {"peek",  "hit",        "presence", "frequency", "write",
                                 "evict", "load-begin", "load-end", "share"};
  std::string text;
  for (const Event& event : history) {
    text += "\n  " + std::to_string(event.begin) + " to " + std::to_string(event.end) + ": " +
            kNames.at(event.kind) + ", saw " + std::to_string(event.seen) + ", wrote " +
            std::to_string(event.written);
  }
  return text;
}

}  // namespace lfu::test
