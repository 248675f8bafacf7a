// Parses lines of a fixed layout, which is declared much as in nginx's log_format.

#ifndef LFU_TOOLS_TRACE_FORMATS_PATTERN_H_
#define LFU_TOOLS_TRACE_FORMATS_PATTERN_H_

#include <memory>
#include <string_view>

#include "tools/trace/formats/operations.h"
#include "tools/trace/formats/parser.h"

namespace lfu::trace {

// A layout is literal text and variables. A space stands for any run of blanks. A variable runs up
// to the literal text after it, and the last one up to a blank. The rest of the line is ignored.
//
//   $word, $number, $text   Ignored: one word, a number, or anything but a quote.
//   $status, $size          An HTTP status, and bytes or "-". A last "$size?" may be absent.
//   $request                "GET /path HTTP/1.1". Or, apart: $method and $target.
//   $origin                 What precedes the time in a common log, where a virtual host may be.
//   $operation, $key        Of a store, and $host for the key's bucket.
struct Pattern {
  std::string_view layout;
  Operations operations{};  // For $operation.
};

// `pattern` must outlive the parser.
std::unique_ptr<Parser> MakePatternParser(const Pattern& pattern);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_FORMATS_PATTERN_H_
