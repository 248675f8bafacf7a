#include "tools/stress/flags.h"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <functional>
#include <random>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/time/time.h"
#include "lfu/version.h"
#include "tools/common/command_line.h"
#include "tools/common/policy_names.h"

namespace lfu::stress {
namespace {

struct Share {
  const char* name;
  double usual;
};

// In the order of Call. Those that empty the cache are rare enough for it to be full most of the
// time.
constexpr std::array<Share, kCalls> kShares = {{
    {"get", 36},
    {"visit", 8},
    {"get-many", 2},
    {"get-or-load", 6},
    {"wait-at-most", 1},
    {"get-or-load-many", 0.5},
    {"get-or-load-async", 3},
    {"refresh", 0.5},
    {"peek", 4},
    {"contains", 2},
    {"get-freq", 1},
    {"time-to-live", 0.5},
    {"set-time-to-live", 0.5},
    {"put", 24},
    {"put-ttl", 3},
    {"put-keep-ttl", 1},
    {"put-if-absent", 4},
    {"put-if-absent-for", 1},
    {"compute", 5},
    {"compute-ttl", 1},
    {"remove", 3},
    {"remove-if", 0.01},
    {"remove-keys-if", 0.02},
    {"clear", 0.003},
    {"clean-up", 0.02},
    {"resize", 0.02},
    {"keys", 0.01},
    {"values", 0.01},
    {"items", 0.01},
    {"for-each", 0.01},
    {"hottest", 0.01},
    {"stats", 0.02},
    {"metrics", 1},
    {"len", 1},
}};

// Stores a flag's value, or returns false.
using Parser = std::function<bool(const std::string&)>;

struct Flag {
  const char* name;
  const char* kind;
  std::string text;  // The default, until the command line replaces it.
  std::string help;
  std::string expected;  // Completes "... is not ".
  Parser parse;
};

template <class T>
Flag Number(const char* name, T& value, std::uint64_t least, std::uint64_t most, const char* help) {
  const auto parse = [&value, least, most](const std::string& text) {
    return absl::SimpleAtoi(text, &value) && value >= least && value <= most;
  };
  return {name,
          "N",
          absl::StrCat(value),
          help,
          absl::StrCat("a whole number from ", least, " to ", most),
          parse};
}

Flag Time(const char* name, Duration& value, const char* usual, bool may_be_zero,
          const char* help) {
  const auto parse = [&value, may_be_zero](const std::string& text) {
    absl::Duration span;
    if (!absl::ParseDuration(text, &span) && !absl::ParseDuration(text + "s", &span)) return false;
    value = absl::ToChronoNanoseconds(span);
    return span <= absl::Hours(24 * 365) && value >= Duration(may_be_zero ? 0 : 1);
  };
  return {name,
          "TIME",
          usual,
          help,
          absl::StrCat("a time ", may_be_zero ? "from 0" : "above 0",
                       " and up to a year, like 500us, 20ms, 30s or 10m"),
          parse};
}

bool ParseReal(absl::string_view text, double most, double& value) {
  return absl::SimpleAtod(text, &value) && value >= 0 && value <= most;
}

bool ParsePolicy(const std::string& text, Policy& value) {
  for (const Policy policy : tools::kPolicies) {
    value = policy;
    if (absl::EqualsIgnoreCase(text, std::string(tools::PolicyName(policy)))) return true;
  }
  return false;
}

bool ParseValues(const std::string& text, Flags& flags) {
  flags.word_values = text == "word" || text == "both";
  flags.large_values = text == "large" || text == "both";
  return flags.word_values || flags.large_values;
}

bool ParseMix(const std::string& text, std::array<double, kCalls>& mix) {
  for (std::size_t i = 0; i < kCalls; ++i) mix.at(i) = kShares.at(i).usual;
  for (const absl::string_view part : absl::StrSplit(text, ',', absl::SkipEmpty())) {
    const std::vector<absl::string_view> sides = absl::StrSplit(part, '=');
    double share = 0;
    if (sides.size() != 2 || !ParseReal(sides[1], 1e9, share)) return false;
    bool known = false;
    for (std::size_t i = 0; i < kCalls; ++i) {
      if (sides[0] != "all" && sides[0] != kShares.at(i).name) continue;
      mix.at(i) = share;
      known = true;
    }
    if (!known) return false;
  }
  return *std::max_element(mix.begin(), mix.end()) > 0;
}

std::string DescribeMix() {
  std::string text = "Calls and their usual shares:";
  for (std::size_t i = 0; i < kCalls; ++i) {
    absl::StrAppend(&text, i % 4 == 0 ? "\n  " : " ", kShares.at(i).name, "=", kShares.at(i).usual);
  }
  return text +
         "\n\nExit status: 0 passed, 1 a violation or a hang, 2 a bad flag, 130 interrupted.";
}

std::vector<Flag> Declare(Flags& flags) {
  constexpr std::uint64_t kMaxCapacity = std::uint64_t{1} << 62;
  Flag seed = Number("--seed", flags.seed, 0, ~std::uint64_t{0}, "Seeds the calls and the hash");
  seed.text = "random";
  seed.parse = [&flags](const std::string& text) {
    flags.seed = std::random_device()();
    return text == "random" || absl::SimpleAtoi(text, &flags.seed);
  };
  return {
      Number("--threads", flags.threads, 1, 1024, "Threads that call the cache"),
      Time("--duration", flags.duration, "10s", false, "How long to run"),
      Number("--keys", flags.keys, 1, 4'000'000, "Distinct keys"),
      Number("--capacity", flags.capacity, 1, kMaxCapacity,
             "The capacity; Resize goes down to half of it"),
      Number("--shards", flags.shards, 0, 1024, "Shards; 0 lets the cache choose"),
      {"--policy", "NAME", "lfu", "lfu, lfu-fifo, lru or adaptive",
       "lfu, lfu-fifo, lru or adaptive",
       [&](const std::string& text) { return ParsePolicy(text, flags.policy); }},
      {"--skew", "X", absl::StrCat(flags.skew), "The keys' Zipf exponent; 0 is uniform",
       "a number from 0 to 10",
       [&](const std::string& text) { return ParseReal(text, 10, flags.skew); }},
      {"--mix", "LIST", "", "Changes the calls' shares, as in all=0,get=9,put=1",
       "a list like all=0,get=9,put=1 that names known calls and leaves one to make",
       [&](const std::string& text) { return ParseMix(text, flags.mix); }},
      {"--values", "KIND", "both", "word, large, or both in turn", "word, large or both",
       [&](const std::string& text) { return ParseValues(text, flags); }},
      Number("--max-weight", flags.max_weight, 1, kMaxCapacity,
             "Values weigh from 1 to this; 1 is no weigher"),
      Time("--expire-after-write", flags.expire_after_write, "0", true, "0 is off"),
      Time("--expire-after-access", flags.expire_after_access, "0", true, "0 is off"),
      Time("--refresh-after-write", flags.refresh_after_write, "0", true, "0 is off"),
      Time("--expire-after", flags.expire_after, "0", true,
           "Each value sets its own lifetime, up to this; 0 is off"),
      {"--expiry-jitter", "X", "0", "The most that comes off a lifetime, from 0 to 1",
       "a number from 0 to 1",
       [&](const std::string& text) { return ParseReal(text, 1, flags.expiry_jitter); }},
      Time("--hang-timeout", flags.hang_timeout, "30s", false, "A call this long is a hang"),
      seed,
  };
}

absl::Status Error(std::string message) {
  std::replace_if(message.begin(), message.end(), absl::ascii_iscntrl, '?');
  return absl::InvalidArgumentError(message);
}

}  // namespace

const char* CallName(Call call) { return kShares.at(static_cast<std::size_t>(call)).name; }

absl::StatusOr<Flags> ParseFlags(int argc, const char* const* argv) {
  CLI::App app("Calls every method of lfu::Cache from many threads, and checks the results.",
               "lfu-stress");
  Flags flags;
  std::vector<Flag> declared = Declare(flags);
  for (Flag& flag : declared) {
    if (!flag.text.empty()) absl::StrAppend(&flag.help, " (default: ", flag.text, ")");
    app.add_option(flag.name, flag.text, flag.help)->type_name(flag.kind);
  }
  app.set_version_flag("--version", "lfu-stress " LFU_VERSION_STRING);
  app.footer(DescribeMix());
  const absl::StatusOr<std::string> help = tools::ParseCommandLine(app, argc, argv);
  if (!help.ok()) return Error(absl::StrCat(help.status().message()));
  flags.help = *help;
  if (!flags.help.empty()) return flags;

  flags.command = "lfu-stress";
  for (Flag& flag : declared) {
    if (!flag.parse(flag.text)) {
      return Error(absl::StrCat(flag.name, ": \"", flag.text, "\" is not ", flag.expected));
    }
    // A number may have had spaces round it, which a shell would split at.
    std::erase_if(flag.text, absl::ascii_isspace);
    if (app.count(flag.name) != 0 && !flag.text.empty() && !absl::EndsWith(flag.name, "seed")) {
      absl::StrAppend(&flags.command, " ", flag.name, " ", flag.text);
    }
  }
  absl::StrAppend(&flags.command, " --seed ", flags.seed);
  return flags;
}

}  // namespace lfu::stress
