#include "lfu/codec.h"

#include <cmath>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/strings/escaping.h"
#include "gtest/gtest.h"

namespace {

enum class Colour : std::uint16_t { kRed = 1, kBlue = 0x0203 };
enum class Spelled { kYes, kNo };

struct Tree {
  std::int16_t id = 0;
  std::vector<Tree> children;
  bool operator==(const Tree&) const = default;
};

// Has neither a default constructor nor a copy.
struct Unique {
  explicit Unique(std::string_view bytes) : text(std::make_unique<std::string>(bytes)) {}
  std::unique_ptr<std::string> text;
};

}  // namespace

template <>
struct lfu::Codec<Spelled> {
  static void Encode(Spelled value, std::string& out) {
    out += value == Spelled::kYes ? "yes" : "no";
  }
  static absl::StatusOr<Spelled> Decode(std::string_view bytes) {
    if (bytes != "yes" && bytes != "no") return absl::OutOfRangeError("neither");
    return bytes == "yes" ? Spelled::kYes : Spelled::kNo;
  }
};

template <>
struct lfu::Codec<Tree> {
  static void Encode(const Tree& tree, std::string& out) {
    EncodeFields(out, tree.id, tree.children);
  }
  static absl::StatusOr<Tree> Decode(std::string_view bytes) {
    Tree tree;
    absl::Status status = DecodeFields(bytes, tree.id, tree.children);
    if (!status.ok()) return status;
    return tree;
  }
};

template <>
struct lfu::Codec<Unique> {
  static void Encode(const Unique& value, std::string& out) { out += *value.text; }
  static absl::StatusOr<Unique> Decode(std::string_view bytes) { return Unique(bytes); }
};

