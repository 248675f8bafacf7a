#include "tools/sim/flags.h"

#include <unistd.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <optional>
#include <string_view>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "lfu/version.h"
#include "tools/common/command_line.h"
#include "tools/trace/message.h"

namespace lfu::sim {
namespace {

using trace::Error;
using trace::Quote;

constexpr std::uint64_t kMaxCapacity = std::uint64_t{1} << 62;
constexpr std::size_t kMaxShards = 1024;

// The flags that need more checking than CLI11 gives, as typed.
struct Words {
  std::vector<std::string> policies;
  std::vector<std::string> capacities;
  std::string shards = "1";
  std::string format = "auto";
  std::string miss_cost = "equal";
};

template <class T>
void AppendOnce(std::vector<T>& list, const T& item) {
  if (std::find(list.begin(), list.end(), item) == list.end()) list.push_back(item);
}

std::string ListFormats(std::size_t per_line = SIZE_MAX) {
  std::string list;
  std::size_t count = 0;
  for (const trace::Format format : trace::AllFormats()) {
    if (count > 0) list += count % per_line == 0 ? ",\n" : ", ";
    list += format.name;
    ++count;
  }
  return list;
}

absl::Status ParsePolicies(const std::vector<std::string>& names, Flags& flags) {
  std::vector<Contender> all;
  all.reserve(tools::kPolicies.size() + 1);
  for (const Policy policy : tools::kPolicies) all.push_back({policy});
  all.push_back({std::nullopt});
  if (names.empty()) flags.contenders = all;
  for (const std::string& name : names) {
    const auto found = std::find_if(all.begin(), all.end(), [&](const Contender& contender) {
      return absl::EqualsIgnoreCase(contender.Name(), absl::StripAsciiWhitespace(name));
    });
    if (found == all.end()) {
      return Error("--policy: ", Quote(name), " is not lfu, lfu-fifo, lru, adaptive or optimal");
    }
    AppendOnce(flags.contenders, *found);
  }
  return absl::OkStatus();
}

// "K" and "M" alone are refused: they could mean entries or bytes.
std::optional<double> BytesPerUnit(const std::string& unit) {
  constexpr std::array kBinary = {"B", "KiB", "MiB", "GiB", "TiB", "PiB"};
  constexpr std::array kDecimal = {"B", "kB", "MB", "GB", "TB", "PB"};
  double binary = 1;
  double decimal = 1;
  for (std::size_t i = 0; i < kBinary.size(); ++i, binary *= 1024, decimal *= 1000) {
    if (absl::EqualsIgnoreCase(unit, kBinary.at(i))) return binary;
    if (absl::EqualsIgnoreCase(unit, kDecimal.at(i))) return decimal;
  }
  return std::nullopt;
}

struct Capacity {
  std::uint64_t value = 0;  // 0 if the text is not a capacity.
  bool has_unit = false;
};

Capacity ParseCapacity(const std::string& text) {
  const std::size_t unit_at = text.find_first_not_of("0123456789. ");
  if (unit_at == std::string::npos) {
    std::uint64_t count = 0;
    return {absl::SimpleAtoi(text, &count) && count <= kMaxCapacity ? count : 0, false};
  }
  double number = 0;
  const std::optional<double> unit = BytesPerUnit(text.substr(unit_at));
  if (!unit || !absl::SimpleAtod(text.substr(0, unit_at), &number)) return {};
  const double bytes = std::round(number * *unit);
  return {bytes <= static_cast<double>(kMaxCapacity) ? static_cast<std::uint64_t>(bytes) : 0, true};
}

absl::Status ParseCapacities(const std::vector<std::string>& texts, Flags& flags) {
  bool any_plain = false;
  for (const std::string& text : texts) {
    const Capacity capacity = ParseCapacity(text);
    if (capacity.value == 0) {
      return Error("--capacity: ", Quote(text),
                   " is not from 1 to 2^62 entries (like 5000) or bytes (like 64MiB)");
    }
    (capacity.has_unit ? flags.read.need_sizes : any_plain) = true;
    AppendOnce(flags.capacities, capacity.value);
  }
  if (any_plain && flags.read.need_sizes && flags.read.size_column.empty()) {
    return Error("--capacity mixes entries and bytes; give a unit to all or to none");
  }
  return absl::OkStatus();
}

absl::Status ParseFormat(const std::string& name, Flags& flags) {
  for (const trace::Format format : trace::AllFormats()) {
    if (absl::EqualsIgnoreCase(name, trace::FormatName(format))) {
      flags.read.format = format;
      return absl::OkStatus();
    }
  }
  return Error("--format: ", Quote(name), " is not one of ", ListFormats());
}

// Requires that the capacities are parsed.
absl::Status ParseMissCost(const std::string& name, Flags& flags) {
  if (absl::EqualsIgnoreCase(name, "equal")) return absl::OkStatus();
  if (!absl::EqualsIgnoreCase(name, "by-weight")) {
    return Error("--miss-cost: ", Quote(name), " is not equal or by-weight");
  }
  if (!flags.read.Sized() && !flags.capacities.empty()) {
    return Error("--miss-cost by-weight needs sizes; give --capacity in bytes, like 64MiB");
  }
  flags.miss_cost = MissCost::kByWeight;
  flags.read.need_sizes = true;
  return absl::OkStatus();
}

absl::Status CheckColumn(const char* flag, const std::string& column) {
  std::int64_t number = 0;
  if (!absl::SimpleAtoi(column, &number) || number > 0) return absl::OkStatus();
  return Error(flag, ": columns are numbered from 1, so there is no column ", number);
}

absl::Status CheckPaths(Flags& flags) {
  if (flags.trace_paths.empty()) {
    if (isatty(STDIN_FILENO) != 0) return Error("give a trace file, or - for standard input");
    flags.trace_paths = {"-"};
  }
  for (const std::string& path : flags.trace_paths) {
    std::error_code ignored;
    if (std::filesystem::equivalent(path, flags.plot_path, ignored)) {
      return Error("--plot would overwrite the trace");
    }
  }
  if (!flags.plot_path.empty() && !absl::EndsWithIgnoreCase(flags.plot_path, ".svg")) {
    return Error("--plot writes SVG, so ", Quote(flags.plot_path), " should end in .svg");
  }
  return absl::OkStatus();
}

absl::Status Interpret(const Words& words, Flags& flags) {
  absl::Status status = ParsePolicies(words.policies, flags);
  status.Update(ParseCapacities(words.capacities, flags));
  status.Update(ParseMissCost(words.miss_cost, flags));
  status.Update(ParseFormat(words.format, flags));
  status.Update(CheckColumn("--key-column", flags.read.key_column));
  status.Update(CheckColumn("--size-column", flags.read.size_column));
  if (!absl::SimpleAtoi(words.shards, &flags.shards) || flags.shards > kMaxShards) {
    status.Update(Error("--shards: ", Quote(words.shards), " is not from 0 to ", kMaxShards));
  }
  status.Update(CheckPaths(flags));
  return status;
}

void Declare(CLI::App& app, Words& words, Flags& flags) {
  const auto add = [&](const char* name, auto& value, const char* kind, const std::string& help) {
    // Without allow_extra_args(false), a list would swallow the trace's name after it.
    return app.add_option(name, value, help)->type_name(kind)->allow_extra_args(false);
  };
  app.add_option("TRACE", flags.trace_paths,
                 "Files, oldest first, or - for standard input; may be gzip, xz or zstd")
      ->type_name("");
  add("--policy", words.policies, "LIST", "Any of lfu,lfu-fifo,lru,adaptive,optimal (default: all)")
      ->delimiter(',');
  add("--capacity", words.capacities, "LIST",
      "Entries (1000,5000) or bytes (64MiB,1GiB)\n(default: 1% to 50% of the distinct keys)")
      ->delimiter(',');
  add("--shards", words.shards, "N", "Shards in the cache; 0 lets it choose (default: 1)");
  add("--key-column", flags.read.key_column, "COLUMN",
      "The keys' column: a name, a number from 1,\nor in JSON a dotted path");
  add("--size-column", flags.read.size_column, "COLUMN",
      "The sizes' column, which makes capacities bytes;\n\"size\" for logs and oracleGeneral");
  add("--miss-cost", words.miss_cost, "COST",
      "equal, to miss the fewest requests (default),\nor by-weight, to miss the fewest bytes");
  app.add_flag("--all-requests", flags.read.all_requests,
               "Keep HTTP requests whatever their method and status");
  add("--format", words.format, "NAME", ListFormats(/*per_line=*/6));
  add("--plot", flags.plot_path, "FILE.svg", "Draw the miss-ratio curves");
  app.add_flag("--csv", flags.csv, "Print CSV instead of a table");
  app.set_version_flag("--version", "lfu-sim " LFU_VERSION_STRING);
}

}  // namespace

absl::StatusOr<Flags> ParseFlags(int argc, const char* const* argv) {
  CLI::App app("Replays a trace through lfu::Cache to compare its policies.", "lfu-sim");
  Words words;
  Flags flags;
  Declare(app, words, flags);
  const absl::StatusOr<std::string> help = tools::ParseCommandLine(app, argc, argv);
  if (!help.ok()) return Error(trace::Printable(absl::StrCat(help.status().message())));
  flags.help = *help;
  if (!flags.help.empty()) return flags;
  if (absl::Status status = Interpret(words, flags); !status.ok()) return status;
  return flags;
}

}  // namespace lfu::sim
