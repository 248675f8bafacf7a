#include "test/support/traces.h"

#include <zlib.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <fstream>
#include <sstream>

namespace lfu::test {
namespace {

// NOLINTNEXTLINE(concurrency-mt-unsafe): no test changes the environment.
const char* Environment(const char* name) { return std::getenv(name); }

}  // namespace

std::filesystem::path TraceDir() {
  const char* const directory = Environment("LFU_TRACE_DIR");
  return directory ? directory : LFU_DEFAULT_TRACE_DIR;
}

void TraceTest::SetUp() {
  if (std::filesystem::exists(TraceDir() / "reference.csv")) return;
  ASSERT_EQ(Environment("CI"), nullptr) << "CI needs the traces in " << TraceDir();
  GTEST_SKIP() << "No traces in " << TraceDir() << "; set LFU_TRACE_DIR to run this test.";
}

std::vector<ReferenceCell> ReadReference() {
  std::vector<ReferenceCell> cells;
  std::ifstream file(TraceDir() / "reference.csv");
  std::string line;
  std::getline(file, line);  // The header.
  while (std::getline(file, line)) {
    std::replace(line.begin(), line.end(), ',', ' ');
    std::istringstream row(line);
    ReferenceCell& cell = cells.emplace_back();
    row >> cell.trace >> cell.capacity >> cell.requests >> cell.lru_misses >> cell.lfu_misses >>
        cell.lfu_fifo_misses >> cell.lfu_max4_misses >> cell.optimal_misses;
    cell.best_peer_ratio =
        static_cast<double>(cell.lru_misses) / static_cast<double>(cell.requests);
    for (double ratio = 0; row >> ratio;) {
      cell.best_peer_ratio = std::min(cell.best_peer_ratio, ratio);
    }
  }
  return cells;
}

std::vector<std::uint64_t> ReadTrace(const std::string& name) {
  std::vector<std::uint64_t> keys;
  gzFile file = gzopen((TraceDir() / (name + ".txt.gz")).c_str(), "rb");
  std::array<char, 64> line{};
  while (gzgets(file, line.data(), line.size()) != nullptr) {
    keys.push_back(std::strtoull(line.data(), nullptr, 10));
  }
  EXPECT_EQ(gzclose(file), Z_OK) << name;
  return keys;
}

}  // namespace lfu::test
