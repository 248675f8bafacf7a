// Reads binary traces, whose records have a fixed length.

#ifndef LFU_TOOLS_TRACE_RECORDS_H_
#define LFU_TOOLS_TRACE_RECORDS_H_

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "tools/trace/stream.h"
#include "tools/trace/trace.h"
#include "tools/trace/trace_builder.h"

namespace lfu::trace {

bool IsBinary(Format format);

// The binary format that a file's name announces, or kAuto.
Format BinaryFormatOf(const std::string& path);

// Reads `file`, compressed or not, and returns its format. That is `format`, which must be binary,
// unless the options leave the choice open and the records are plainly of another.
absl::StatusOr<Format> ReadRecords(std::unique_ptr<Stream> file, Format format,
                                   const ReadOptions& options, TraceBuilder& builder);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_RECORDS_H_