namespace lfu {
namespace {

static_assert(Encodable<std::shared_ptr<const std::vector<Tree>>>);
static_assert(!Encodable<int*> && !Encodable<std::vector<int*>> && !Encodable<std::string_view>);

template <class T>
std::string Hex(const T& value) {
  std::string out = "kept";
  Codec<T>::Encode(value, out);
  EXPECT_TRUE(out.starts_with("kept"));
  return absl::BytesToHexString(out.substr(4));
}

template <class T>
absl::StatusOr<T> FromHex(const std::string& hex) {
  return Codec<T>::Decode(absl::HexStringToBytes(hex));
}

template <class T>
void ExpectStoredAs(const T& value, const std::string& name, const std::string& hex) {
  EXPECT_EQ(internal::TypeName<T>(), name);
  EXPECT_EQ(Hex(value), hex) << name;
  const absl::StatusOr<T> decoded = FromHex<T>(hex);
  ASSERT_TRUE(decoded.ok()) << name << ": " << decoded.status();
  EXPECT_EQ(Hex(*decoded), hex) << name;
}

template <class T>
bool Refuses(const std::string& hex) {
  return absl::IsInvalidArgument(FromHex<T>(hex).status());
}

TEST(CodecTest, NumbersAreLittleEndianAtTheirOwnWidth) {
  ExpectStoredAs(true, "bool", "01");
  ExpectStoredAs('a', "char8", "61");
  ExpectStoredAs(U'\x1F600', "char32", "00f60100");
  ExpectStoredAs(std::int8_t{-2}, "int8", "fe");
  ExpectStoredAs(std::uint16_t{0x0102}, "uint16", "0201");
  ExpectStoredAs(-2, "int32", "feffffff");
  ExpectStoredAs(0x0102030405060708ULL, "uint64", "0807060504030201");
  ExpectStoredAs(1.5F, "float32", "0000c03f");
  ExpectStoredAs(-0.0, "float64", "0000000000000080");
  ExpectStoredAs(Colour::kBlue, "enum16", "0302");
}

TEST(CodecTest, ALongDoubleIsABinary128AndLosesNothing) {
  using Limits = std::numeric_limits<long double>;
  const std::string zeros(26, '0');
  ExpectStoredAs(1.5L, "float128", zeros + "80ff3f");
  ExpectStoredAs(-0.0L, "float128", zeros + "000080");
  ExpectStoredAs(-Limits::infinity(), "float128", zeros + "00ffff");
  ExpectStoredAs(Limits::quiet_NaN(), "float128", zeros + "80ff7f");
  for (const long double value : {1 / 3.0L, 1 + Limits::epsilon(), Limits::lowest(), Limits::min(),
                                  Limits::min() / 3, Limits::denorm_min()}) {
    EXPECT_EQ(*FromHex<long double>(Hex(value)), value);
  }
}

TEST(CodecTest, AStringIsItsBytes) {
  ExpectStoredAs(std::string(), "string", "");
  ExpectStoredAs(std::string("a\0\xff", 3), "string", "6100ff");
}

TEST(CodecTest, AFieldHasALengthUnlessItsWidthIsFixed) {
  using Strings = std::vector<std::string>;
  ExpectStoredAs(std::vector<std::int16_t>{}, "vector<int16>", "");
  ExpectStoredAs(std::vector<std::int16_t>{1, -1}, "vector<int16>", "0100ffff");
  ExpectStoredAs(std::vector<bool>{true, false}, "vector<bool>", "0100");
  ExpectStoredAs(std::vector{Colour::kRed}, "vector<enum16>", "0100");
  ExpectStoredAs(Strings{"", "ab"}, "vector<string>", "00026162");
  ExpectStoredAs(Strings{std::string(127, 'w')}, "vector<string>", "7f" + std::string(254, '7'));
  ExpectStoredAs(Strings{std::string(128, 'w')}, "vector<string>", "8001" + std::string(256, '7'));
  ExpectStoredAs(std::pair<const char, std::string>('a', "b"), "pair<char8,string>", "610162");
}

TEST(CodecTest, NothingDiffersFromAnEmptyValue) {
  using Nested = std::optional<std::optional<bool>>;
  using Shared = std::shared_ptr<const std::string>;
  ExpectStoredAs(Nested(), "optional<optional<bool>>", "00");
  ExpectStoredAs(Nested(std::in_place), "optional<optional<bool>>", "0100");
  ExpectStoredAs(Nested(false), "optional<optional<bool>>", "010100");
  ExpectStoredAs(Shared(), "shared_ptr<string>", "00");
  ExpectStoredAs(std::make_shared<const std::string>(), "shared_ptr<string>", "01");
}

TEST(CodecTest, RefusesBytesThatAreNoValue) {
  using Strings = std::vector<std::string>;
  using Pair = std::pair<char, char>;
  EXPECT_TRUE(Refuses<int>("010203"));
  EXPECT_TRUE(Refuses<int>("0102030405"));
  EXPECT_TRUE(Refuses<bool>("02"));
  EXPECT_TRUE(Refuses<Colour>("01"));
  EXPECT_TRUE(Refuses<std::vector<int>>("0102030405"));
  EXPECT_TRUE(Refuses<std::vector<bool>>("0102"));
  EXPECT_TRUE(Refuses<Strings>("0261"));
  EXPECT_TRUE(Refuses<Strings>("80"));
  EXPECT_TRUE(Refuses<Strings>("ffffffffffffffffff0161"));  // 2^64 - 1 bytes.
  EXPECT_TRUE(Refuses<Strings>("80808080808080808002"));    // 2^64, which would wrap to 0.
  for (const char* hex : {"", "61", "616263"}) EXPECT_TRUE(Refuses<Pair>(hex)) << hex;
  for (const char* hex : {"", "0061", "01", "0261"}) {
    EXPECT_TRUE(Refuses<std::optional<char>>(hex)) << hex;
  }
  for (const char* hex : {"01", "0100", "01000000"}) EXPECT_TRUE(Refuses<Tree>(hex)) << hex;
}

TEST(CodecTest, AUsersCodecWinsOverABuiltInOneAndItsErrorIsPassedOn) {
  ExpectStoredAs(std::vector{Spelled::kYes, Spelled::kNo}, "vector<user>", "03796573026e6f");
  EXPECT_EQ(FromHex<std::vector<Spelled>>("0161").status(), absl::OutOfRangeError("neither"));
}

TEST(CodecTest, AStructIsItsFields) {
  const Tree tree{1, {{2, {}}, {3, {}}}};
  ExpectStoredAs(tree, "user", "0100080302000003030000");
  EXPECT_EQ(*FromHex<Tree>(Hex(tree)), tree);
}

TEST(CodecTest, AnElementNeedsNoDefaultConstructorAndNoCopy) {
  std::pair<std::vector<Unique>, std::optional<Unique>> value;
  value.first.emplace_back("a");
  value.second.emplace("b");
  ExpectStoredAs(value, "pair<vector<user>,optional<user>>", "020161020162");
}

}  // namespace
}  // namespace lfu
