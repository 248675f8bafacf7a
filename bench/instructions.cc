// Makes the calls that instructions.sh counts under callgrind, with one dump for each row.

#include <cstddef>
#include <memory>
#include <numeric>
#include <random>
#include <span>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "bench/subject.h"
#include "valgrind/callgrind.h"

namespace lfu::bench {
namespace {

// Enough to fill and drain the hit logs many times over.
constexpr std::size_t kCalls = 2'000'000;

void Count(const std::string& row, Subject& subject, Mix mix, std::span<const KeyId> keys) {
  const std::string label = absl::StrCat(row, " ", keys.size());
  CALLGRIND_START_INSTRUMENTATION;
  CALLGRIND_ZERO_STATS;
  subject.Run(mix, keys);
  CALLGRIND_DUMP_STATS_AT(label.c_str());
  CALLGRIND_STOP_INSTRUMENTATION;
}

void CountAll(const Contender& contender, KeyId capacity) {
  const std::unique_ptr<Subject> subject = contender.make(capacity);
  Fill(*subject, capacity);
  const auto row = [&](const char* call) {
    return absl::StrCat(contender.name, " ", call, " ", capacity);
  };

  std::vector<KeyId> keys(kCalls);
  std::mt19937_64 random(kSeed);
  for (KeyId& key : keys) key = static_cast<KeyId>(random() % capacity);
  Count(row("hit"), *subject, Mix::kRead, keys);
  Count(row("replace"), *subject, Mix::kPut, keys);

  // The first evictions pay for hits that are still logged, and start the adaptive history.
  std::iota(keys.begin(), keys.end(), capacity);
  subject->Run(Mix::kPut, keys);
  std::iota(keys.begin(), keys.end(), capacity + kCalls);
  Count(row("evict"), *subject, Mix::kPut, keys);
}

}  // namespace
}  // namespace lfu::bench

int main() {
  using lfu::bench::Lfu;
  for (const auto& contender : {Lfu("lfu"), Lfu("adaptive", {.policy = lfu::Policy::kAdaptive})}) {
    for (const lfu::bench::KeyId capacity : {10'000U, 100'000U, 1'000'000U, 10'000'000U}) {
      lfu::bench::CountAll(contender, capacity);
    }
  }
}
