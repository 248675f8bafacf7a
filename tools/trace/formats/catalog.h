// The formats of logs and published traces that are known by name.

#ifndef LFU_TOOLS_TRACE_FORMATS_CATALOG_H_
#define LFU_TOOLS_TRACE_FORMATS_CATALOG_H_

#include <memory>
#include <span>
#include <vector>

#include "tools/trace/formats/parser.h"
#include "tools/trace/line_reader.h"
#include "tools/trace/trace.h"

namespace lfu::trace {

inline constexpr Format kAccessLog{"log"};
inline constexpr Format kJsonLines{"json"};

enum class Source {
  kServer,     // Other output may be mixed in, and is skipped. One line tells the format.
  kPublished,  // Any other line is damage, and is refused. A header or half the lines tell it.
};

// `options` outlives the parser. `sample` is the first lines of the file.
using ParserFactory = std::unique_ptr<Parser>(const ReadOptions& options,
                                              const std::vector<Line>& sample);

struct LogFormat {
  Format format;
  Source source;
  ParserFactory* make_parser;
  bool has_columns = false;  // Its parser heeds --key-column and --size-column.
};

std::span<const LogFormat> LogFormats();

// Null if `format` is not one of those.
const LogFormat* FindLogFormat(Format format);

// The formats that take more than a pattern, each in the file of its name.
ParserFactory MakeArcParser, MakeJsonParser, MakeMetaParser, MakeRedisParser, MakeTwitterParser,
    MakeW3cParser;

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_FORMATS_CATALOG_H_
