// Replays a trace from an empty cache: get each key, and put it on a miss. A trace's writes
// and deletes change the cache, but are neither hits nor misses.

#ifndef LFU_TOOLS_SIM_REPLAY_H_
#define LFU_TOOLS_SIM_REPLAY_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "lfu/options.h"
#include "tools/common/policy_names.h"
#include "tools/trace/trace.h"

namespace lfu::sim {

// One of the library's policies, or Belady's algorithm.
struct Contender {
  std::optional<Policy> policy;

  std::string Name() const { return std::string(policy ? tools::PolicyName(*policy) : "optimal"); }
  bool operator==(const Contender&) const = default;
};

struct Misses {
  std::uint64_t requests = 0;
  std::uint64_t bytes = 0;
};

class Replayer {
 public:
  // Called now and then with the number of steps replayed so far.
  using Progress = std::function<void(std::size_t)>;

  // `trace` must outlive this. If it has sizes, capacities are bytes.
  Replayer(const trace::Trace& trace, std::size_t shards, MissCost miss_cost)
      : trace_(trace), shards_(shards), miss_cost_(miss_cost) {}

  Misses Run(Contender contender, std::uint64_t capacity, const Progress& progress);

 private:
  const trace::Trace& trace_;
  std::size_t shards_;
  MissCost miss_cost_;
  std::vector<std::uint32_t> next_use_;  // Built for the first run that needs it.
};

}  // namespace lfu::sim

#endif  // LFU_TOOLS_SIM_REPLAY_H_
