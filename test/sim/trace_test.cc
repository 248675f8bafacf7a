#include "tools/trace/trace.h"

#include <archive.h>
#include <archive_entry.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdint>
#include <random>
#include <string>
#include <string_view>
#include <vector>

#include "test/sim/reading.h"
#include "test/sim/scratch_dir.h"
#include "test/support/traces.h"
#include "tools/trace/message.h"

namespace lfu::trace {
namespace {

using namespace std::string_literals;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr std::array kFilters = {ARCHIVE_FILTER_GZIP, ARCHIVE_FILTER_XZ, ARCHIVE_FILTER_ZSTD};

std::string Pack(const std::string& bytes, int filter, int format = ARCHIVE_FORMAT_RAW) {
  std::string packed(bytes.size() + 32768, '\0');
  std::size_t used = 0;
  archive* writer = archive_write_new();
  archive_write_add_filter(writer, filter);
  archive_write_set_format(writer, format);
  archive_write_set_filter_option(writer, nullptr, "compression-level", "1");
  archive_write_open_memory(writer, packed.data(), packed.size(), &used);
  archive_entry* entry = archive_entry_new();
  archive_entry_set_pathname(entry, "trace");
  archive_entry_set_filetype(entry, AE_IFREG);
  archive_entry_set_size(entry, std::ssize(bytes));
  archive_write_header(writer, entry);
  archive_write_data(writer, bytes.data(), bytes.size());
  archive_entry_free(entry);
  archive_write_free(writer);
  return packed.substr(0, used);
}

// Enough to span several blocks, even compressed.
std::string ManyKeys() {
  std::mt19937_64 random(1);
  std::string text;
  for (int i = 0; i < 8000; ++i) text += std::to_string(random()) + "\n";
  return text;
}

std::string Utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit & 0xff);
    bytes += static_cast<char>(big_endian ? unit & 0xff : unit >> 8);
  }
  return bytes;
}

std::string LittleEndian(std::uint64_t value, int width) {
  std::string bytes;
  for (int i = 0; i < width; ++i) bytes += static_cast<char>(value >> (8 * i));
  return bytes;
}

std::string OracleRecord(std::uint64_t time, std::uint64_t key, std::uint64_t size) {
  return LittleEndian(time, 4) + LittleEndian(key, 8) + LittleEndian(size, 4) +
         LittleEndian(time + 1, 8);
}

std::string OpRecord(std::uint64_t time, std::uint64_t key, std::uint64_t op) {
  return OracleRecord(time, key, 10).insert(16, LittleEndian(op, 1) + LittleEndian(3, 2));
}

TEST(LinesTest, ASavedListReadsLikeACleanOne) {
  for (const char* text : {
           "x\ny\nx\n",
           "x\ny\nx",
           "x\r\ny\r\nx\r\n",
           "x\ry\rx\r",
           "\xef\xbb\xbfx\ny\n\xef\xbb\xbfx\n",
           "\n\nx\n \t\ny\n\nx\n\n",
           " x\ny\nx \n",
           "\"x\"\ny\n\"\"\nx\n",
           "x,\ny,\nx,\n,\n",
           "Key\nx\ny\nx\n",
           "block\n7\n8\n7\n",
           "Monday's requests\n\nuser_id\nx\ny\nx\n",
           "Monday's requests\n7\n8\n7\n",
           "Monday's requests\nurl\nx\ny\nx\n",
           "Monday's requests\n\nx\ny\nx\n",
           "Report\nkey\nx\ny\nx\n",
           "# made by hand\nx\ny\nx\n",
       }) {
    EXPECT_EQ(Spell(Read(text)), "aba") << text;
  }
}

TEST(LinesTest, KeysAreAnyTextComparedByteForByte) {
  EXPECT_EQ(Spell(Read("x\nX\n01\n1\ncafé\ncaf\xe9\n\"x\n#x\n,\nx\n")), "abcdefghia");
  EXPECT_EQ(Spell(Read("red shoes\nhat\nbig red hat\nred shoes\n/a?b=1,2\n")), "abcad");
}

