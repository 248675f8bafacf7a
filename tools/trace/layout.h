// Works out, from the first lines of a list or table, where its keys are.

#ifndef LFU_TOOLS_TRACE_LAYOUT_H_
#define LFU_TOOLS_TRACE_LAYOUT_H_

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "tools/trace/fields.h"
#include "tools/trace/line_reader.h"
#include "tools/trace/trace.h"

namespace lfu::trace {

struct Layout {
  Format format = Format::kLines;
  std::size_t first_line = 1;  // Lines above it are titles and headers.
  std::vector<std::string> notes{};

  // The rest is for tables, including those of one column.
  char separator = kNoSeparator;
  std::size_t min_width = 1;  // A row may omit columns at the end that the header leaves unnamed.
  std::size_t max_width = 1;
  std::size_t key_column = 0;  // From 0, and under min_width.
  std::optional<std::size_t> size_column{};
  bool numeric_keys = false;  // In the sample.
  Cells header{};             // Empty if there is none.
};

// Requires a `sample` that is not empty, and a format in `options` that is kAuto, kLines or a
// table's.
absl::StatusOr<Layout> DetectLayout(const std::vector<Line>& sample, const ReadOptions& options);

// Checks the column options for a format that has no columns to choose from.
absl::Status CheckFixedFields(Format format, bool has_sizes, const ReadOptions& options);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_LAYOUT_H_
