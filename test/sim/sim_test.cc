// Runs lfu-sim and lfu-demo as a user does.

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/wait.h>

#include <cstdlib>
#include <fstream>
#include <map>
#include <sstream>
#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "test/sim/scratch_dir.h"
#include "test/support/traces.h"

namespace lfu::sim {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

#ifdef NDEBUG
constexpr bool kFastBuild = true;
#else
constexpr bool kFastBuild = false;
#endif

struct Outcome {
  int exit_code;
  std::string out;
  std::string err;
};

Outcome Execute(const std::string& program, const std::string& arguments,
                const std::string& input) {
  const test::ScratchDir dir;
  const std::string command = "'" + program + "' <'" + dir.Write("in", input) + "' >'" +
                              dir.Path("out") + "' 2>'" + dir.Path("err") + "' " + arguments;
  const int status = std::system(command.c_str());  // NOLINT(concurrency-mt-unsafe): one thread.
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, dir.Read("out"), dir.Read("err")};
}

Outcome Sim(const std::string& arguments, const std::string& input = "") {
  return Execute(LFU_SIM_PATH, arguments, input);
}

Outcome Demo(const std::string& arguments, const std::string& input = "") {
  return Execute(LFU_DEMO_PATH, arguments, input);
}

std::string Shared(const std::string& name) {
  return "'" + (test::TraceDir() / name).string() + "'";
}

using Row = std::map<std::string, std::string>;

std::vector<Row> ParseCsv(std::istream&& text) {
  std::vector<Row> rows;
  std::string header;
  std::getline(text, header);
  for (std::string line; std::getline(text, line);) {
    std::istringstream names(header);
    std::istringstream cells(line);
    Row& row = rows.emplace_back();
    for (std::string name; std::getline(names, name, ',');) std::getline(cells, row[name], ',');
  }
  return rows;
}

std::vector<Row> SimRows(const std::string& arguments, const std::string& input = "") {
  const Outcome outcome = Sim("--csv " + arguments, input);
  EXPECT_EQ(outcome.exit_code, 0) << outcome.err;
  return ParseCsv(std::istringstream(outcome.out));
}

std::vector<std::string> Column(const std::vector<Row>& rows, const std::string& name) {
  std::vector<std::string> cells;
  cells.reserve(rows.size());
  for (const Row& row : rows) cells.push_back(row.at(name));
  return cells;
}

// Key 0 is popular, and then keys 1 to 999 are each used once between its uses.
std::string HotKeyInAScan() {
  std::string text = "0\n0\n";
  for (int key = 1; key < 1000; ++key) {
    text += std::to_string(key) + (key % 3 == 0 ? "\n0\n" : "\n");
  }
  return text;
}

void ExpectFailure(const Outcome& outcome, int exit_code, const std::string& cause) {
  EXPECT_EQ(outcome.exit_code, exit_code) << cause;
  EXPECT_THAT(outcome.err, HasSubstr(cause));
  EXPECT_EQ(outcome.err.find('\n'), outcome.err.size() - 1) << outcome.err;
}

TEST(SimTest, CsvHasOneRowForEachPolicyAndCapacity) {
  const Outcome outcome =
      Sim("--csv --policy 'lru, lfu,optimal' --capacity 2,3 -", "a\na\nb\nc\na\nb\nc\nb\n");
  EXPECT_EQ(outcome.exit_code, 0);
  EXPECT_EQ(outcome.err, "");
  EXPECT_EQ(outcome.out,
            "policy,capacity,requests,misses,miss_ratio\n"
            "lru,2,8,6,0.750000\nlru,3,8,3,0.375000\n"
            "lfu,2,8,6,0.750000\nlfu,3,8,3,0.375000\n"
            "optimal,2,8,4,0.500000\noptimal,3,8,3,0.375000\n");
}

TEST(SimTest, ATraceAloneComparesEveryPolicy) {
  const Outcome outcome = Sim("", HotKeyInAScan());
  EXPECT_THAT(outcome.out, AllOf(HasSubstr("1,334 requests for 1,000 keys"),
                                 HasSubstr("lfu  lfu-fifo       lru  adaptive   optimal\n"),
                                 HasSubstr(" 10 "), HasSubstr(" 500 "), HasSubstr("Pick lfu,")));
}