TEST(LinesTest, KeysInTwoEncodingsAreNoted) {
  EXPECT_THAT(Notes(Read("x\ncafé\ncaf\xe9\ncafé\ncaf\xe9\n")),
              ElementsAre(HasSubstr("line 2 is UTF-8 and that on line 3 is not")));
  EXPECT_THAT(Notes(Read("x\ncafé\n猫\n")), IsEmpty());
  EXPECT_THAT(Notes(Read("x\ncaf\xe9\nna\xefve\n")), IsEmpty());
}

TEST(LinesTest, AFirstLineThatRecursIsAKey) {
  EXPECT_EQ(Spell(Read("key\nx\nkey\n")), "aba");
  EXPECT_EQ(Spell(Read("x\nkey\ny\nkey\n")), "abcb");
  EXPECT_EQ(Spell(Read("x\n1\nx\n2\n3\n4\n")), "abacde");
}

TEST(LinesTest, TheLinesFormatTakesEveryLineWhole) {
  EXPECT_EQ(Spell(Read("key\na,b\na,c\na b\n\"a,b\"\na,b\n", {.format = Format::kLines})),
            "abcdeb");
}

TEST(LinesTest, WideEncodingsReadLikeUtf8) {
  for (const bool big_endian : {false, true}) {
    EXPECT_EQ(Spell(Read(Utf16(u"\ufeff猫\r\n😀\r\n猫", big_endian))), "aba");
    EXPECT_EQ(Spell(Read(Utf16(u"x\ny\nx\n", big_endian))), "aba");
  }
  EXPECT_EQ(Spell(Read("\xff\xfe\0\0x\0\0\0\n\0\0\0x\0\0\0"s)), "aa");
}

TEST(LinesTest, ACharacterMaySpanTwoBlocks) {
  std::u16string text = u"\ufeff";
  for (int i = 0; i < 40000; ++i) text += u"😀\n";
  EXPECT_EQ(Spell(Read(Utf16(text, false))), std::string(40000, 'a'));
}

TEST(TableTest, ASavedTableReadsLikeACleanOneByNameOrNumber) {
  for (const char* text : {
           "time,key,size\n1,x,10\n2,y,20\n3,x,10\n",
           "\xef\xbb\xbftime,key,size\r\n1,x,10\r\n2,y,20\r\n3,x,10",
           "time;key;size\n1,5;x;10\n2,5;y;20\n3,5;x;10\n",
           "time\tkey\tsize\n1\tx, z\t10\n2\ty\t20\n3\tx, z\t10\n",
           "time|key|size\n1|x|10\n2|y|20\n3|x|10\n",
           "time key size\n  1  x 10\n 2 y\t20\n3 x 10 \n",
           "Requests by key\ntime key size\n1 x 10\n2 y 20\n3 x 10\n",
           "time,key,size\n,,(bytes)\n1,x,10\n2,y,20\n3,x,10\n",
           "time,\xc2\xa0Key\xc2\xa0,size\n1,x,10\n2,y,20\n3,x,10\n",
           "# time key size\n1 x 10\n2 y 20\n3 x 10\n",
           " Time , KEY , Size \n1, x, 10\n2, y, 20\n3,x ,10\n",
           "\"time\",\"key\",\"size\"\n\"1\",\"x\",\"10\"\n2,\"x,\"\"\",20\n3,x,10\n",
           "time,key,size\n1,x,10\n2,\"x\ny\",20\n3,x,10\n",
           "time,key,size\n\n1,x,10\n,,\n2,y,20\n3,x,10\n,,\n",
           "time,key,size,\n1,x,10,\n2,y,20,\n3,x,10,\n",
           "time,key,size\n1,x,10,\n2,y,20,\n3,x,10,\n",
           "Requests by key\n\ntime,key,size\n1,x,10\n2,y,20\n3,x,10\n",
           "Requests,,\n,,\ntime,key,size\n1,x,10\n2,y,20\n3,x,10\n",
           "Rows,3\ntime,key,size\n1,x,10\n2,y,20\n3,x,10\n",
           "sep=;\ntime;key;size\n1;x;10\n2;y;20\n3;x;10\n",
           "time,key,size\nseconds,,bytes\n1,x,10\n2,y,20\n3,x,10\n",
           "time,key,size\n1,x,10\ntime,key,size\n2,y,20\n3,x,10\n",
           "time,key,size\n2024-01-01 10:00,x,10.0\n2024-01-01 10:01,y,2E+1\n-,x,10\n",
       }) {
    EXPECT_EQ(Spell(Read(text, {.key_column = "key", .size_column = "size"})), "aba 10 20 10")
        << text;
    EXPECT_EQ(Spell(Read(text, {.key_column = "2", .size_column = "3"})), "aba 10 20 10") << text;
  }
}

