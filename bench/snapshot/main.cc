// Times Save and Restore beside the least that each could cost, in the same run.

#include <malloc.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <ostream>
#include <random>
#include <streambuf>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "absl/flags/flag.h"
#include "absl/flags/parse.h"
#include "absl/flags/usage.h"
#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "bench/grid.h"
#include "bench/medians.h"
#include "lfu/cache.h"
#include "lfu/snapshot.h"
#include "tools/common/policy_names.h"
#include "tools/common/zipf.h"

// NOLINTBEGIN: the macros declare globals.
ABSL_FLAG(std::size_t, entries, 0, "How many entries. 0 is one million, and then ten.");
ABSL_FLAG(std::string, rows, "", "Only the rows whose names contain this.");
ABSL_FLAG(int, heats, 3, "How many runs each figure is the median of.");
ABSL_FLAG(std::string, file, "lfu-bench.snapshot", "Where to save. It is removed afterwards.");
// NOLINTEND

namespace lfu::bench {
namespace {

using Clock = std::chrono::steady_clock;

void Require(const absl::Status& status) {
  if (status.ok()) return;
  std::cerr << status << "\n";
  std::_Exit(1);
}

template <class F>
double SecondsOf(F&& work) {
  const Clock::time_point start = Clock::now();
  work();
  return std::chrono::duration<double>(Clock::now() - start).count();
}

double HeapBytes() {
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

// Discards what it is given, and notes how large the heap gets meanwhile.
struct HeapWatcher : std::streambuf {
  std::streamsize xsputn(const char* /*bytes*/, std::streamsize count) override {
    if (writes++ % 16 == 0) peak = std::max(peak, HeapBytes());
    return count;
  }
  double peak = 0;
  int writes = 0;
};

// The 99.9th percentile, in microseconds, of a Put that another thread makes during `work`. It
// pauses between them, so that each meets the lock at a random moment.
template <class C, class K, class F>
double WaitDuring(C& cache, const std::vector<std::pair<K, K>>& pairs, F&& work) {
  std::atomic<bool> done = false;
  std::vector<double> waits;
  std::thread writer([&] {
    do {
      const auto& pair = pairs[waits.size() % pairs.size()];
      waits.push_back(1e6 * SecondsOf([&] { cache.Put(pair.first, pair.second); }));
      std::this_thread::sleep_for(std::chrono::microseconds(20));
    } while (!done);
  });
  work();
  done = true;
  writer.join();
  std::sort(waits.begin(), waits.end());
  return waits[waits.size() * 999 / 1000];
}

// Writes as durably as Save does.
void WriteFile(const std::filesystem::path& path, const std::string& bytes) {
  const auto sink = internal::OpenSink(path);
  Require(sink.status());
  Require((*sink)->Write(bytes));
  Require((*sink)->Commit());
}

template <class K>
Figures Measure(const std::vector<std::pair<K, K>>& pairs, const Options<K, K>& options) {
  const std::filesystem::path path = absl::GetFlag(FLAGS_file);
  const auto count = static_cast<double>(pairs.size());
  const auto fill = [&](Cache<K, K>& cache) {
    for (const auto& [key, value] : pairs) cache.Put(key, value);
  };
  Figures figures;
  {
    const double empty = HeapBytes();
    Cache<K, K> cache(options);
    fill(cache);
    // Hits scatter the order of eviction over memory, as in a cache that has been in use.
    const tools::Zipf zipf(pairs.size(), 0.8);
    std::mt19937_64 random(1);
    for (std::size_t i = 0; i < pairs.size(); ++i) {
      cache.Visit(pairs[zipf(random) * 2654435761 % pairs.size()].first, [](const K& /*value*/) {});
    }
    const double full = HeapBytes();
    HeapWatcher watcher;
    std::ostream nowhere(&watcher);
    Require(Save(cache, nowhere).status());
    figures["memory"] = 100 * (watcher.peak - full) / (full - empty);

    std::filesystem::remove(path);
    const double save = SecondsOf([&] { Require(Save(cache, path).status()); });
    const std::string bytes(std::filesystem::file_size(path), 'x');
    std::filesystem::remove(path);
    decltype(cache.Items()) items;
    const double copy = SecondsOf([&] {
      items = cache.Items();
      WriteFile(path, bytes);
    });
    figures["save"] = 1e9 * save / count;
    figures["save ratio"] = save / copy;
    figures["bytes"] = static_cast<double>(bytes.size()) / count;
    figures["wait"] = WaitDuring(cache, pairs, [&] { Require(Save(cache, path).status()); });
  }
  // Each starts with a heap that has given its pages back, as a new process does.
  const auto into_new_cache = [&](auto&& work) {
    malloc_trim(0);
    Cache<K, K> cache(options);
    const double seconds = SecondsOf([&] { work(cache); });
    if (cache.Len() != pairs.size()) Require(absl::InternalError("entries are missing"));
    return seconds;
  };
  const double restore =
      into_new_cache([&](auto& cache) { Require(Restore(cache, path).status()); });
  figures["restore"] = 1e9 * restore / count;
  figures["restore ratio"] = restore / into_new_cache(fill);
  std::filesystem::remove(path);
  return figures;
}

template <class K, class Make>
void AddRows(Grid& grid, const char* kind, std::size_t entries, Make make) {
  std::vector<std::pair<K, K>> pairs;
  for (const Policy policy : tools::kPolicies) {
    for (const std::size_t shards : {0U, 1U}) {
      const std::string row = absl::StrCat(kind, ", ", std::string(tools::PolicyName(policy)),
                                           shards == 1 ? ", one shard" : ", sharded");
      if (row.find(absl::GetFlag(FLAGS_rows)) == std::string::npos) continue;
      while (pairs.size() < entries) pairs.push_back(make(pairs.size()));
      const Options<K, K> options = {.capacity = entries, .shards = shards, .policy = policy};
      Figures figures = Medians({{row, [&] { return Measure(pairs, options); }}},
                                absl::GetFlag(FLAGS_heats))[row];
      grid.Add(row, "Save, ns", figures["save"], 0);
      grid.Add(row, "Over Items and a write", figures["save ratio"], 2);
      grid.Add(row, "Restore, ns", figures["restore"], 0);
      grid.Add(row, "Over Put", figures["restore ratio"], 2);
      grid.Add(row, "Added memory, %", figures["memory"], 1);
      grid.Add(row, "Wait, us", figures["wait"], 0);
      grid.Add(row, "File bytes", figures["bytes"], 0);
    }
  }
}

void PrintTable(std::size_t entries) {
  Grid grid(absl::StrCat(entries, " entries"));
  AddRows<std::uint64_t>(grid, "integers", entries,
                         [](std::uint64_t i) { return std::pair(i * 0x9E3779B97F4A7C15, i); });
  AddRows<std::string>(grid, "strings", entries, [](std::uint64_t i) {
    return std::pair(absl::StrFormat("user:%015d", i), absl::StrFormat("%050d", i));
  });
  grid.Print();
}

}  // namespace
}  // namespace lfu::bench

int main(int argc, char** argv) {
  absl::SetProgramUsageMessage("Times Save and Restore.");
  if (absl::ParseCommandLine(argc, argv).size() > 1 || absl::GetFlag(FLAGS_heats) < 1) {
    std::cerr << "lfu-bench-snapshot takes only flags, and at least one heat: see --helpfull\n";
    return 2;
  }
  if (const std::size_t entries = absl::GetFlag(FLAGS_entries); entries != 0) {
    lfu::bench::PrintTable(entries);
  } else {
    lfu::bench::PrintTable(1'000'000);
    lfu::bench::PrintTable(10'000'000);
  }
}
