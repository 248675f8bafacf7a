#include "lfu/internal/base/hash.h"

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <set>
#include <string>

#include "gtest/gtest.h"

namespace lfu::internal {
namespace {

TEST(SeededHashTest, TheSeedTheLengthAndEveryByteOfATextCount) {
  std::set<std::uint64_t> hashes;
  for (const std::uint64_t seed : {0U, 1U}) {
    const SeededHash hash(seed);
    for (std::size_t size = 0; size <= 70; ++size) {
      std::string text(size, '\0');
      ASSERT_TRUE(hashes.insert(hash.OfText(text)).second) << size;
      for (char& byte : text) {
        byte = 1;
        ASSERT_TRUE(hashes.insert(hash.OfText(text)).second) << size << " " << &byte - text.data();
        byte = 0;
      }
    }
  }
}

// The route takes the top bits, the group the top of the lower half, and the tag the lowest.
TEST(SeededHashTest, NumberedTextsSpreadEvenlyOverTheBitsThatAreUsed) {
  const SeededHash hash(1);
  for (const std::string prefix : {"", "user:", "a/path/that/is/longer/than/two/blocks/"}) {
    for (const int shift : {58, 26, 0}) {
      std::array<int, 64> counts{};
      for (int number = 0; number < 64 * 200; ++number) {
        ++counts.at(hash.OfText(prefix + std::to_string(number)) >> shift & 63);
      }
      EXPECT_GT(*std::min_element(counts.begin(), counts.end()), 140) << prefix << shift;
      EXPECT_LT(*std::max_element(counts.begin(), counts.end()), 260) << prefix << shift;
    }
  }
}

}  // namespace
}  // namespace lfu::internal
