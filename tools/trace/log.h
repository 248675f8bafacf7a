// Recognises and reads the logs and published traces of formats/.

#ifndef LFU_TOOLS_TRACE_LOG_H_
#define LFU_TOOLS_TRACE_LOG_H_

#include <cstddef>
#include <vector>

#include "absl/status/status.h"
#include "tools/trace/formats/catalog.h"
#include "tools/trace/line_reader.h"
#include "tools/trace/trace.h"
#include "tools/trace/trace_builder.h"

namespace lfu::trace {

struct LogMatch {
  const LogFormat* format = nullptr;  // Null if none fits.
  std::size_t lines = 0;              // Of the sample, that are surely in that format.
};

// Finds the format that the most lines of `sample` are in.
LogMatch DetectLog(const std::vector<Line>& sample, const ReadOptions& options);

absl::Status ReadLog(LineReader& lines, const LogFormat& format, const ReadOptions& options,
                     TraceBuilder& builder);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_LOG_H_
