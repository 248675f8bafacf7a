// The stored format, with no cache.

#include "lfu/internal/snapshot/format.h"

#include <cstddef>
#include <cstdint>
#include <ios>
#include <random>
#include <sstream>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "lfu/internal/snapshot/io.h"
#include "src/snapshot/crc32c.h"
#include "test/snapshot/forge.h"
#include "test/snapshot/status.h"
#include "test/support/heap.h"

namespace lfu::test {
namespace {

using Code = absl::StatusCode;
using Pairs = std::vector<std::pair<std::string, std::string>>;

internal::Layout Strings() { return {"", "string", "string"}; }

// Flushes after each `per_block` entries.
std::string Written(const Pairs& pairs, std::size_t per_block = 2) {
  std::ostringstream out;
  const auto sink = *internal::OpenSink(out);
  internal::SnapshotWriter writer(*sink);
  absl::Status status = writer.Begin(Strings(), 0);
  std::size_t count = 0;
  for (const auto& pair : pairs) {
    writer.Add(
        {}, {}, [&](std::string& to) { to += pair.first; },
        [&](std::string& to) { to += pair.second; });
    if (++count % per_block == 0) status.Update(writer.Flush());
  }
  status.Update(writer.Finish());
  EXPECT_THAT(status, IsOk());
  return out.str();
}

struct Outcome {
  absl::Status status;
  Pairs pairs;
  std::vector<internal::Standing> standings;
  std::vector<internal::Times> times;
};

Outcome ReadFrom(std::istream& in, const internal::Layout& layout = Strings()) {
  const auto source = *internal::OpenSource(in);
  internal::SnapshotReader reader(*source);
  Outcome outcome;
  outcome.status = reader.Begin(layout).status();
  while (outcome.status.ok()) {
    const auto records = reader.Next();
    outcome.status = records.status();
    if (!records.ok() || records->empty()) break;
    for (const internal::Record& record : *records) {
      outcome.pairs.emplace_back(record.key, record.value);
      outcome.standings.push_back(record.standing);
      outcome.times.push_back(record.times);
    }
  }
  return outcome;
}

Outcome Read(const std::string& bytes, const internal::Layout& layout = Strings()) {
  std::istringstream in(bytes);
  return ReadFrom(in, layout);
}

Pairs Sample() {
  return {{"a", "1"}, {"", ""}, {"ccc", std::string(200, 'x')}, {"d", {'\0', '\n'}}, {"e", "5"}};
}

void ExpectLossAndNoWrongEntry(const std::string& bytes) {
  const Outcome outcome = Read(bytes);
  EXPECT_THAT(outcome.status, Fails(Code::kDataLoss, "it"));
  Pairs prefix = Sample();
  prefix.resize(outcome.pairs.size());
  EXPECT_EQ(outcome.pairs, prefix);
}

TEST(Crc32cTest, GivesTheValuesOfRfc3720) {
  std::string ascending;
  for (char byte = 0; byte < 32; ++byte) ascending.push_back(byte);
  for (const auto extend : {internal::ExtendCrc32c, internal::ExtendCrc32cByTable}) {
    EXPECT_EQ(extend(0, std::string(32, '\0')), 0x8A9136AA);
    EXPECT_EQ(extend(0, std::string(32, '\xFF')), 0x62A8AB43);
    EXPECT_EQ(extend(0, ascending), 0x46DD794E);
    EXPECT_EQ(extend(0, "123456789"), 0xE3069283);
  }
}

TEST(Crc32cTest, TheInstructionAgreesWithTheTableAtEveryLengthAndAlignment) {
  std::mt19937 random(1);
  std::string bytes(100, '\0');
  for (char& byte : bytes) byte = static_cast<char>(random());
  const std::string_view all = bytes;
  for (std::size_t cut = 0; cut <= all.size(); ++cut) {
    EXPECT_EQ(
        internal::ExtendCrc32c(internal::ExtendCrc32c(0, all.substr(0, cut)), all.substr(cut)),
        internal::ExtendCrc32cByTable(0, all));
  }
}

TEST(FormatTest, WritesWhatTheManualDescribes) {
  std::ostringstream out;
  const auto sink = *internal::OpenSink(out);
  internal::SnapshotWriter writer(*sink);
  ASSERT_THAT(writer.Begin({"v2", "int32", "user"}, 77), IsOk());
  writer.Add(
      {.frequency = 300, .seniority = 5, .idle = 6}, {.write_left = 2, .access_left = 3, .age = 4},
      [](std::string& to) { to += "key"; }, [](std::string& to) { to += "value"; });
  ASSERT_THAT(writer.Finish(), IsOk());
  EXPECT_EQ(out.str(), Forge()
                           .Description("int32", "user", "v2", 77)
                           .Block(Forge::kEntries, "\x3F\xAC\x02\2\3\4\5\6\3key\5value")
                           .End(1)
                           .bytes());
}

TEST(FormatTest, ReadsBackEntriesOfAnySize) {
  for (const std::size_t size : {0U, 127U, 128U, (1U << 20) - 7, (1U << 20) - 6, 3U << 20}) {
    const Pairs pairs = {{"", std::string(size, 'v')}, {std::string(size, 'k'), "last"}};
    const Outcome outcome = Read(Written(pairs, 1));
    EXPECT_THAT(outcome.status, IsOk());
    EXPECT_TRUE(outcome.pairs == pairs) << size;
  }
  EXPECT_THAT(Read(Written({})).status, IsOk());
}

TEST(FormatTest, PassesOverWhatALaterVersionMayAdd) {
  const std::string entry = Varint(1ULL << 63 | 1U << 20 | 2U) + Varint(9) + Varint(1000) +
                            Varint(7) + Sized("k") + Sized("v");
  const Outcome outcome = Read(
      Forge()
          .Block(Forge::kDescription, Fixed(0, 8) + Sized("") + "\6string\6string" + "and more")
          .Block(Forge::kEntries, "")
          .Block(Forge::kEntries, entry)
          .Block(Forge::kEnd, Fixed(1, 8) + "and more")
          .bytes());
  ASSERT_THAT(outcome.status, IsOk());
  ASSERT_EQ(outcome.pairs, (Pairs{{"k", "v"}}));
  EXPECT_EQ(outcome.standings[0].frequency, 1);
  EXPECT_EQ(outcome.times[0].write_left, 9);
  EXPECT_EQ(outcome.times[0].age, internal::kUnstated);
}

TEST(FormatTest, ACutAtAnyLengthIsDataLoss) {
  const std::string whole = Written(Sample());
  for (std::size_t size = 0; size < whole.size(); ++size) {
    SCOPED_TRACE(size);
    ExpectLossAndNoWrongEntry(whole.substr(0, size));
  }
}

TEST(FormatTest, AnyChangedBitIsDataLoss) {
  const std::string whole = Written(Sample());
  for (std::size_t bit = 0; bit < 8 * whole.size(); ++bit) {
    SCOPED_TRACE(bit);
    std::string bytes = whole;
    bytes[bit / 8] = static_cast<char>(bytes[bit / 8] ^ (1 << bit % 8));
    ExpectLossAndNoWrongEntry(bytes);
  }
}

TEST(FormatTest, TwoSnapshotsSplicedAtAnyByteAreDataLoss) {
  Pairs others = Sample();
  others[0].second = "2";
  others[4].second = "6";
  const std::string ours = Written(Sample());
  const std::string theirs = Written(others);
  // From the first difference to the last checksum, whose bytes could agree by chance.
  for (std::size_t at = ours.find("\1a\0011") + 4; at + 4 <= ours.size(); ++at) {
    SCOPED_TRACE(at);
    ExpectLossAndNoWrongEntry(ours.substr(0, at) + theirs.substr(at));
  }
}

TEST(FormatTest, NamesEachWayToBeMalformedUnderGoodChecksums) {
  const auto entries = [](const std::string& payload) {
    return Forge().Description().Block(Forge::kEntries, payload).End(1).bytes();
  };
  const Pairs cases = {
      {Forge(0).Description().End(0).bytes(), "header is damaged"},
      {Forge().End(0).bytes(), "byte 16 is not a description"},
      {Forge().Block(Forge::kDescription, "short").bytes(), "is not a description"},
      {Forge().Description().Description().bytes(), "cannot come there"},
      {Forge().Description().Block(9, "").bytes(), "cannot come there"},
      {Forge().Description().Head(Forge::kEnd, 8, 2).bytes(), "out of sequence"},
      {Forge().Description().End(1).bytes(), "does not count the 0 entries"},
      {Forge().Description().Block(Forge::kEnd, "").bytes(), "does not count"},
      {Forge().Description().Block(Forge::kPart, "x").bytes(), "cut short"},
      {entries("\1"), "malformed entry"},
      {entries(std::string(11, '\xFF')), "malformed entry"},
      {entries("\1\1\1k\2v"), "malformed entry"},
  };
  for (const auto& [bytes, cause] : cases) {
    EXPECT_THAT(Read(bytes).status, Fails(Code::kDataLoss, cause));
  }
}

TEST(FormatTest, RefusesALengthOfGigabytesWithoutTheMemory) {
  constexpr std::uint64_t kHuge = 4'000'000'000;
  const Pairs cases = {
      {Forge().Head(Forge::kDescription, kHuge).bytes(), "claims 4000000000 bytes"},
      {Forge().Description().Head(Forge::kEntries, kHuge).bytes(), "claims 4000000000 bytes"},
      {Forge().Block(Forge::kDescription, Fixed(0, 8) + Varint(kHuge)).bytes(), "description"},
      {Forge().Description().Block(Forge::kEntries, "\1\1" + Varint(kHuge)).bytes(), "malformed"},
      {Forge().Description().End(kHuge).bytes(), "does not count"},
  };
  for (const auto& forged : cases) {
    absl::Status status;
    const std::int64_t before = HeapBytes();
    EXPECT_LT(PeakBytesOf([&] { status = Read(forged.first).status; }) - before, 4096);
    EXPECT_THAT(status, Fails(Code::kDataLoss, forged.second));
  }
}

TEST(FormatTest, SaysWhatElseAFileIs) {
  const std::string whole = Written(Sample());
  for (const char* text : {"x", "{}", "key,value\n1,2\n3,4\n5,6\n", "\x89PNG\r\n\x1A\n12345678"}) {
    EXPECT_THAT(Read(text).status, Fails(Code::kInvalidArgument, "not a snapshot"));
  }
  EXPECT_THAT(Read(std::string(99, '\0')).status, Fails(Code::kInvalidArgument, "not a snapshot"));
  EXPECT_THAT(Read("\x1F\x8B\x08" + whole).status, Fails(Code::kInvalidArgument, "compressed"));
  EXPECT_THAT(Read("").status, Fails(Code::kDataLoss, "empty"));
  for (const char* start : {"\x89LFU\n", "\x89LFU\r\r\n", "\xEF\xBF\xBDLFU\r\n"}) {
    EXPECT_THAT(Read(start + whole.substr(6)).status, Fails(Code::kDataLoss, "as text"));
  }
}

TEST(FormatTest, RefusesAnotherVersionSchemaOrType) {
  const auto refused = [](const char* cause) { return Fails(Code::kFailedPrecondition, cause); };
  EXPECT_THAT(Read(Forge(2).bytes()).status, refused("version 2"));
  const std::string bytes = Forge().Description("int8", "user", "a\nb").End(0).bytes();
  EXPECT_THAT(Read(bytes, {"c", "int8", "user"}).status, refused(R"(schema is "a\nb", not "c")"));
  EXPECT_THAT(Read(bytes, {"a\nb", "uint8", "user"}).status, refused("key type is \"int8\""));
  EXPECT_THAT(Read(bytes, {"a\nb", "int8", "bool"}).status, refused("value type is \"user\""));
}

TEST(FormatTest, LeavesAStreamJustAfterTheSnapshot) {
  std::istringstream in(Written(Sample()) + Written({{"k", "v"}}));
  EXPECT_EQ(ReadFrom(in).pairs, Sample());
  EXPECT_EQ(ReadFrom(in).pairs, (Pairs{{"k", "v"}}));
}

TEST(FormatTest, AStreamThatThrowsGivesAStatusLikeAnyOther) {
  std::istringstream in(Written(Sample()).substr(0, 70));
  in.exceptions(std::ios::failbit | std::ios::badbit | std::ios::eofbit);
  EXPECT_THAT(ReadFrom(in).status, Fails(Code::kDataLoss, "cut short, after 70 bytes"));
  EXPECT_THAT(internal::OpenSource(in), Fails(Code::kUnavailable, "already failed"));
}

}  // namespace
}  // namespace lfu::test
