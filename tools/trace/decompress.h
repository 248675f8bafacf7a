// Undoes compression, and tells damaged data from a trace that simply ends.

#ifndef LFU_TOOLS_TRACE_DECOMPRESS_H_
#define LFU_TOOLS_TRACE_DECOMPRESS_H_

#include <memory>

#include "tools/trace/stream.h"

namespace lfu::trace {

// Reads gzip, xz and zstd, and fails on the archives that it knows but cannot read. Other bytes
// pass unchanged.
std::unique_ptr<Stream> Decompress(std::unique_ptr<Stream> source);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_DECOMPRESS_H_
