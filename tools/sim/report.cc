#include "tools/sim/report.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "tools/sim/units.h"

namespace lfu::sim {
namespace {

std::string Summary(const Report& report) {
  const trace::Trace& trace = report.trace;
  std::string text =
      absl::StrFormat("%s (%s): %s requests for %s keys", report.trace_name,
                      std::string(trace::FormatName(trace.format)), FormatCount(trace.keys.size()),
                      FormatCount(trace.distinct_keys));
  if (report.Sized()) absl::StrAppend(&text, " that hold ", FormatBytes(trace.distinct_bytes));
  return text + "\n";
}

std::string RatioTable(const Report& report, Measure measure) {
  std::string text = measure == Measure::kBytes ? "\nByte miss ratio\n" : "\nMiss ratio\n";
  absl::StrAppendFormat(&text, "%13s", "capacity");
  for (const Curve& curve : report.curves) {
    absl::StrAppendFormat(&text, "%10s", curve.contender.Name());
  }
  for (std::size_t i = 0; i < report.capacities.size(); ++i) {
    absl::StrAppendFormat(&text, "\n%13s", FormatCapacity(report.capacities[i], report.Sized()));
    for (const Curve& curve : report.curves) {
      absl::StrAppendFormat(&text, "%9.2f%%", 100 * report.Ratio(curve.misses[i], measure));
    }
  }
  return text + "\n";
}

// A geometric mean, so that the smallest capacity, with the most misses, does not decide alone.
double MeanMisses(const Curve& curve, Measure measure) {
  double log_sum = 0;
  for (const Misses& misses : curve.misses) {
    const std::uint64_t count = measure == Measure::kBytes ? misses.bytes : misses.requests;
    log_sum += std::log(static_cast<double>(std::max<std::uint64_t>(count, 1)));
  }
  return std::exp(log_sum / static_cast<double>(curve.misses.size()));
}

struct Rank {
  Contender contender;
  double misses;
};

// The library's policies, best first. Ties go in the order of Policy, which starts at the default.
std::vector<Rank> RankPolicies(const Report& report, Measure measure) {
  std::vector<Rank> ranks;
  for (const Curve& curve : report.curves) {
    if (curve.contender.policy) ranks.push_back({curve.contender, MeanMisses(curve, measure)});
  }
  std::sort(ranks.begin(), ranks.end(), [](const Rank& a, const Rank& b) {
    return a.misses != b.misses ? a.misses < b.misses : *a.contender.policy < *b.contender.policy;
  });
  return ranks;
}

std::string Margin(const std::vector<Rank>& ranks, const char* what) {
  const double saving = 100 * (1 - ranks[0].misses / ranks[1].misses);
  const std::string second = ranks[1].contender.Name();
  if (saving < 0.05) return absl::StrCat(", though ", second, " does as well.\n");
  return absl::StrFormat(": it misses %.1f%% fewer %s than the next best, %s.\n", saving, what,
                         second);
}

std::string Advice(const Report& report) {
  const std::vector<Rank> ranks = RankPolicies(report, Measure::kRequests);
  if (ranks.size() < 2) return "";
  std::string text = "\nPick " + ranks[0].contender.Name() + Margin(ranks, "requests");
  const std::vector<Rank> by_bytes = RankPolicies(report, Measure::kBytes);
  if (report.Sized() && by_bytes[0].contender != ranks[0].contender) {
    text +=
        "If bytes matter more, pick " + by_bytes[0].contender.Name() + Margin(by_bytes, "bytes");
  }
  return text;
}

}  // namespace

std::string RenderCsv(const Report& report) {
  std::string text = "policy,capacity,requests,misses,miss_ratio";
  text += report.Sized() ? ",byte_miss_ratio\n" : "\n";
  for (const Curve& curve : report.curves) {
    for (std::size_t i = 0; i < report.capacities.size(); ++i) {
      const Misses misses = curve.misses[i];
      absl::StrAppendFormat(&text, "%s,%d,%d,%d,%.6f", curve.contender.Name(), report.capacities[i],
                            report.trace.keys.size(), misses.requests,
                            report.Ratio(misses, Measure::kRequests));
      if (report.Sized()) {
        absl::StrAppendFormat(&text, ",%.6f", report.Ratio(misses, Measure::kBytes));
      }
      text += '\n';
    }
  }
  return text;
}

std::string RenderTable(const Report& report) {
  std::string text = Summary(report) + RatioTable(report, Measure::kRequests);
  if (report.Sized()) text += RatioTable(report, Measure::kBytes);
  return text + Advice(report);
}

}  // namespace lfu::sim
