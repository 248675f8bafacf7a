#ifndef LFU_TOOLS_SIM_FLAGS_H_
#define LFU_TOOLS_SIM_FLAGS_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "lfu/options.h"
#include "tools/sim/replay.h"
#include "tools/trace/trace.h"

namespace lfu::sim {

struct Flags {
  std::string help;  // If set, print it and do nothing else.
  std::vector<std::string> trace_paths;
  trace::ReadOptions read;
  std::vector<Contender> contenders;      // In the order given, without repeats.
  std::vector<std::uint64_t> capacities;  // Likewise. Empty leaves the choice to us.
  std::size_t shards = 1;
  MissCost miss_cost = MissCost::kEqual;
  std::string plot_path;
  bool csv = false;
};

// An error's message is one line.
absl::StatusOr<Flags> ParseFlags(int argc, const char* const* argv);

}  // namespace lfu::sim

#endif  // LFU_TOOLS_SIM_FLAGS_H_
