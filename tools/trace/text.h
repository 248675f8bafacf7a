// Reads the requests of a text trace.

#ifndef LFU_TOOLS_TRACE_TEXT_H_
#define LFU_TOOLS_TRACE_TEXT_H_

#include <memory>

#include "absl/status/status.h"
#include "tools/trace/stream.h"
#include "tools/trace/trace.h"

namespace lfu::trace {

// Fills `trace`, which is left without requests if the text has none.
absl::Status ReadText(std::unique_ptr<Stream> stream, const ReadOptions& options, Trace& trace);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_TEXT_H_
