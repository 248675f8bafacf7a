// The results of a simulation, and the forms in which they are shown.

#ifndef LFU_TOOLS_SIM_REPORT_H_
#define LFU_TOOLS_SIM_REPORT_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "tools/sim/replay.h"
#include "tools/trace/trace.h"

namespace lfu::sim {

enum class Measure { kRequests, kBytes };

struct Curve {
  Contender contender;
  std::vector<Misses> misses;  // One for each capacity.
};

struct Report {
  const trace::Trace& trace;
  std::string trace_name;  // Printable.
  MissCost miss_cost;
  std::vector<std::uint64_t> capacities;
  std::vector<Curve> curves;

  bool Sized() const { return !trace.sizes.empty(); }

  bool HasOptimal() const {
    return std::any_of(curves.begin(), curves.end(),
                       [](const Curve& curve) { return !curve.contender.policy; });
  }

  double Ratio(Misses misses, Measure measure) const {
    const bool bytes = measure == Measure::kBytes;
    const std::uint64_t total = bytes ? trace.total_bytes : trace.requests;
    if (total == 0) return 0;
    return static_cast<double>(bytes ? misses.bytes : misses.requests) / static_cast<double>(total);
  }
};

inline constexpr const char* kSizedOptimalCaveat =
    "With sizes, \"optimal\" evicts what is needed furthest ahead. That is a yardstick, not a "
    "bound.";

std::string RenderCsv(const Report& report);

// The miss ratios as a table, and which policy to pick.
std::string RenderTable(const Report& report);

// The miss-ratio curves as an SVG document.
std::string RenderPlot(const Report& report);

}  // namespace lfu::sim

#endif  // LFU_TOOLS_SIM_REPORT_H_
