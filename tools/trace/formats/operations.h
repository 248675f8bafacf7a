// What the operations of a key-value or object store mean to a cache.

#ifndef LFU_TOOLS_TRACE_FORMATS_OPERATIONS_H_
#define LFU_TOOLS_TRACE_FORMATS_OPERATIONS_H_

#include <cstdint>
#include <optional>
#include <string_view>

#include "tools/trace/trace.h"
#include "tools/trace/trace_builder.h"

namespace lfu::trace {

// True if `word` is one of `list`, whose words are separated by spaces.
inline bool IsListed(std::string_view list, std::string_view word) {
  if (word.empty()) return false;
  for (std::size_t at = list.find(word); at != std::string_view::npos;
       at = list.find(word, at + 1)) {
    const std::size_t end = at + word.size();
    if ((at == 0 || list[at - 1] == ' ') && (end == list.size() || list[end] == ' ')) return true;
  }
  return false;
}

// A format's names for its operations, in such lists.
struct Operations {
  std::string_view reads{};
  std::string_view writes{};
  std::string_view deletes{};

  std::optional<Op> Find(std::string_view name) const {
    if (IsListed(reads, name)) return Op::kRead;
    if (IsListed(writes, name)) return Op::kWrite;
    if (IsListed(deletes, name)) return Op::kDelete;
    return std::nullopt;
  }
};

// A key-value entry weighs its key and its value. A read that missed is logged with no value.
inline Size KeyValueSize(Op op, std::uint64_t key_bytes, std::uint64_t value_bytes) {
  const std::uint64_t sum = key_bytes + value_bytes;
  return {sum < key_bytes ? UINT64_MAX : sum, /*known=*/op == Op::kWrite || value_bytes > 0};
}

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_FORMATS_OPERATIONS_H_
