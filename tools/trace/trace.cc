#include "tools/trace/trace.h"

#include <optional>

#include "absl/strings/numbers.h"
#include "tools/trace/decompress.h"
#include "tools/trace/fields.h"
#include "tools/trace/formats/catalog.h"
#include "tools/trace/message.h"
#include "tools/trace/records.h"
#include "tools/trace/stream.h"
#include "tools/trace/text.h"
#include "tools/trace/trace_builder.h"

namespace lfu::trace {
namespace {

// `earlier` is the format of the files before this one, or kAuto. Returns this one's.
absl::StatusOr<Format> ReadFile(const std::string& path, const ReadOptions& options, Format earlier,
                                TraceBuilder& builder) {
  const Format format = options.format == Format::kAuto ? BinaryFormatOf(path) : options.format;
  if (IsBinary(format)) return ReadRecords(OpenFile(path), format, options, builder);
  return ReadText(Decompress(OpenFile(path)), options, earlier, builder);
}

// Lists and tables give the keys that the user chose, whatever separates their columns. Any other
// two formats spell one object in two ways.
bool AreAlike(Format a, Format b) {
  const auto is_table = [](Format format) {
    return !IsBinary(format) && FindLogFormat(format) == nullptr;
  };
  return a == b || (is_table(a) && is_table(b));
}

// A name as logrotate gives it: "access.log.2.gz" is "access.log" after two rotations.
struct RotatedName {
  std::string_view stem;
  int rotations = 0;
};

RotatedName SplitRotatedName(std::string_view path) {
  for (const std::string_view suffix : {".gz", ".xz", ".zst"}) {
    if (path.ends_with(suffix)) path.remove_suffix(suffix.size());
  }
  const std::size_t dot = path.rfind('.');
  int rotations = 0;
  const bool numbered = dot != std::string_view::npos &&
                        absl::SimpleAtoi(std::string(path.substr(dot + 1)), &rotations);
  return numbered ? RotatedName{path.substr(0, dot), rotations} : RotatedName{path};
}

// A shell expands "access.log*" to the newest file first.
std::optional<std::string> DoubtOrder(const std::vector<std::string>& paths) {
  for (std::size_t i = 1; i < paths.size(); ++i) {
    const RotatedName before = SplitRotatedName(paths[i - 1]);
    const RotatedName after = SplitRotatedName(paths[i]);
    if (before.stem == after.stem && before.rotations < after.rotations &&
        before.stem.ends_with("log")) {
      return absl::StrCat("read ", DisplayName(paths[i - 1]), " before ", DisplayName(paths[i]),
                          ", as given; if the second is older, list it first");
    }
  }
  return std::nullopt;
}

}  // namespace

std::vector<Format> AllFormats() {
  std::vector<Format> all = {Format::kAuto,      Format::kLines, Format::kCsv,  Format::kTsv,
                             Format::kSemicolon, Format::kPipe,  Format::kSpace};
  for (const LogFormat& log : LogFormats()) all.push_back(log.format);
  all.insert(all.end(), {Format::kOracleGeneral, Format::kOracleGeneralOpNs, Format::kU32Be,
                         Format::kU32Le, Format::kU64Be, Format::kU64Le});
  return all;
}

absl::StatusOr<Trace> ReadTraces(const std::vector<std::string>& paths,
                                 const ReadOptions& options) {
  ReadOptions trimmed = options;
  trimmed.key_column = Trim(options.key_column);
  trimmed.size_column = Trim(options.size_column);
  Trace trace;
  TraceBuilder builder(trimmed, trace);
  if (std::optional<std::string> doubt = DoubtOrder(paths)) builder.Note(*doubt);
  for (const std::string& path : paths) {
    const std::string name = DisplayName(path);
    const std::size_t steps = trace.keys.size();
    if (paths.size() > 1) builder.StartFile(name);
    const absl::StatusOr<Format> format = ReadFile(path, trimmed, trace.format, builder);
    if (!format.ok()) return Error(name, ": ", format.status().message());
    if (trace.keys.size() == steps) {
      if (paths.size() > 1) builder.Note("no requests");
      continue;
    }
    if (steps > 0 && !AreAlike(*format, trace.format)) {
      return Error(name, ": its format is ", FormatName(*format), ", but that of the files before ",
                   "it is ", FormatName(trace.format), "; replay them apart, or pass --format");
    }
    trace.format = *format;
  }
  if (absl::Status status = builder.Finish(); !status.ok()) {
    return Error(DisplayName(paths), ": ", status.message());
  }
  return trace;
}

std::string DisplayName(const std::string& path) {
  return path == "-" ? "standard input" : Printable(path);
}

std::string DisplayName(const std::vector<std::string>& paths) {
  if (paths.size() == 1) return DisplayName(paths[0]);
  return absl::StrCat(DisplayName(paths[0]), " and ", Count(paths.size() - 1, "more file"));
}

}  // namespace lfu::trace
