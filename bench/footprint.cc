#include "bench/footprint.h"

#include <malloc.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <memory>
#include <numeric>
#include <string>
#include <vector>

#include "absl/strings/str_format.h"

namespace lfu::bench {
namespace {

// Includes the allocator's own headers and rounding.
std::size_t HeapInUse() {
  const struct mallinfo2 heap = mallinfo2();
  return heap.uordblks + heap.hblkhd;
}

double BytesPerEntry(const Contender& contender, std::size_t capacity) {
  std::vector<KeyId> keys(capacity);
  std::iota(keys.begin(), keys.end(), static_cast<KeyId>(capacity));
  const std::size_t before = HeapInUse();
  const std::unique_ptr<Subject> subject = contender.make(capacity);
  Fill(*subject, 2 * capacity);
  subject->Run(Mix::kPutGet, keys);
  return static_cast<double>(HeapInUse() - before) / static_cast<double>(capacity);
}

// The median, the 99.9th percentile and the worst, in microseconds.
std::array<double, 3> PutLatencies(const Contender& contender, std::size_t capacity) {
  std::vector<double> times(capacity);
  const std::unique_ptr<Subject> subject = contender.make(capacity);
  for (KeyId key = 0; key < capacity; ++key) {
    const auto begin = std::chrono::steady_clock::now();
    subject->Run(Mix::kPut, {&key, 1});
    const auto end = std::chrono::steady_clock::now();
    times[key] = std::chrono::duration<double, std::micro>(end - begin).count();
  }
  std::sort(times.begin(), times.end());
  return {times[capacity / 2], times[capacity - capacity / 1000], times.back()};
}

}  // namespace

void ReportMemory(std::string_view name, std::span<const Contender> contenders,
                  std::ostream& table) {
  constexpr std::array<std::size_t, 5> kCapacities = {300'000, 530'000, 1'000'000, 1'700'000,
                                                      3'000'000};
  table << absl::StreamFormat("\n%-24s", std::string(name) + ": bytes");
  for (const std::size_t capacity : kCapacities) table << absl::StreamFormat(" | %8d", capacity);
  for (const Contender& contender : contenders) {
    table << absl::StreamFormat("\n  %-22s", contender.name);
    for (const std::size_t capacity : kCapacities) {
      table << absl::StreamFormat(" | %8.1f", BytesPerEntry(contender, capacity));
    }
  }
  table << "\n";
}

void ReportGrowth(std::span<const Contender> contenders, std::ostream& table) {
  constexpr std::size_t kCapacity = 3'000'000;
  constexpr std::size_t kRounds = 5;
  using Samples = std::array<std::vector<double>, 3>;
  std::vector<Samples> samples(contenders.size());
  for (std::size_t turn = 0; turn < kRounds * contenders.size(); ++turn) {
    const std::size_t who = turn % contenders.size();
    const std::array<double, 3> latencies = PutLatencies(contenders[who], kCapacity);
    for (std::size_t i = 0; i < latencies.size(); ++i) samples[who][i].push_back(latencies[i]);
  }
  table << absl::StreamFormat("\n%-24s | %8s | %8s | %8s", "growth to 3M: Put, us", "p50", "p99.9",
                              "worst");
  for (std::size_t who = 0; who < contenders.size(); ++who) {
    table << absl::StreamFormat("\n  %-22s", contenders[who].name);
    for (std::vector<double>& rounds : samples[who]) {
      std::sort(rounds.begin(), rounds.end());
      table << absl::StreamFormat(" | %8.2f", rounds[kRounds / 2]);
    }
  }
  table << "\n";
}

}  // namespace lfu::bench
