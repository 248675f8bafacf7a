// The public traces that hit ratios are checked on. They are not part of the repository.

#ifndef LFU_TEST_SUPPORT_TRACES_H_
#define LFU_TEST_SUPPORT_TRACES_H_

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "gtest/gtest.h"

namespace lfu::test {

// LFU_TRACE_DIR, or ../shared/traces beside the checkout.
std::filesystem::path TraceDir();

// A fixture for tests that read TraceDir(). If it is missing they skip, or fail when CI is set.
class TraceTest : public testing::Test {
 protected:
  void SetUp() override;
};

// One row of reference.csv.
struct ReferenceCell {
  std::string trace;
  std::size_t capacity = 0;
  std::uint64_t requests = 0;
  std::uint64_t lru_misses = 0;
  std::uint64_t lfu_misses = 0;
  std::uint64_t lfu_fifo_misses = 0;
  std::uint64_t lfu_max4_misses = 0;
  std::uint64_t optimal_misses = 0;
  double best_peer_ratio = 0;  // The least miss ratio of LRU, ARC, LIRS, S3-FIFO, SIEVE, Caffeine.
};

std::vector<ReferenceCell> ReadReference();

// The keys of NAME.txt.gz.
std::vector<std::uint64_t> ReadTrace(const std::string& name);

}  // namespace lfu::test

#endif  // LFU_TEST_SUPPORT_TRACES_H_