TEST(SimTest, PicksThePolicyThatMissesLeastButNeverTheOptimum) {
  EXPECT_THAT(Sim("--policy optimal,lru,lfu --capacity 2", HotKeyInAScan()).out,
              HasSubstr("Pick lfu: it misses 25.0% fewer requests than the next best, lru."));
  EXPECT_THAT(Sim("--policy optimal,lru", HotKeyInAScan()).out, Not(HasSubstr("Pick")));
}

TEST(SimTest, ResultsRepeatWithAnyNumberOfShards) {
  std::string input;
  for (int i = 0; i < 5000; ++i) input += std::to_string(i * i % 2003) + "\n";
  const auto run = [&](const std::string& shards) {
    return Column(SimRows("--policy lru,adaptive --capacity 600 --shards " + shards, input),
                  "misses");
  };
  EXPECT_EQ(run("0"), run("0"));
  EXPECT_EQ(run("16"), run("16"));
  EXPECT_NE(run("16"), run("1"));
}

TEST(SimTest, SizesMakeCapacitiesBytesAndAddTheByteMissRatio) {
  const Outcome outcome =
      Sim("--csv --key-column k --size-column s --policy lru,optimal --capacity 1KiB",
          "k,s\na,600\nhuge,2000\na,600\nb,400\nc,400\na,600\n");
  EXPECT_EQ(outcome.out,
            "policy,capacity,requests,misses,miss_ratio,byte_miss_ratio\n"
            "lru,1024,6,5,0.833333,0.869565\n"
            "optimal,1024,6,4,0.666667,0.739130\n");
  EXPECT_THAT(outcome.err, HasSubstr("not a bound"));
}

TEST(SimTest, CapacitiesTakeBinaryAndDecimalUnits) {
  EXPECT_THAT(Column(SimRows("--key-column 1 --size-column 2 --policy lru "
                             "--capacity 7,8B,1.5KiB,2mb,'1 GiB'",
                             "a,1\n"),
                     "capacity"),
              testing::ElementsAre("7", "8", "1536", "2000000", "1073741824"));
}

TEST(SimTest, AFormatsOwnSizesCountOnlyWhenAskedFor) {
  const std::string line = "h - - [1/Jan/2024:00:00:00 +0000] \"GET / HTTP/1.1\" 200 50\n";
  const auto misses = [&](const std::string& flags) {
    return SimRows("--policy lru " + flags, line + line).at(0).at("misses");
  };
  EXPECT_EQ(misses("--capacity 10"), "1");
  EXPECT_EQ(misses("--capacity 10B"), "2");
  EXPECT_EQ(misses("--capacity 10 --size-column size"), "2");
}

TEST(SimTest, ThePickSaysWhichMeasureItWentBy) {
  // Counting keeps the small key that was once popular, and recency the large one that now is.
  const std::string input = "s,1\ns,1\ns,1\nl,90\nt,10\nl,90\nt,10\ns,1\ns,1\nl,90\n";
  const std::string flags = "--key-column 1 --size-column 2 --policy lfu,lru --capacity 100";
  EXPECT_THAT(Sim(flags, input).out,
              AllOf(HasSubstr("fewer requests"), HasSubstr("That goes by requests")));
  EXPECT_THAT(
      Sim(flags + " --miss-cost by-weight", input).out,
      AllOf(HasSubstr("Pick lru: it misses 34.0% fewer bytes"), HasSubstr("That goes by bytes")));
}

TEST(SimTest, WritesAndDeletesChangeTheCacheButAreNotRequests) {
  std::string input;
  for (const char* step :
       {"a,1,1,0,set", "b,1,1,0,get", "a,1,1,0,get", "c,1,1,0,set", "b,1,1,0,get", "a,1,1,0,set",
        "a,1,1,0,get", "a,1,1,0,delete", "a,1,1,0,get"}) {
    input.append("0,").append(step).append(",0\n");
  }
  // The optimum sees that "a" is written again before it is read, and so keeps "b".
  EXPECT_EQ(Sim("--csv --policy lru,optimal --capacity 2", input).out,
            "policy,capacity,requests,misses,miss_ratio\n"
            "lru,2,5,3,0.600000\noptimal,2,5,2,0.400000\n");
  EXPECT_THAT(Sim("", input).out, HasSubstr("5 requests for 2 keys, with 3 writes and 1 delete\n"));
}

