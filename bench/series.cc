#include "bench/series.h"

#include <algorithm>
#include <cstddef>
#include <optional>
#include <stdexcept>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "bench/grid.h"

namespace lfu::bench {
namespace {

using Role = Contender::Role;

// Empty if --caches left out every peer.
std::optional<double> RatioOf(const Score& score, Baseline baseline, Metric metric,
                              const Outcome& outcome) {
  if (baseline == Baseline::kFirstRow) return score.over[0];
  if (baseline == Baseline::kFirstCell) return score.figure / outcome.results[0].scores[0].figure;
  std::vector<double> ratios;
  for (std::size_t who = 0; who < outcome.results.size(); ++who) {
    if (outcome.results[who].role == Role::kPeer) ratios.push_back(score.over[who]);
  }
  if (ratios.empty()) return std::nullopt;
  const auto [least, most] = std::minmax_element(ratios.begin(), ratios.end());
  return metric == Metric::kSpeed ? *least : *most;
}

void AddRatios(Baseline baseline, Metric metric, const Outcome& outcome, Grid& grid) {
  const std::string& first = outcome.results[0].name;
  std::string base = baseline == Baseline::kBestPeer ? "the best peer" : first;
  if (baseline == Baseline::kFirstCell) absl::StrAppend(&base, " at ", outcome.threads[0]);
  for (const Result& result : outcome.results) {
    if (result.role != Role::kOurs) continue;
    if (baseline == Baseline::kFirstRow && result.name == first) continue;
    for (const Score& score : result.scores) {
      const std::optional<double> ratio = RatioOf(score, baseline, metric, outcome);
      if (!ratio) continue;
      grid.Add(absl::StrCat("**", result.name, " over ", base, "**"), outcome.race, *ratio, 2);
    }
  }
}

void Print(const Series& series, const std::vector<Outcome>& outcomes) {
  const std::string threads = absl::StrJoin(series.rules.threads, " / ");
  const auto corner = [&](const char* unit) {
    return absl::StrCat(series.name, ": ", unit, " at ", threads,
                        threads == "1" ? " thread" : " threads");
  };
  Grid figures(corner(series.rules.metric == Metric::kSpeed ? "M/s" : "p99.9, us,"));
  Grid hits(corner("hit ratio"));
  for (const Outcome& outcome : outcomes) {
    const bool missed =
        std::any_of(outcome.results.begin(), outcome.results.end(),
                    [](const Result& result) { return result.scores[0].hit_ratio < 0.9995; });
    for (const Result& result : outcome.results) {
      for (const Score& score : result.scores) {
        figures.Add(result.name, outcome.race, score.figure, score.figure < 10 ? 2 : 1);
        if (missed) hits.Add(result.name, outcome.race, score.hit_ratio, 3);
      }
    }
  }
  const auto add_ratios = [&](Baseline baseline) {
    for (const Outcome& outcome : outcomes)
      AddRatios(baseline, series.rules.metric, outcome, figures);
  };
  add_ratios(series.baseline);
  // Such ratios are between rounds, so a peer shows how much of a change is the machine's.
  if (series.baseline == Baseline::kFirstCell) add_ratios(Baseline::kBestPeer);
  figures.Print();
  if (series.rules.metric == Metric::kSpeed) hits.Print();
}

}  // namespace

std::vector<Contender> Chosen(const Plan& plan, std::vector<Contender> contenders) {
  const std::string names = absl::StrJoin(
      contenders, "; ", [](std::string* out, const Contender& each) { *out += each.name; });
  std::erase_if(contenders, [&](const Contender& each) { return !plan.wants_cache(each.name); });
  if (contenders.empty()) throw std::invalid_argument("--caches matches none of: " + names);
  return contenders;
}

std::vector<Outcome> Report(const Plan& plan, Series series) {
  Rules& rules = series.rules;
  if (!plan.threads.empty()) rules.threads = plan.threads;
  if (plan.heat.count() > 0) rules.heat = plan.heat;
  rules.heats = plan.HeatsOr(rules.heats);

  std::vector<Outcome> outcomes;
  for (Race& race : series.races) {
    const std::string column = race.name;
    race.name = absl::StrCat(series.name, "/", column);
    if (!plan.wants(race.name, series.tier)) continue;
    race.contenders = Chosen(plan, std::move(race.contenders));
    outcomes.push_back({column, rules.threads, Run(race, rules)});
  }
  Print(series, outcomes);
  return outcomes;
}

}  // namespace lfu::bench
