// lfu-instructions [TEXT]: makes the calls that instructions.sh counts under callgrind, with one
// dump for each row. TEXT keeps the groups of rows whose names have it, such as "serving",
// "serving-churn", "peer" or "adaptive-10000".

#include <cstddef>
#include <iostream>
#include <memory>
#include <numeric>
#include <span>
#include <string>
#include <thread>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "bench/race.h"
#include "bench/serving/contenders.h"
#include "bench/subject.h"
#include "valgrind/callgrind.h"

#ifndef LFU_BENCH_SERVING_ONLY
#include "bench/ours.h"
#endif

namespace lfu::bench {
namespace {

// Enough to fill and drain the hit logs many times over.
constexpr std::size_t kCalls = 2'000'000;
constexpr std::size_t kServingCalls = 200'000;

// `row` is three words: the cache, the call and the entries that fit.
void Count(const std::string& row, Subject& subject, Mix mix, std::span<const KeyId> keys) {
  const std::string label = absl::StrCat(row, " ", keys.size());
  CALLGRIND_START_INSTRUMENTATION;
  CALLGRIND_ZERO_STATS;
  subject.Run(mix, keys);
  CALLGRIND_DUMP_STATS_AT(label.c_str());
  CALLGRIND_STOP_INSTRUMENTATION;
}

void CountServing(const Contender& contender, const Race& race) {
  const std::unique_ptr<Subject> subject = contender.make(race.capacity);
  if (race.keys <= race.capacity) Fill(*subject, race.keys);
  const std::vector<KeyId> stream = DrawKeys(race, 3 * kServingCalls);
  subject->Run(race.mix, std::span(stream).first(2 * kServingCalls));
  Count(absl::StrCat(contender.name, " ", race.name, " ", race.capacity), *subject, race.mix,
        std::span(stream).last(kServingCalls));
}

[[maybe_unused]] void CountWords(const Contender& contender, KeyId capacity) {
  const std::unique_ptr<Subject> subject = contender.make(capacity);
  Fill(*subject, capacity);
  const auto row = [&](const char* call) {
    return absl::StrCat(contender.name, " ", call, " ", capacity);
  };

  std::vector<KeyId> keys =
      DrawKeys({"", Mix::kRead, Draw::kUniform, capacity, capacity, {}}, kCalls);
  Count(row("hit"), *subject, Mix::kRead, keys);
  Count(row("replace"), *subject, Mix::kPut, keys);

  // The first evictions pay for hits that are still logged, and start the adaptive history.
  std::iota(keys.begin(), keys.end(), capacity);
  subject->Run(Mix::kPut, keys);
  std::iota(keys.begin(), keys.end(), capacity + kCalls);
  Count(row("evict"), *subject, Mix::kPut, keys);
}

// Returns false if `text` matches nothing.
bool CountMatching(const std::string& text) {
  bool matched = false;
  const auto wanted = [&](const Contender& contender, const auto& group) {
    const bool matches = absl::StrContains(absl::StrCat(contender.name, "-", group, "."), text);
    matched = matched || matches;
    return matches;
  };

  Contender peer = serving::HomeMade();
  peer.name = "peer";
  const Contender mixed =
      serving::Lfu("mixed-sizes", {.expire_after_write = serving::kLifetime}, serving::LoadAnySize);
  const Race miss = {"miss", Mix::kGetOrPut, Draw::kInTurn, 65'536, serving::kKeys, {}};
  for (const Contender& contender : {serving::Lfu("serving"), peer, mixed}) {
    for (const Race& race : {serving::Hits({}), miss, serving::Churn({}), serving::Small({})}) {
      if (wanted(contender, race.name)) CountServing(contender, race);
    }
  }
#ifndef LFU_BENCH_SERVING_ONLY
  for (const Contender& contender : {Lfu("lfu"), Lfu("adaptive", {.policy = Policy::kAdaptive})}) {
    for (const KeyId capacity : {10'000U, 100'000U, 1'000'000U, 10'000'000U}) {
      if (wanted(contender, capacity)) CountWords(contender, capacity);
    }
  }
#endif
  return matched;
}

}  // namespace
}  // namespace lfu::bench

int main(int argc, char** argv) {
  // Until a process has had a second thread, its mutexes and shared pointers take short cuts.
  std::thread([] {}).join();
  if (argc <= 2 && lfu::bench::CountMatching(argc == 2 ? argv[1] : "")) return 0;
  std::cerr
      << "lfu-instructions: give one name, such as serving, serving-miss, peer or lfu-10000.\n";
  return 2;
}