TEST(SimTest, SeveralFilesAreOneTraceInTheOrderGiven) {
  const test::ScratchDir dir;
  const std::string first = " '" + dir.Write("first", "x\ny\n") + "' ";
  const std::string second = " '" + dir.Write("second", "y\nz\n") + "' ";
  EXPECT_EQ(SimRows(first + "--policy lru --capacity 1" + second).at(0).at("misses"), "3");
  EXPECT_EQ(SimRows("--policy lru --capacity 1" + second + first).at(0).at("misses"), "4");
}

TEST(SimTest, AllRequestsKeepsWhatACacheWouldNotServe) {
  const std::string log = "h - - [1/Jan/2024:00:00:00 +0000] \"POST / HTTP/1.1\" 500 50\n";
  ExpectFailure(Sim("", log), 1, "--all-requests");
  EXPECT_EQ(SimRows("--all-requests", log).at(0).at("requests"), "1");
}

TEST(SimTest, NotesGoToStandardErrorAndLeaveTheCsvClean) {
  const Outcome outcome = Sim("--csv", "block\n1\n2\n");
  EXPECT_THAT(outcome.out, StartsWith("policy,"));
  EXPECT_THAT(outcome.err, AllOf(HasSubstr("skipped line 1"), HasSubstr("no key repeats")));
}

TEST(SimTest, ThePlotIsLabelledAndAFileNameStaysText) {
  const test::ScratchDir dir;
  const std::string trace = dir.Write("<b>&\"\x01\xff.txt", HotKeyInAScan());
  ASSERT_EQ(Sim("--plot '" + dir.Path("plot.svg") + "' '" + trace + "'").exit_code, 0);
  EXPECT_THAT(dir.Read("plot.svg"),
              AllOf(StartsWith("<svg"), HasSubstr(R"(>&lt;b&gt;&amp;&quot;\x01\xff.txt<)"),
                    Not(HasSubstr("<b>")), HasSubstr(">Miss ratio<"), HasSubstr(">adaptive<"),
                    HasSubstr(">Capacity in entries")));
}

TEST(SimTest, APlotOfOneCapacityAndNoBytesHasFiniteCoordinates) {
  const test::ScratchDir dir;
  Sim("--key-column 1 --size-column 2 --plot '" + dir.Path("plot.svg") + "'", "a,0\na,0\n");
  EXPECT_THAT(dir.Read("plot.svg"),
              AllOf(HasSubstr(">Byte miss ratio<"), Not(HasSubstr("nan")), Not(HasSubstr("inf"))));
}

TEST(SimTest, BadFlagsGetOneLineAndStatusTwo) {
  for (const std::string flags :
       {"--policy mru", "--capacity 0", "--capacity -5", "--capacity 1.5", "--capacity 64M",
        "--capacity 99999999999999999999", "--capacity 9999999PiB", "--capacity 10,1KiB",
        "--capacity", "--shards 1025", "--shards -1", "--format yaml", "--key-column 0",
        "--size-column -1", "--plot chart.png", "--speed 3", "--miss-cost cheap",
        "--miss-cost by-weight --capacity 10"}) {
    ExpectFailure(Sim("- " + flags, "a\n"), 2, flags.substr(0, flags.find(' ')));
  }
  const test::ScratchDir dir;
  const std::string path = "'" + dir.Write("trace.svg", "a\n") + "'";
  ExpectFailure(Sim(path + " --plot " + path), 2, "overwrite");
}

TEST(SimTest, BadInputGetsOneLineAndStatusOne) {
  const test::ScratchDir dir;
  ExpectFailure(Sim("'" + dir.Path("missing") + "'"), 1, "cannot open");
  ExpectFailure(Sim("-", "a,b\n1,2\n"), 1, "standard input: line 1");
  ExpectFailure(Sim("--capacity 1KiB", "a\n"), 1, "--size-column");
  ExpectFailure(Sim("/dev/zero"), 1, "binary data");
  ExpectFailure(Sim("--plot '" + dir.Path("missing/plot.svg") + "'", "a\na\n"), 1, "cannot write");
  ExpectFailure(Sim(">&-", "a\na\n"), 1, "cannot write");
}

TEST(SimTest, HelpAndVersionSucceed) {
  EXPECT_EQ(Sim("--help").exit_code, 0);
  EXPECT_THAT(Sim("--help").out, HasSubstr("--key-column"));
  EXPECT_THAT(Sim("--version").out, StartsWith("lfu-sim "));
}

using PublicTraceTest = test::TraceTest;

