// Files of format version 1, which every later version must read. Never write them again.

#include <cstdint>
#include <filesystem>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "lfu/codec.h"
#include "lfu/internal/snapshot/format.h"
#include "lfu/internal/snapshot/io.h"
#include "test/snapshot/status.h"

namespace lfu::test {
namespace {

enum class Colour : std::uint16_t { kBlue = 0x0203 };

// Each entry of these files has the same bytes for its key and its value.
std::vector<std::string> BytesIn(const std::string& name, const std::string& type) {
  const auto source = internal::OpenSource(std::filesystem::path(LFU_V1_DIR) / (name + ".lfu"));
  EXPECT_THAT(source, IsOk());
  internal::SnapshotReader reader(*source.value());
  EXPECT_THAT(reader.Begin({"", type, type}), IsOk());
  std::vector<std::string> values;
  const auto records = reader.Next();
  for (const internal::Record& record : records.value()) {
    EXPECT_EQ(record.key, record.value);
    values.emplace_back(record.value);
  }
  EXPECT_THAT(reader.Next(), IsOk());
  return values;
}

template <class T>
std::vector<T> ValuesIn(const std::string& name) {
  std::vector<T> values;
  for (const std::string& bytes : BytesIn(name, internal::TypeName<T>())) {
    values.push_back(Codec<T>::Decode(bytes).value());
  }
  return values;
}

template <class T>
void Expect(const std::string& name, const std::vector<T>& values) {
  EXPECT_TRUE(ValuesIn<T>(name) == values) << name;
}

TEST(Version1Test, EachBuiltInTypeStillOpens) {
  Expect<bool>("bool", {true, false});
  Expect<char>("char8", {'a'});
  Expect<char16_t>("char16", {0x20AC});
  Expect<char32_t>("char32", {0x1F600});
  Expect<std::int8_t>("int8", {INT8_MIN, 1});
  Expect<std::int16_t>("int16", {INT16_MIN, 1});
  Expect<std::int32_t>("int32", {INT32_MIN, 1});
  Expect<std::int64_t>("int64", {INT64_MIN, 1});
  Expect<std::uint8_t>("uint8", {UINT8_MAX, 1});
  Expect<std::uint16_t>("uint16", {UINT16_MAX, 1});
  Expect<std::uint32_t>("uint32", {UINT32_MAX, 1});
  Expect<std::uint64_t>("uint64", {UINT64_MAX, 1});
  Expect<float>("float32", {1.5F, -std::numeric_limits<float>::infinity()});
  Expect<double>("float64", {0.1, -2.0});
  Expect<long double>("float128", {-2.5L});
  Expect<Colour>("enum16", {Colour::kBlue});
  Expect<std::string>("string", {"", {'a', '\0', 'b'}, std::string(200, 'x')});
  Expect<std::vector<std::int16_t>>("vector", {{}, {1, -2}});
  Expect<std::vector<std::string>>("vector_of_strings", {std::vector<std::string>{"a", ""}});
  Expect<std::pair<std::string, std::uint8_t>>("pair", {{"ab", 7}});
  Expect<std::optional<std::int32_t>>("optional", {std::nullopt, -5});
  EXPECT_THAT(ValuesIn<std::shared_ptr<const std::string>>("shared_ptr"),
              testing::ElementsAre(nullptr, testing::Pointee(std::string("text"))));
}

}  // namespace
}  // namespace lfu::test
