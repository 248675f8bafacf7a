// The traces of github.com/twitter/cache-trace, whose rows have a time, a key, the key's size, the
// value's size, a client, an operation and a TTL.

#include <cstddef>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "tools/trace/fields.h"
#include "tools/trace/formats/catalog.h"
#include "tools/trace/formats/operations.h"

namespace lfu::trace {
namespace {

constexpr Operations kTwitterOperations = {.reads = "get gets",
                                           .writes = "set add replace cas append prepend incr decr",
                                           .deletes = "delete"};

constexpr std::size_t kColumnsAfterKey = 5;

class TwitterParser final : public Parser {
 public:
  absl::StatusOr<bool> Parse(std::string_view line, Entry& entry) override {
    const std::size_t at = line.find_first_of(",;\t");
    if (at == std::string_view::npos) return false;
    const char separator = line[at];
    if (SplitRow(line, separator, cells_) != Quoting::kValid) return false;
    const std::size_t width = FilledWidth(cells_);
    if (width == 0) return entry.is_header = entry.doubtful = true;
    if (width < 2 + kColumnsAfterKey) return false;

    // Keys are not quoted and may hold commas, so the other columns are counted from the end.
    const std::size_t key_end = width - kColumnsAfterKey;
    const std::optional<std::uint64_t> key_size = ParseSize(cells_[key_end]);
    const std::optional<std::uint64_t> value_size = ParseSize(cells_[key_end + 1]);
    const std::optional<Op> op =
        kTwitterOperations.Find(absl::AsciiStrToLower(cells_[key_end + 3]));
    if (!key_size || !value_size || !op || !IsNumeric(cells_[0]) || !IsNumeric(cells_[width - 1])) {
      return false;
    }
    std::string key = cells_[1];
    for (std::size_t i = 2; i < key_end; ++i) key.append(1, separator).append(cells_[i]);
    if (key.empty()) return false;
    entry.accesses.push_back({std::move(key), KeyValueSize(*op, *key_size, *value_size), *op});
    return true;
  }

 private:
  Cells cells_;
};

}  // namespace

std::unique_ptr<Parser> MakeTwitterParser(const ReadOptions&, const std::vector<Line>&) {
  return std::make_unique<TwitterParser>();
}

}  // namespace lfu::trace
