// Removes what a log collector adds to a server's own lines.

#ifndef LFU_TOOLS_TRACE_FORMATS_PREFIX_H_
#define LFU_TOOLS_TRACE_FORMATS_PREFIX_H_

#include <string>
#include <string_view>

namespace lfu::trace {

// Returns `line` without colour codes, Docker's JSON wrapper, and the prefixes of docker compose,
// kubectl, container runtimes, syslog and Caddy's console.
std::string Unwrap(std::string_view line);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_FORMATS_PREFIX_H_
