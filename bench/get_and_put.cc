// The tables of caches that are only asked to get and put, and of what each feature adds.

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "bench/footprint.h"
#include "bench/ours.h"
#include "bench/peers.h"
#include "bench/series.h"
#include "bench/serving/contenders.h"
#include "bench/tables.h"

namespace lfu::bench {
namespace {

using Field = std::vector<Contender>;
using serving::kLifetime;

constexpr std::size_t kCapacity = 131'072;

Field WithPeers(Field ours, Payload payload = Payload::kWords) {
  for (auto* const peer : {HyperClock, RocksLru, LevelDb, Textbook}) ours.push_back(peer(payload));
  return ours;
}

Field MainPolicies() { return {Lfu("lfu"), Lfu("adaptive", {.policy = Policy::kAdaptive})}; }

// Each feature alone, after the cache that uses none.
Field Features() {
  using Word = std::uint64_t;
  return {Lfu("plain"),
          Lfu("lfu-fifo", {.policy = Policy::kLfuFifo}),
          Lfu("lru", {.policy = Policy::kLru}),
          Lfu("weigher", {.shards = 64, .weigher = [](Word, Word) { return 1; }}),
          Lfu("expire_after_write", {.expire_after_write = kLifetime}),
          Lfu("expire_after_access", {.expire_after_access = kLifetime}),
          Lfu("on_removal", {.on_removal = [](Word, Word, RemovalCause) {}})};
}

Race Reads(std::string name, Field field, Draw draw = Draw::kZipf) {
  return {std::move(name), Mix::kRead, draw, kCapacity, kCapacity / 2, std::move(field)};
}

std::vector<Race> ThreeMixes(const Field& field, Draw draw = Draw::kZipf) {
  return {Reads("read", field, draw),
          {"mixed", Mix::kMixed, draw, kCapacity, kCapacity / 2, field},
          {"get-or-put", Mix::kGetOrPut, draw, kCapacity, 16 * kCapacity, field}};
}

// Each lifetime alone: on 8-byte keys, where it shows most, and in the serving set-up.
std::vector<Race> LifetimeRaces() {
  const std::vector<std::pair<std::string, serving::Lifetimes>> kinds = {
      {"none", {}},
      {"expire_after_write", {.expire_after_write = kLifetime}},
      {"refresh_after_write", {.refresh_after_write = kLifetime}},
      {"expire_after_access", {.expire_after_access = kLifetime}}};
  std::vector<Race> races = {Reads("Get", {}), Reads("GetOrLoad", {}), serving::Hits({})};
  races[2].name = "text keys";
  for (const auto& [name, kind] : kinds) {
    const WordOptions options = {.expire_after_write = kind.expire_after_write,
                                 .expire_after_access = kind.expire_after_access,
                                 .refresh_after_write = kind.refresh_after_write};
    races[0].contenders.push_back(Lfu(name, options));
    races[1].contenders.push_back(Lfu(name, options, Call::kGetOrLoad));
    races[2].contenders.push_back(serving::Lfu(name, kind));
  }
  return races;
}

std::vector<Race> MainRaces() {
  std::vector<Race> races = ThreeMixes(WithPeers(MainPolicies()));
  races[0].contenders.push_back(UnlockedMap());
  return races;
}

std::vector<Race> InsertsIntoAThousand() {
  const Field field = WithPeers(MainPolicies());
  return {{"new keys", Mix::kPut, Draw::kInTurn, 1000, 1U << 23, field},
          {"get-or-put", Mix::kGetOrPut, Draw::kZipf, 1000, 16'000, field}};
}

// The Go library's three benchmarks go round 1,000 keys that all fit. The fourth evicts.
std::vector<Race> GoRaces() {
  const Field duel = {Lfu("lfu"), Lfu("lfu, 64 shards", {.shards = 64}), Textbook(Payload::kWords)};
  return {{"Put", Mix::kPut, Draw::kInTurn, 1000, 1000, duel},
          {"Get", Mix::kRead, Draw::kInTurn, 1000, 1000, duel},
          {"PutGet", Mix::kPutGet, Draw::kInTurn, 1000, 1000, duel},
          {"Put, new keys", Mix::kPut, Draw::kInTurn, 1000, 1U << 23, duel}};
}

std::vector<Race> SizeRaces(const Field& field) {
  std::vector<Race> races;
  for (const std::size_t capacity : {1'000U, 100'000U, 1'000'000U, 10'000'000U}) {
    races.push_back({absl::StrCat(capacity, "/mixed"), Mix::kMixed, Draw::kZipf, capacity,
                     capacity / 2, field});
  }
  races.push_back({"1000/get-or-put", Mix::kGetOrPut, Draw::kZipf, 1000, 16'000, field});
  return races;
}

std::vector<Race> CallRaces() {
  const Field calls = {Lfu("Get"), Lfu("Visit", {}, Call::kVisit),
                       Lfu("GetOrLoad", {}, Call::kGetOrLoad), Lfu("GetMany", {}, Call::kGetMany)};
  return {Reads("small", calls),
          {"large", Mix::kRead, Draw::kUniform, 4'000'000, 4'000'000, calls}};
}

}  // namespace

void ReportGetAndPut(const Plan& plan) {
  const Rules all = {.threads = {1, 2, 8}};
  const Rules few = {.threads = {1, 2}};
  const Rules one = {.threads = {1}};
  const Field field = WithPeers({Lfu("lfu")});
  const Field strings = WithPeers({LfuOfStrings()}, Payload::kStrings);
  const Race hot_key = {"read", Mix::kRead, Draw::kInTurn, kCapacity, 1, field};
  using enum Baseline;
  using enum Tier;

  Report(plan, {"lifetimes", kDefault, few, kFirstRow, LifetimeRaces()});
  Report(plan, {"main", kDefault, all, kBestPeer, MainRaces()});
  Report(plan, {"inserts", kDefault, few, kBestPeer, InsertsIntoAThousand()});
  Report(plan, {"strings", kExtra, all, kBestPeer, ThreeMixes(strings)});
  Report(plan, {"uniform", kExtra, few, kBestPeer, ThreeMixes(field, Draw::kUniform)});
  Report(plan, {"hot-key", kExtra, few, kBestPeer, {hot_key}});
  Report(plan, {"go", kExtra, all, kBestPeer, GoRaces()});
  Report(plan, {"size", kExtra, few, kBestPeer, SizeRaces(field)});
  Report(plan, {"features", kExtra, few, kFirstRow, ThreeMixes(Features())});
  Report(plan, {"calls", kExtra, one, kFirstRow, CallRaces()});

  ReportMemory(plan, "memory", WithPeers(MainPolicies()),
               {300'000, 530'000, 1'000'000, 1'700'000, 3'000'000});
  ReportMemory(plan, "memory/features", Features(), {1'000'000});
  ReportGrowth(plan, WithPeers(MainPolicies()));
}

}  // namespace lfu::bench