TEST(TableTest, AHeaderWrittenAsACommentNamesItsFirstColumn) {
  EXPECT_EQ(Spell(Read("#key,time\nx,1\ny,2\nx,3\n", {.key_column = "key"})), "aba");
}

TEST(TableTest, ATableWithNoHeaderLosesNoRow) {
  for (const char* text : {"1,x\n2,y\n3,x\n", "n/a,x\n2,y\n3,x\n", "s 0x1f 1\nl 0x2f 1\nl 0x1f 6\n",
                           "get,x\nput,y\nget,x\n", "A small trace\n1,x\n2,y\n3,x\n"}) {
    EXPECT_EQ(Spell(Read(text, {.key_column = "2"})), "aba") << text;
  }
}

TEST(TableTest, ASingleColumnMayBeNamed) {
  EXPECT_EQ(Spell(Read("query\nred hat\nred cap\nred hat\n", {.key_column = "Query"})), "aba");
  EXPECT_EQ(Spell(Read("Title\nitem\n\"x,1\"\ny\n\"x,1\"\n", {.key_column = "item"})), "aba");
  EXPECT_EQ(Spell(Read("item\nx\n7\n8\n", {.key_column = "item"})), "abc");
  EXPECT_EQ(Spell(Read("lbn\n7\n8\n7\n", {.key_column = "1"})), "aba");
}

TEST(TableTest, EveryGuessAboutAHeaderIsNoted) {
  EXPECT_THAT(Notes(Read("block\n7\n8\n")),
              ElementsAre(AllOf(HasSubstr("skipped line 1"), HasSubstr("--format lines"))));
  EXPECT_THAT(Notes(Read("when,what\n1,x\n2,y\n", {.key_column = "2"})),
              ElementsAre(HasSubstr("skipped line 1")));
  EXPECT_THAT(Notes(Read("verb,noun\nget,x\nput,y\n", {.key_column = "2"})),
              ElementsAre(HasSubstr("read line 1 as a request")));
  EXPECT_THAT(Notes(Read("verb,noun\nget,x\nput,y\n", {.key_column = "noun"})), IsEmpty());
}

TEST(TableTest, AWordAmongNumericKeysIsKeptAndNoted) {
  const auto trace = Read(ManyKeys() + "Total\n");
  ASSERT_THAT(Notes(trace), ElementsAre(HasSubstr("\"Total\" on line 8001")));
  EXPECT_EQ(trace->keys.size(), 8001);
  std::string few;
  for (int i = 0; i < 20; ++i) few += "7\n";
  EXPECT_THAT(Notes(Read(few + "Total\n")), ElementsAre(HasSubstr("\"Total\" on line 21")));
}

TEST(TableTest, SizesAreTotalledByRequestAndByKey) {
  const auto trace = Read("x,10\ny,0\nx,30\n", {.key_column = "1", .size_column = "2"});
  ASSERT_EQ(Spell(trace), "aba 10 0 30");
  EXPECT_EQ(trace->distinct_keys, 2);
  EXPECT_EQ(trace->total_bytes, 40);
  EXPECT_EQ(trace->distinct_bytes, 10);
}

