// Undoes compression, and tells damaged data from a trace that simply ends.

#ifndef LFU_TOOLS_TRACE_DECOMPRESS_H_
#define LFU_TOOLS_TRACE_DECOMPRESS_H_

#include <memory>
#include <string_view>

#include "tools/trace/stream.h"

namespace lfu::trace {

// Reads gzip, xz and zstd, and fails on the archives that it knows but cannot read. Other bytes
// pass unchanged, as do those whose start `is_plain` vouches for.
std::unique_ptr<Stream> Decompress(std::unique_ptr<Stream> source,
                                   bool (*is_plain)(std::string_view head) = nullptr);

// True if `head` has gzip's magic number, and then a header that no compressor writes.
bool IsFalseGzip(std::string_view head);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_DECOMPRESS_H_
