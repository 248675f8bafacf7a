// Tells a table's titles and header from its data.
//
// A header is certain only when the user names a column in it. Otherwise the evidence is words
// where the rows below have numbers, or a usual name such as "key" that never recurs as a key.

#ifndef LFU_TOOLS_TRACE_HEADER_H_
#define LFU_TOOLS_TRACE_HEADER_H_

#include <cstddef>
#include <string>

#include "tools/trace/fields.h"
#include "tools/trace/table.h"

namespace lfu::trace {

// True if `cell` is `name`, in any case, with any kind of space and perhaps a "#" in front.
bool IsNamed(const std::string& cell, const std::string& name);

// How many of `cells` are so named.
std::size_t CountNamed(const Cells& cells, const std::string& name);

// The row that has the column `name`, or null.
const Row* FindNamedHeader(const Table& table, const std::string& name);

// The last row that looks like a header before the data starts, or null.
const Row* GuessHeader(const Table& table, std::size_t key_column);

// The index of the first row of data, which is the number of rows if there is none. `header` is a
// row of `table`, or null.
std::size_t FindData(const Table& table, const Row* header, std::size_t key_column);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_HEADER_H_
