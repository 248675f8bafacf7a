// Threads share one lfu::Cache: each gets a key, and puts it on a miss.

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <iostream>
#include <map>
#include <string>
#include <thread>
#include <vector>

#include "absl/strings/str_format.h"
#include "lfu/cache.h"
#include "tools/common/zipf.h"
#include "tools/trace/trace.h"

namespace {

using Cache = lfu::Cache<std::uint64_t, std::uint64_t>;

constexpr const char* kUsage =
    "usage: lfu-demo [FILE]  (one key per line, - for standard input; default: a Zipf workload)\n";

struct Workload {
  std::string name;
  std::vector<std::uint64_t> requests;
  std::size_t keys;
};

Workload Generate() {
  constexpr std::size_t kKeys = 100'000;
  constexpr std::size_t kRequests = 4'000'000;
  return {"Zipf, skew 0.99", lfu::tools::Zipf(kKeys, 0.99).Draw(kRequests, /*seed=*/1), kKeys};
}

absl::StatusOr<Workload> Read(const std::string& path) {
  const absl::StatusOr<lfu::trace::Trace> trace =
      lfu::trace::ReadTrace(path, {.format = lfu::trace::Format::kLines});
  if (!trace.ok()) return trace.status();
  return Workload{lfu::trace::DisplayName(path),
                  {trace->keys.begin(), trace->keys.end()},
                  trace->distinct_keys};
}

// Returns the seconds taken. Threads take turns at short batches, which keeps the requests close
// to their order, and so the hit ratio close to one thread's.
double Serve(Cache& cache, const std::vector<std::uint64_t>& requests, unsigned thread_count) {
  constexpr std::size_t kBatch = 256;
  std::atomic<std::size_t> next = 0;
  const auto work = [&] {
    for (std::size_t begin = 0; (begin = next.fetch_add(kBatch)) < requests.size();) {
      for (std::size_t i = begin; i < std::min(begin + kBatch, requests.size()); ++i) {
        if (!cache.Get(requests[i])) cache.Put(requests[i], i);
      }
    }
  };
  const auto start = std::chrono::steady_clock::now();
  std::vector<std::thread> threads(thread_count);
  for (std::thread& thread : threads) thread = std::thread(work);
  for (std::thread& thread : threads) thread.join();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

// One bar for each power of four, since frequencies run into the hundreds of thousands.
void PrintFrequencies(const lfu::CacheStats& stats) {
  constexpr std::size_t kBarWidth = 50;
  std::map<std::uint64_t, std::size_t> bands;
  for (const auto& [frequency, entries] : stats.freq_distribution) {
    std::uint64_t least = 1;
    while (least <= frequency / 4) least *= 4;
    bands[least] += entries;
  }
  absl::PrintF("\n%17s %9s\n", "frequency", "entries");
  for (const auto& [least, entries] : bands) {
    absl::PrintF("%17s %9d %s\n", absl::StrFormat("%d-%d", least, 4 * least - 1), entries,
                 std::string((entries * kBarWidth + stats.size - 1) / stats.size, '#'));
  }
}

void Run(const Workload& workload) {
  const unsigned threads = std::clamp(std::thread::hardware_concurrency(), 2U, 8U);
  Cache cache(std::max<std::size_t>(workload.keys / 10, std::min<std::size_t>(workload.keys, 100)));
  const double seconds = Serve(cache, workload.requests, threads);

  const lfu::CacheMetrics metrics = cache.Metrics();
  absl::PrintF("workload    %s: %d requests, %d keys\n", workload.name, workload.requests.size(),
               workload.keys);
  absl::PrintF("cache       LFU, capacity %d, shared by %d threads\n", metrics.capacity, threads);
  absl::PrintF("throughput  %.1f million requests a second\n",
               static_cast<double>(workload.requests.size()) / seconds / 1e6);
  absl::PrintF("hit ratio   %.2f%% (%d hits, %d misses)\n", 100 * metrics.HitRatio(), metrics.hits,
               metrics.misses);
  absl::PrintF("evictions   %d\n", metrics.evictions);
  PrintFrequencies(cache.Stats());
}

}  // namespace

int main(int argc, char** argv) {
  const std::string path = argc > 1 ? argv[1] : "";
  if (path == "--help" || path == "-h") {
    std::cout << kUsage;
    return 0;
  }
  if (argc > 2 || path.starts_with("--")) {
    std::cerr << kUsage;
    return 2;
  }
  const absl::StatusOr<Workload> workload = argc > 1 ? Read(path) : Generate();
  if (!workload.ok()) {
    // The reader's advice after the semicolon is about flags that only lfu-sim has.
    const std::string message(workload.status().message());
    const std::size_t advice = message.rfind("; ", message.rfind("--format"));
    const bool needs_flag = message.find("--format") != std::string::npos;
    std::cerr << "lfu-demo: "
              << (needs_flag ? message.substr(0, advice) + "; lfu-sim reads other formats"
                             : message)
              << '\n';
    return 1;
  }
  Run(*workload);
  return 0;
}
