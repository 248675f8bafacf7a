// Turns text in a wide encoding into UTF-8.

#ifndef LFU_TOOLS_TRACE_DECODE_H_
#define LFU_TOOLS_TRACE_DECODE_H_

#include <memory>

#include "tools/trace/stream.h"

namespace lfu::trace {

// Converts UTF-16 and UTF-32. Other bytes pass unchanged.
std::unique_ptr<Stream> DecodeText(std::unique_ptr<Stream> source);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_DECODE_H_