void ExpectReferenceMisses(const std::vector<Row>& cells, const std::string& policy,
                           const std::string& column) {
  std::string arguments = Shared(cells[0].at("trace") + ".txt.gz") + " --policy " + policy;
  for (const Row& cell : cells) arguments += " --capacity " + cell.at("capacity");
  EXPECT_EQ(Column(SimRows(arguments), "misses"), Column(cells, column)) << arguments;
}

// The library's own tests hold its policies to every cell, so short traces do for them here.
TEST_F(PublicTraceTest, MissesEqualTheReference) {
  std::map<std::string, std::vector<Row>> cells_by_trace;
  for (const Row& cell : ParseCsv(std::ifstream(test::TraceDir() / "reference.csv"))) {
    cells_by_trace[cell.at("trace")].push_back(cell);
  }
  ASSERT_FALSE(cells_by_trace.empty());
  for (const auto& [name, cells] : cells_by_trace) {
    const bool is_short = std::stoi(cells[0].at("requests")) < (kFastBuild ? 100'000 : 20'000);
    if (is_short || kFastBuild) ExpectReferenceMisses(cells, "optimal", "optimal_misses");
    if (!is_short) continue;
    ExpectReferenceMisses(cells, "lfu", "lfu_misses");
    ExpectReferenceMisses(cells, "lfu-fifo", "lfu_fifo_misses");
    ExpectReferenceMisses(cells, "lru", "lru_misses");
  }
}

TEST_F(PublicTraceTest, AdaptiveMissesLessThanLruOnSizedTraces) {
  const std::string capacities = kFastBuild ? "" : " --capacity 64MiB";
  for (const std::string& trace :
       {Shared("formats/request.trace.xz") + " --key-column 2 --size-column 3" + capacities,
        Shared("formats/cloudPhysicsIO.csv") + " --key-column lbn --size-column size" +
            capacities}) {
    const std::vector<Row> rows = SimRows(trace + " --policy adaptive,lru");
    ASSERT_FALSE(rows.empty());
    for (std::size_t i = 0; i < rows.size() / 2; ++i) {
      EXPECT_LT(std::stoi(rows[i].at("misses")), std::stoi(rows[i + rows.size() / 2].at("misses")))
          << trace << " at " << rows[i].at("capacity");
    }
  }
}

// The answers are the rows of a table in the folder's README.
TEST_F(PublicTraceTest, EachLogGivesItsKnownAnswerWithNoFlags) {
  std::ifstream readme(test::TraceDir() / "logs/README.md");
  int checked = 0;
  for (std::string line; std::getline(readme, line);) {
    const std::vector<std::string> cells = absl::StrSplit(line, " | ");
    if (cells.size() < 6 || !absl::ascii_isdigit(static_cast<unsigned char>(cells[1][0]))) continue;
    std::string arguments = "--policy lru --capacity " + cells[1];
    for (const auto name : absl::StrSplit(cells[0].substr(2), ' ')) {
      arguments += " " + Shared("logs/" + std::string(name));
    }
    EXPECT_THAT(Sim(arguments).out,
                HasSubstr(": " + cells[2] + " requests for " + cells[3] + " keys"));
    EXPECT_THAT(Column(SimRows(arguments), "misses"), testing::ElementsAre(cells[4])) << arguments;
    ++checked;
  }
  EXPECT_GT(checked, 0);
}

TEST(DemoTest, ReplaysAnyTextAsOneKeyALine) {
  const Outcome outcome = Demo("-", "key\na, b\na, c\na, b\n");
  EXPECT_EQ(outcome.exit_code, 0);
  EXPECT_THAT(outcome.out, AllOf(HasSubstr("4 requests, 3 keys"), HasSubstr("(1 hits, 3 misses)"),
                                 HasSubstr("evictions   0"), HasSubstr("1-3         3 #")));
}

TEST(DemoTest, GeneratesAWorkloadWhenGivenNone) {
  if (!kFastBuild) GTEST_SKIP() << "Millions of requests are too slow for this build.";
  const Outcome outcome = Demo("");
  EXPECT_EQ(outcome.exit_code, 0);
  EXPECT_THAT(outcome.out,
              AllOf(HasSubstr("Zipf"), HasSubstr("throughput"), HasSubstr("hit ratio   7")));
}

TEST(DemoTest, RefusesWhatItCannotReplay) {
  ExpectFailure(Demo("-"), 1, "no requests");
  ExpectFailure(Demo("-", "\1\2\3"), 1, "lfu-sim reads other formats");
  ExpectFailure(Demo("one two"), 2, "usage");
}

}  // namespace
}  // namespace lfu::sim
