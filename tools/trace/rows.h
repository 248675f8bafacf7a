// Reads the requests of a list or table, once its layout is known.

#ifndef LFU_TOOLS_TRACE_ROWS_H_
#define LFU_TOOLS_TRACE_ROWS_H_

#include "absl/status/status.h"
#include "tools/trace/layout.h"
#include "tools/trace/line_reader.h"
#include "tools/trace/trace.h"
#include "tools/trace/trace_builder.h"

namespace lfu::trace {

absl::Status ReadRows(LineReader& lines, const Layout& layout, const ReadOptions& options,
                      TraceBuilder& builder);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_ROWS_H_