TEST(TableTest, AQuotedCellMayHoldLineBreaksInEveryRow) {
  EXPECT_EQ(Spell(Read("a,\"x\ny\"\nb,\"x\ny\"", {.key_column = "1"})), "ab");
  EXPECT_EQ(Spell(Read("a,\"x\ny\"\nb,\"x\r\ny\"\nc,\"x\n\ny\"\n", {.key_column = "2"})), "aab");
  EXPECT_EQ(
      Spell(Read("\"long\nnote\";id\n\"1,2\n3,4\n5,6\";x\n\"\"\"\n\";x\n", {.key_column = "id"})),
      "aa");
  std::string many;
  for (int i = 0; i < 400; ++i) many += "k,\"x\ny\nz\"\n";
  EXPECT_EQ(Spell(Read(many, {.key_column = "1"})), std::string(400, 'a'));
}

TEST(TableTest, ALastRowCutShortIsSkippedAndNoted) {
  for (const std::string last : {"3", "3,\"x", "3,x", "3,x,"}) {
    const auto trace = Read("time,key,size\n1,x,10\n2,y,20\n" + last,
                            {.key_column = "key", .size_column = "size"});
    EXPECT_EQ(Spell(trace), "ab 10 20") << last;
    EXPECT_THAT(Notes(trace), ElementsAre(HasSubstr("line 4, the last, as cut short"))) << last;
  }
}

TEST(BinaryTest, RawKeysUseEveryByte) {
  const std::string bytes = LittleEndian(1, 8) + LittleEndian(0x100000001, 8) + LittleEndian(1, 8);
  EXPECT_EQ(Spell(Read(bytes, {.format = Format::kU64Le})), "aba");
  EXPECT_EQ(Spell(Read(bytes, {.format = Format::kU64Be})), "aba");
  EXPECT_EQ(Spell(Read(bytes, {.format = Format::kU32Le})), "abaaab");
  EXPECT_EQ(Spell(Read(bytes, {.format = Format::kU32Be})), "abaaab");
}

TEST(BinaryTest, OracleGeneralIsKnownByItsName) {
  const std::string bytes = OracleRecord(1, 7, 512) + OracleRecord(2, 8, 9) + OracleRecord(3, 7, 1);
  EXPECT_EQ(Spell(Read(bytes, {}, "w.oracleGeneral.bin")), "aba");
  EXPECT_EQ(Spell(Read(bytes, {.format = Format::kOracleGeneral, .need_sizes = true})),
            "aba 512 9 1");
  EXPECT_EQ(Spell(Read("x\nx\n", {.format = Format::kLines}, "oracleGeneral.txt")), "aa");
}

TEST(BinaryTest, OracleGeneralOpNsHasLongerRecordsWithOperations) {
  std::string bytes;  // Eight of these are as long as nine of the others.
  for (const unsigned op : {1U, 3U, 0U, 9U, 2U, 12U, 13U, 1U}) bytes += OpRecord(op, 7, op);
  const std::string expected = "a+aa-aaa+aa";
  EXPECT_EQ(Spell(Read(bytes, {}, "w.oracleGeneralOpNS.bin")), expected);
  const auto misnamed = Read(bytes, {}, "w.oracleGeneral");
  EXPECT_EQ(Spell(misnamed), expected);
  EXPECT_THAT(Notes(misnamed), ElementsAre(HasSubstr("27 bytes, not 24")));
  ExpectRefusals({{bytes, {.format = Format::kOracleGeneral}, "27", "--format oracleGeneralOpNS"}});
}

TEST(BinaryTest, RecordsOfSizeZeroAreKeptAndNoted) {
  const auto trace = Read(OracleRecord(1, 7, 0) + OracleRecord(2, 7, 5), {}, "oracleGeneral");
  EXPECT_EQ(Spell(trace), "aa");
  EXPECT_THAT(Notes(trace), ElementsAre(HasSubstr("1 record of size 0")));
}

