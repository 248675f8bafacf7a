#include "lfu/internal/store/text_key.h"

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>

#include "gtest/gtest.h"

namespace lfu::internal {
namespace {

std::string Text(std::size_t size) {
  std::string text;
  while (text.size() < size) text.push_back(static_cast<char>(text.size() * 37));
  return text;
}

TEST(TextKeyTest, KeepsATextOfAnyLengthThroughAMove) {
  std::string scratch;
  for (std::size_t size = 0; size < 300; ++size) {
    const std::string text = Text(size);
    TextKey copied(std::string_view{text}, 7);
    TextKey taken(Text(size), 7);
    for (TextKey* const from : {&copied, &taken}) {
      const TextKey key(std::move(*from));
      EXPECT_EQ(key.view(), text);
      EXPECT_EQ(key.AsString(scratch), text);
      EXPECT_EQ(key.hash(), 7);
    }
  }
}

TEST(TextKeyTest, EqualsNoTextThatDiffersInOneByteOrInLength) {
  for (std::size_t size = 0; size < 2 * TextKey::kInPlace; ++size) {
    const TextKey key(Text(size), 0);
    std::string text = Text(size);
    EXPECT_TRUE(key.Equals(text));
    for (char& byte : text) {
      byte ^= 1;
      EXPECT_FALSE(key.Equals(text)) << size << " " << &byte - text.data();
      byte ^= 1;
    }
    for (std::size_t other = 0; other < 300; ++other) {
      EXPECT_EQ(key.Equals(Text(other)), other == size);
    }
  }
}

}  // namespace
}  // namespace lfu::internal
