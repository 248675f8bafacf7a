#include "tools/trace/text.h"

#include <algorithm>
#include <string>
#include <string_view>
#include <utility>

#include "tools/trace/fields.h"
#include "tools/trace/formats/catalog.h"
#include "tools/trace/formats/prefix.h"
#include "tools/trace/layout.h"
#include "tools/trace/line_reader.h"
#include "tools/trace/log.h"
#include "tools/trace/message.h"
#include "tools/trace/rows.h"

namespace lfu::trace {
namespace {

bool IsMostlyJson(const std::vector<Line>& sample) {
  const auto is_object = [](const Line& line) {
    const std::string text = Unwrap(line.text);
    return text.starts_with('{') && Trim(std::string_view{text}.substr(1)).starts_with('"');
  };
  return 2 * std::count_if(sample.begin(), sample.end(), is_object) > std::ssize(sample);
}

bool IsJsonDocument(const std::vector<Line>& sample) {
  const std::string_view first = Trim(sample[0].text);
  if (first.starts_with("[{\"")) return true;
  return (first == "[" || first == "{") && sample.size() > 1 &&
         Trim(sample[1].text).find_first_of("{\"") == 0;
}

// Returns null for a list or table.
absl::StatusOr<const LogFormat*> ChooseLog(const std::vector<Line>& sample,
                                           const ReadOptions& options, Format earlier,
                                           TraceBuilder& builder) {
  if (options.format != Format::kAuto) return FindLogFormat(options.format);
  if (IsJsonDocument(sample)) {
    return Error("this is one JSON document; write an object to a line, as jq -c '.[]' does");
  }
  const LogMatch match = DetectLog(sample, options);
  if (match.format == nullptr) {
    const bool numbered = !options.key_column.empty() && IsDigits(options.key_column);
    return FindLogFormat(!numbered && IsMostlyJson(sample) ? kJsonLines : earlier);
  }
  if (match.format->has_columns || options.key_column.empty()) return match.format;
  // The user has asked for a table. An access log's columns are too uneven to pass for one.
  if (2 * match.lines < sample.size()) return nullptr;
  if (match.format->format == kAccessLog) return match.format;
  builder.Note(absl::StrCat("read every row as a request; to read this as the ",
                            FormatName(match.format->format), " format, drop --key-column"));
  return nullptr;
}

}  // namespace

absl::StatusOr<Format> ReadText(std::unique_ptr<Stream> stream, const ReadOptions& options,
                                Format earlier, TraceBuilder& builder) {
  if (stream->Peek().empty() && !stream->status().ok()) return stream->status();
  LineReader lines(std::move(stream));
  if (!lines.status().ok()) return lines.status();
  if (lines.sample().empty()) return Format::kAuto;

  const absl::StatusOr<const LogFormat*> log = ChooseLog(lines.sample(), options, earlier, builder);
  if (!log.ok()) return log.status();
  if (*log != nullptr) {
    if (absl::Status read = ReadLog(lines, **log, options, builder); !read.ok()) return read;
    return (*log)->format;
  }
  const absl::StatusOr<Layout> layout = DetectLayout(lines.sample(), options);
  if (!layout.ok()) return layout.status();
  for (const std::string& note : layout->notes) builder.Note(note);
  if (absl::Status read = ReadRows(lines, *layout, options, builder); !read.ok()) return read;
  return layout->format;
}

}  // namespace lfu::trace