TEST(BinaryTest, RecordsMayBeginLikeAnArchive) {
  for (const unsigned time : {0x00088b1fU, 0x5e088b1fU, 0xfd2fb528U, 0x184d2a53U, 0x04034b50U}) {
    const std::string bytes = OracleRecord(time, 7, 1) + OracleRecord(time, 7, 1);
    EXPECT_EQ(Spell(Read(bytes, {}, "oracleGeneral")), "aa") << time;
    for (const int filter : kFilters) {
      EXPECT_EQ(Spell(Read(Pack(bytes, filter), {}, "oracleGeneral")), "aa") << time;
    }
  }
  const std::string key = LittleEndian(0x01088b1f, 4);
  EXPECT_EQ(Spell(Read(key + key + key, {.format = Format::kU32Le})), "aaa");
}

TEST(CompressionTest, ZerosMayPadAnArchiveButNotInterruptIt) {
  for (const int filter : kFilters) {
    const std::string packed = Pack("x\nx\n", filter);
    for (const std::size_t zeros : {4U, 512U, 100'000U}) {
      EXPECT_EQ(Spell(Read(packed + std::string(zeros, '\0'))), "aa") << filter << " " << zeros;
    }
    EXPECT_THAT(Spell(Read(packed + std::string(8, '\0') + "x\n")), HasSubstr("corrupt")) << filter;
  }
}

TEST(CompressionTest, ZstdMayBeginWithAnySkippableFrame) {
  const std::string packed = Pack("x\nx\n", ARCHIVE_FILTER_ZSTD);
  for (unsigned kind = 0; kind < 16; ++kind) {
    const std::string frame = LittleEndian(0x184d2a50 + kind, 4) + LittleEndian(3, 4) + "abc";
    EXPECT_EQ(Spell(Read(frame + packed)), "aa") << kind;
  }
}

TEST(CompressionTest, ZstdMayHaveALongWindow) {
  // A frame of unknown length with a window of 2^28 bytes, and one last block of four raw bytes.
  const std::string header = LittleEndian(0xfd2fb528, 5) + LittleEndian((28 - 10) << 3, 1);
  EXPECT_EQ(Spell(Read(header + LittleEndian(4 << 3 | 1, 3) + "x\nx\n")), "aa");
}

TEST(CompressionTest, WholeAndJoinedArchivesReadLikeTheirContents) {
  const std::string text = ManyKeys();
  for (const int filter : kFilters) {
    const std::string packed = Pack(text, filter);
    const std::string padded = packed + Pack("", filter);
    EXPECT_EQ(Spell(Read(packed)), Spell(Read(text))) << filter;
    EXPECT_EQ(Spell(Read(padded + padded)), Spell(Read(text + text))) << filter;
    EXPECT_EQ(Spell(Read(Pack(Pack("x\nx\n", filter), ARCHIVE_FILTER_GZIP))), "aa") << filter;
    EXPECT_THAT(Spell(Read(Pack("", filter))), HasSubstr("no requests")) << filter;
  }
}

TEST(CompressionTest, AnArchiveCutAnywhereIsRefused) {
  for (const int filter : kFilters) {
    const std::string small = Pack("1\n2\n3\n1\n", filter);
    for (std::size_t length = 5; length < 2 * small.size(); ++length) {
      if (length == small.size()) continue;
      EXPECT_THAT(Spell(Read((small + small).substr(0, length))), HasSubstr("truncated"))
          << filter << " at " << length;
    }
    const std::string large = Pack(ManyKeys(), filter);
    EXPECT_THAT(Spell(Read(large.substr(0, large.size() - 100))), HasSubstr("truncated"));
    const std::string raw = Pack(std::string(400'000, '\0'), filter);
    EXPECT_THAT(Spell(Read(raw.substr(0, raw.size() - 1), {.format = Format::kU32Le})),
                HasSubstr("truncated"));
  }
}

TEST(CompressionTest, TextAfterAnArchiveIsRefused) {
  for (const int filter : kFilters) {
    EXPECT_THAT(Spell(Read(Pack("1\n2\n", filter) + "3\n4\n")), HasSubstr("corrupt")) << filter;
  }
}

TEST(CompressionTest, AWrongGzipChecksumIsRefusedInAnyMember) {
  const std::string good = Pack("1\n2\n", ARCHIVE_FILTER_GZIP);
  std::string bad = good;
  bad[bad.size() - 8] ^= 1;
  for (const std::string& bytes : {bad, bad + good, good + bad}) {
    EXPECT_THAT(Spell(Read(bytes)), HasSubstr("corrupt"));
  }
}

TEST(ErrorTest, AmbiguityNamesTheFlagThatSettlesIt) {
  ExpectRefusals({
      {"a,b\n1,2\n", {}, "line 1: \"a,b\" has 2 columns", "--key-column"},
      {"Title\n1 2 3\n4 5 6\n", {}, "line 2", "--format lines"},
      {"1,2;3\n4,5;6\n", {.key_column = "1"}, "cannot tell", "--format csv, semicolon"},
      {"id,ID\n1,2\n", {.key_column = "id"}, "several columns", "--key-column"},
      {"x,1\n", {.key_column = "1", .need_sizes = true}, "needs sizes", "--size-column"},
  });
}

TEST(ErrorTest, AColumnThatIsNotThereIsRefused) {
  ExpectRefusals({
      {"a,b\n1,2\n", {.key_column = "c"}, R"(no column is named "c" in "a,b")", "--key-column"},
      {"a,b\n1,2\n", {.key_column = "3"}, "no column 3", "from 1 to 2"},
      {"a,b\n1,2\n", {.key_column = "a", .size_column = "c"}, "no column", "--size-column"},
      {"a,b\n1,2\n", {.key_column = "a", .size_column = "1"}, "key's own", "--size-column"},
      {"1\n2\n", {.key_column = "1x"}, "no column", "--key-column"},
      {"1\n", {.format = Format::kLines, .key_column = "1"}, "no columns", "--key-column"},
      {"1234", {.format = Format::kU32Le, .need_sizes = true}, "no sizes", "--capacity"},
  });
}

TEST(ErrorTest, ABrokenRowIsNamedByItsLine) {
  const ReadOptions keyed = {.key_column = "2"};
  const ReadOptions sized = {.key_column = "1", .size_column = "2"};
  ExpectRefusals({
      {"1,x,5\r\n\r\n2,y\r\n3,z,5\r\n", keyed, "line 3: short row", "--format"},
      {"1,x\n2,y,5\n3,z,5\n", keyed, "line 1: short row", "--format"},
      {"time,key\n1,x\n2\n3\n", {.key_column = "key"}, "line 3: short row", "--format"},
      {"1,x\n2,y,z\n3,z\n", keyed, "line 2: long row", "--format"},
      {"1,x\n2,\n3,z\n", keyed, "line 2: the key", "--key-column"},
      {"1,x\n2,\"y\n3,z\n", keyed, "line 2: a quote is never closed", "--format"},
      {"1,x\n2,\"y\n3,\"z\n", keyed, "line 2: text follows a quote", "--format"},
      {"x,1\ny,-1\n", sized, "line 2: the size \"-1\"", "--size-column"},
      {"x,1\ny,1.000\n", sized, "line 2: the size", "--size-column"},
      {"x,1\ny,1.5\n", sized, "line 2: the size", "--size-column"},
      {"x,1\ny,NaN\nz,1\nw,1\n", sized, "line 2: the size", "--size-column"},
      {"x,1\ny,18446744073709551615\n", sized, "line 2: the sizes add up", "--size-column"},
  });
}

TEST(ErrorTest, BytesOfTheWrongKindAreRefused) {
  ExpectRefusals({
      {"1\n2\n\0\0\0\3"s, {}, "line 3: binary data", "--format u32be"},
      {"\xff\xfex\0\n\0y"s, {}, "UTF-16LE text is truncated", "line 2"},
      {"\0\0\0\1\0\0"s, {.format = Format::kU32Be}, "record 2 has 2 of 4 bytes", "--format"},
      {OracleRecord(1, 1, 1) + "x", {.format = Format::kOracleGeneral}, "record 2", "--format"},
      {ManyKeys(), {.format = Format::kU64Le}, "this is text", "--format lines"},
      {Pack("1\n", ARCHIVE_FILTER_GZIP, ARCHIVE_FORMAT_TAR_USTAR), {}, "tar archive", "unpack"},
      {Pack("1\n", ARCHIVE_FILTER_NONE, ARCHIVE_FORMAT_ZIP), {}, "zip archive", "unpack"},
  });
}

TEST(ErrorTest, InputWithNoRequestsIsRefused) {
  ExpectRefusals({
      {"", {}, "no requests", "empty"},
      {"\xef\xbb\xbf\n \n", {}, "no requests", "empty"},
      {"", {.format = Format::kU32Le}, "no requests", "empty"},
      {",,\n", {.format = Format::kCsv}, "no requests", "empty"},
      {"time,key\n", {.key_column = "key"}, "no requests", "header"},
  });
}

TEST(ErrorTest, ALineMayHaveOneMebibyteAndNoMore) {
  const std::string longest(std::size_t{1} << 20, 'k');
  EXPECT_EQ(Spell(Read("x\n" + longest + "\r\nx\n")), "aba");
  EXPECT_THAT(Spell(Read("x\n" + longest + "k\n")), HasSubstr("line 2: longer than 1 MiB"));
}

TEST(ErrorTest, AnUnreadablePathIsNamedOnOneLine) {
  const test::ScratchDir dir;
  EXPECT_THAT(Spell(ReadTrace(dir.Path("no\nfile"))), HasSubstr("no\\x0afile: cannot open"));
  EXPECT_THAT(Spell(ReadTrace(dir.Path("."))), HasSubstr("directory"));
}

TEST(MessageTest, PrintableKeepsTextAndEscapesTheRest) {
  EXPECT_EQ(Printable("é猫😀"), "é猫😀");
  EXPECT_EQ(Printable("\xe9 \x1b \xed\xa0\x80 \xe7\x8c"), R"(\xe9 \x1b \xed\xa0\x80 \xe7\x8c)");
  EXPECT_EQ(Printable("猫猫猫", 4), "猫猫...");
}

using PublishedFormatsTest = test::TraceTest;

TEST_F(PublishedFormatsTest, EachHasTheSameRequestsAsItsTwin) {
  struct Twin {
    std::string file;
    ReadOptions options;
    std::string name;
  };
  for (const Twin& twin : std::vector<Twin>{
           {"web07.trace.xz", {.format = Format::kU32Be}, "web07"},
           {"multi1.trace.gz", {}, "multi1"},
           {"loop.trace.gz", {}, "loop"},
           {"gcc.trace.gz", {.key_column = "2"}, "gcc"},
           {"cloudPhysicsIO.csv", {.key_column = "lbn"}, "cloudphysics"},
           {"cloudPhysicsIO.csv", {.key_column = "5"}, "cloudphysics"},
           {"cloudPhysicsIO.oracleGeneral.bin", {}, "cloudphysics"},
       }) {
    const auto published = ReadTrace(test::TraceDir() / "formats" / twin.file, twin.options);
    const auto plain = ReadTrace(test::TraceDir() / (twin.name + ".txt.gz"));
    ASSERT_TRUE(published.ok()) << published.status();
    ASSERT_TRUE(plain.ok()) << plain.status();
    EXPECT_TRUE(published->keys == plain->keys) << twin.file;
  }
}

}  // namespace
}  // namespace lfu::trace
