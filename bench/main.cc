// lfu-bench [PATTERN] [--benchmark_repetitions=N]
//
// Runs the tables whose names match the regular expression, or all of them.

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <iostream>
#include <regex>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "bench/footprint.h"
#include "bench/race.h"
#include "bench/subject.h"
#include "benchmark/benchmark.h"

namespace lfu::bench {
namespace {

constexpr std::size_t kCapacity = 131'072;
constexpr std::chrono::hours kLong(1);

std::vector<Contender> WithPeers(std::vector<Contender> ours, Payload payload = Payload::kWords) {
  for (auto* const peer : {HyperClock, RocksLru, LevelDb, Textbook}) ours.push_back(peer(payload));
  return ours;
}

std::vector<Contender> MainPolicies() {
  return {Lfu("lfu"), Lfu("adaptive", {.policy = Policy::kAdaptive})};
}

// Each feature alone, after the cache that uses none.
std::vector<Contender> Features() {
  using Word = std::uint64_t;
  return {Lfu("plain"),
          Lfu("lfu-fifo", {.policy = Policy::kLfuFifo}),
          Lfu("lru", {.policy = Policy::kLru}),
          Lfu("weigher", {.shards = 64, .weigher = [](Word, Word) { return 1; }}),
          Lfu("expire_after_write", {.expire_after_write = kLong}),
          Lfu("expire_after_access", {.expire_after_access = kLong}),
          Lfu("on_removal", {.on_removal = [](Word, Word, RemovalCause) {}})};
}

// Read, mixed and get-or-put.
void AddThreeMixes(std::vector<Race>& races, const std::string& group, Draw draw,
                   const std::vector<int>& threads, const std::vector<Contender>& contenders) {
  races.push_back(
      {group + "/read", Mix::kRead, draw, kCapacity, kCapacity / 2, threads, contenders});
  races.push_back(
      {group + "/mixed", Mix::kMixed, draw, kCapacity, kCapacity / 2, threads, contenders});
  races.push_back({group + "/get-or-put", Mix::kGetOrPut, draw, kCapacity, 16 * kCapacity, threads,
                   contenders});
}

std::vector<Race> Races() {
  const std::vector<int> all = {1, 2, 8};
  const std::vector<int> few = {1, 2};
  const std::vector<Contender> field = WithPeers({Lfu("lfu")});
  std::vector<Race> races;

  AddThreeMixes(races, "main", Draw::kZipf, all, WithPeers(MainPolicies()));
  races[0].contenders.push_back(UnlockedMap());
  AddThreeMixes(races, "strings", Draw::kZipf, all, WithPeers({LfuOfStrings()}, Payload::kStrings));
  AddThreeMixes(races, "uniform", Draw::kUniform, few, field);
  races.push_back({"hot-key", Mix::kRead, Draw::kInTurn, kCapacity, 1, few, field});

  // The Go library's three benchmarks go round 1,000 keys that all fit. The fourth evicts.
  const std::vector<Contender> duel = {Lfu("lfu"), Lfu("lfu, 64 shards", {.shards = 64}),
                                       Textbook(Payload::kWords)};
  races.push_back({"go/Put", Mix::kPut, Draw::kInTurn, 1000, 1000, all, duel});
  races.push_back({"go/Get", Mix::kRead, Draw::kInTurn, 1000, 1000, all, duel});
  races.push_back({"go/PutGet", Mix::kPutGet, Draw::kInTurn, 1000, 1000, all, duel});
  races.push_back({"go/Put, new keys", Mix::kPut, Draw::kInTurn, 1000, 1U << 23, all, duel});

  for (const std::size_t capacity : {1'000U, 100'000U, 1'000'000U, 10'000'000U}) {
    races.push_back({absl::StrCat("size/", capacity, "/mixed"), Mix::kMixed, Draw::kZipf, capacity,
                     capacity / 2, few, field});
  }
  races.push_back({"size/1000/get-or-put", Mix::kGetOrPut, Draw::kZipf, 1000, 16'000, few, field});

  AddThreeMixes(races, "features", Draw::kZipf, few, Features());
  const std::vector<Contender> calls = {
      Lfu("Get"), Lfu("Visit", {}, Call::kVisit), Lfu("GetOrLoad", {}, Call::kGetOrLoad),
      Lfu("GetOrLoad, refresh", {.refresh_after_write = kLong}, Call::kGetOrLoad),
      Lfu("GetMany", {}, Call::kGetMany)};
  races.push_back({"calls/small", Mix::kRead, Draw::kZipf, kCapacity, kCapacity / 2, {1}, calls});
  races.push_back({"calls/large", Mix::kRead, Draw::kUniform, 4'000'000, 4'000'000, {1}, calls});
  return races;
}

// Returns false if no table matches.
bool RunMatching(const std::regex& pattern) {
  std::ostringstream tables;
  const auto chosen = [&](const std::string& name) {
    const bool matches = std::regex_search(name, pattern);
    if (matches) std::cerr << "running " << name << "\n";
    return matches;
  };
  for (const Race& race : Races()) {
    if (chosen(race.name)) Run(race, tables);
  }
  if (chosen("memory")) ReportMemory("memory", WithPeers(MainPolicies()), tables);
  if (chosen("memory/features")) ReportMemory("memory/features", Features(), tables);
  if (chosen("growth")) ReportGrowth(WithPeers(MainPolicies()), tables);
  std::cout << tables.str();
  return !tables.str().empty();
}

}  // namespace
}  // namespace lfu::bench

int main(int argc, char** argv) {
  // Defaults go first, so that the user's flags override them.
  std::string repetitions = "--benchmark_repetitions=7";
  std::string interleave = "--benchmark_enable_random_interleaving=true";
  std::vector<char*> args(argv, argv + argc);
  args.insert(args.begin() + 1, {repetitions.data(), interleave.data()});
  int count = static_cast<int>(args.size());
  benchmark::Initialize(&count, args.data());

  std::cerr << "seed " << lfu::bench::kSeed << "\n";
  std::string pattern = count > 1 ? args[1] : benchmark::GetBenchmarkFilter();
  try {
    if (count <= 2 && lfu::bench::RunMatching(std::regex(pattern))) return 0;
  } catch (const std::regex_error& error) {
    std::cerr << "lfu-bench: " << error.what() << "\n";
  }
  std::cerr
      << "lfu-bench: give one pattern that matches a table, such as main, strings or memory\n";
  return 2;
}
