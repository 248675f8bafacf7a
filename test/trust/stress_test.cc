// Runs lfu-stress as a user does.

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <string>

namespace lfu::stress {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

struct Outcome {
  int exit_code;
  std::string text;  // Standard output and standard error.
};

std::string ReadLine(std::FILE* pipe) {
  std::array<char, 1024> line{};
  return std::fgets(line.data(), line.size(), pipe) ? line.data() : "";
}

// Sends `signal`, unless it is 0, once the program has printed its first line.
Outcome Stress(const std::string& arguments, int signal = 0) {
  const std::string command = "echo $$; exec '" LFU_STRESS_PATH "' 2>&1 " + arguments;
  std::FILE* const pipe = popen(command.c_str(), "r");
  const pid_t pid = std::stoi(ReadLine(pipe));
  std::string text = ReadLine(pipe);
  if (signal != 0) kill(pid, signal);
  for (std::string line; !(line = ReadLine(pipe)).empty();) text += line;
  const int status = pclose(pipe);
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, text};
}

TEST(StressTest, ABadFlagGetsOneLineThatNamesItAndExitsWith2) {
  for (const std::string arguments : {"--threads 0",
                                      "--threads -1",
                                      "--threads many",
                                      "--threads",
                                      "--duration 0",
                                      "--duration -1s",
                                      "--duration inf",
                                      "--keys 0",
                                      "--capacity 0",
                                      "--shards 1025",
                                      "--policy mru",
                                      "--policy 'a\nb'",
                                      "--skew -1",
                                      "--skew nan",
                                      "--mix got=1",
                                      "--mix get",
                                      "--mix all=0",
                                      "--values small",
                                      "--max-weight 0",
                                      "--expire-after-write soon",
                                      "--hang-timeout 0",
                                      "--seed x",
                                      "--expiry-jitter 1.5",
                                      "--expiry-jitter nan",
                                      "--expire-after -1s",
                                      "--unknown",
                                      "stray"}) {
    SCOPED_TRACE(arguments);
    const Outcome outcome = Stress(arguments);
    EXPECT_EQ(outcome.exit_code, 2);
    EXPECT_EQ(std::count(outcome.text.begin(), outcome.text.end(), '\n'), 1) << outcome.text;
    EXPECT_THAT(outcome.text, AllOf(StartsWith("lfu-stress: "),
                                    HasSubstr(arguments.substr(0, arguments.find(' ')))));
  }
}

TEST(StressTest, HelpGivesTheDefaultsAndTheCalls) {
  const Outcome outcome = Stress("--help");
  EXPECT_EQ(outcome.exit_code, 0);
  EXPECT_THAT(outcome.text,
              AllOf(ContainsRegex("--duration[^\n]*default: 10s"), HasSubstr("get-or-load=")));
}

TEST(StressTest, PrintsTheCommandThatRepeatsItAndMakesOnlyTheCallsInTheMix) {
  const Outcome outcome = Stress("--seed 7 --duration 0.2 --mix all=0,peek=1");
  EXPECT_EQ(outcome.exit_code, 0);
  EXPECT_THAT(outcome.text,
              AllOf(StartsWith("lfu-stress --duration 0.2 --mix all=0,peek=1 --seed 7\n"),
                    ContainsRegex("count +p50 +p99 +p99.9 +worst"), Not(HasSubstr("\nput ")),
                    ContainsRegex("passed: [0-9]+ calls in .* calls/s")));
}

TEST(StressTest, CtrlCPrintsTheSummary) {
  const Outcome outcome = Stress("--duration 5m", SIGINT);
  EXPECT_EQ(outcome.exit_code, 130);
  EXPECT_THAT(outcome.text, AllOf(HasSubstr("p99.9"), ContainsRegex("interrupted: [0-9]+ calls")));
}

}  // namespace
}  // namespace lfu::stress
