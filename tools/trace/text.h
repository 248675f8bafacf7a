// Reads a text trace as what it turns out to be: a log in a known format, or a list or table.

#ifndef LFU_TOOLS_TRACE_TEXT_H_
#define LFU_TOOLS_TRACE_TEXT_H_

#include <memory>

#include "absl/status/statusor.h"
#include "tools/trace/stream.h"
#include "tools/trace/trace.h"
#include "tools/trace/trace_builder.h"

namespace lfu::trace {

// Returns the format. `earlier` is that of the run's files before this one, or kAuto.
absl::StatusOr<Format> ReadText(std::unique_ptr<Stream> stream, const ReadOptions& options,
                                Format earlier, TraceBuilder& builder);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_TEXT_H_
