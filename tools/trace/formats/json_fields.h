// Takes one line of JSON apart.

#ifndef LFU_TOOLS_TRACE_FORMATS_JSON_FIELDS_H_
#define LFU_TOOLS_TRACE_FORMATS_JSON_FIELDS_H_

#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"

namespace lfu::trace {

using JsonVisitor = absl::FunctionRef<void(const std::string& path, std::string_view value)>;

// Calls `visit` for each string and number, with the names that lead to it joined by dots. The
// elements of an array share its path. Returns false, perhaps after some calls, if `line` is not
// one JSON object. A field may be visited twice.
bool VisitJsonFields(std::string_view line, JsonVisitor visit);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_FORMATS_JSON_FIELDS_H_
