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
  std::string text = absl::StrFormat("%s (%s): %s requests for %s keys", report.trace_name,
                                     trace::FormatName(trace.format), FormatCount(trace.requests),
                                     FormatCount(trace.distinct_keys));
  if (report.Sized()) absl::StrAppend(&text, " that hold ", FormatBytes(trace.distinct_bytes));
  if (!trace.ops.empty()) {
    const auto count = [&](trace::Op op, const char* noun) {
      const auto steps = std::count(trace.ops.begin(), trace.ops.end(), op);
      return FormatCount(static_cast<std::uint64_t>(steps)) + noun + (steps == 1 ? "" : "s");
    };
    absl::StrAppend(&text, ", with ", count(trace::Op::kWrite, " write"), " and ",
                    count(trace::Op::kDelete, " delete"));
  }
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

const char* Noun(Measure measure) { return measure == Measure::kBytes ? "bytes" : "requests"; }

// The best of `ranks`, and by how much.
std::string Verdict(const std::vector<Rank>& ranks, Measure measure) {
  const double saving = 100 * (1 - ranks[0].misses / ranks[1].misses);
  const std::string first = ranks[0].contender.Name();
  const std::string second = ranks[1].contender.Name();
  if (saving < 0.05) {
    return absl::StrCat(first, ", though ", second, " misses as few ", Noun(measure), ".\n");
  }
  return absl::StrFormat("%s: it misses %.1f%% fewer %s than the next best, %s.\n", first, saving,
                         Noun(measure), second);
}

std::string Advice(const Report& report) {
  const bool by_weight = report.miss_cost == MissCost::kByWeight;
  const Measure chosen = by_weight ? Measure::kBytes : Measure::kRequests;
  const Measure other = by_weight ? Measure::kRequests : Measure::kBytes;
  const std::vector<Rank> ranks = RankPolicies(report, chosen);
  if (ranks.size() < 2) return "";
  std::string text = "\nPick " + Verdict(ranks, chosen);
  if (!report.Sized()) return text;
  absl::StrAppend(&text, "That goes by ", Noun(chosen), " missed. --miss-cost ",
                  by_weight ? "equal" : "by-weight", " goes by ", Noun(other),
                  ", and tunes adaptive for them.\n");
  const std::vector<Rank> by_other = RankPolicies(report, other);
  if (by_other[0].contender != ranks[0].contender) {
    absl::StrAppend(&text, "If ", Noun(other), " matter more, pick ", Verdict(by_other, other));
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
                            report.trace.requests, misses.requests,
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
