// How much kAdaptive misses on the public traces whose entries differ in size.

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <fstream>
#include <iostream>
#include <sstream>
#include <string>
#include <utility>

#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/support/harness.h"
#include "test/support/traces.h"
#include "tools/trace/trace.h"

namespace lfu::test {
namespace {

using Word = std::uint64_t;

struct Missed {
  double requests = 0;
  double bytes = 0;
};

// A value is its own weight.
Missed Replay(const trace::Trace& requests, Options<Word, Word> options) {
  options.policy = Policy::kAdaptive;
  options.weigher = [](Word, Word value) { return value; };
  options.hash_seed = Seed();
  Cache<Word, Word> cache(options);
  Missed missed;
  for (std::size_t i = 0; i < requests.keys.size(); ++i) {
    if (cache.Get(requests.keys[i])) continue;
    cache.Put(requests.keys[i], requests.sizes[i]);
    ++missed.requests;
    missed.bytes += static_cast<double>(requests.sizes[i]);
  }
  return missed;
}

// The parameter is the number of shards.
class SizedTracesTest : public TraceTest, public testing::WithParamInterface<std::size_t> {
 protected:
  // Checks the geometric means, over the cells of sized/reference.csv, of what is missed over what
  // LRU misses. A slow build replays only the shortest trace, and checks only that it beats LRU.
  static void ExpectScoresUnder(MissCost cost, Missed limit) {
    std::ifstream file(TraceDir() / "sized" / "reference.csv");
    std::string line;
    std::getline(file, line);  // The header.
    std::string loaded;
    trace::Trace requests;
    Missed logs;
    int cells = 0;
    while (std::getline(file, line)) {
      std::replace(line.begin(), line.end(), ',', ' ');
      std::string name;
      std::size_t capacity = 0;
      Missed all;
      Missed lru;
      std::istringstream(line) >> name >> capacity >> all.requests >> all.bytes >> lru.requests >>
          lru.bytes;
      if (kSlowBuild && all.requests > 10'000) continue;
      if (std::exchange(loaded, name) != name) {
        auto read = trace::ReadTrace(TraceDir() / "sized" / (name + ".csv.xz"),
                                     {.key_column = "key", .size_column = "size"});
        ASSERT_TRUE(read.ok()) << read.status();
        requests = *std::move(read);
      }
      const Missed missed =
          Replay(requests, {.capacity = capacity, .shards = GetParam(), .miss_cost = cost});
      const Missed ratio{missed.requests / lru.requests, missed.bytes / lru.bytes};
      EXPECT_LT(cost == MissCost::kEqual ? ratio.requests : ratio.bytes, 1.01) << line;
      logs.requests += std::log(ratio.requests);
      logs.bytes += std::log(ratio.bytes);
      ++cells;
    }
    ASSERT_EQ(cells, kSlowBuild ? 3 : 24);
    if (kSlowBuild) return;
    const Missed score{std::exp(logs.requests / cells), std::exp(logs.bytes / cells)};
    std::cout << "misses " << score.requests << ", bytes missed " << score.bytes << "\n";
    EXPECT_LT(score.requests, limit.requests);
    EXPECT_LT(score.bytes, limit.bytes);
  }
};

TEST_P(SizedTracesTest, WithEqualCostsItMissesLessThanGdsf) {
  ExpectScoresUnder(MissCost::kEqual, {.requests = 0.859, .bytes = 0.989});
}

TEST_P(SizedTracesTest, WithCostsByWeightItMissesLessThanS3Fifo) {
  ExpectScoresUnder(MissCost::kByWeight, {.requests = 0.918, .bytes = 0.940});
}

INSTANTIATE_TEST_SUITE_P(Shards, SizedTracesTest, testing::Values(1, 0));

}  // namespace
}  // namespace lfu::test
