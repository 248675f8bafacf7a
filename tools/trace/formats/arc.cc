// The traces of Megiddo and Modha's paper on ARC. A line has a first block, a number of blocks, a
// field to ignore and the request's number. Each block is a request of its own.

#include <algorithm>
#include <cstdint>
#include <optional>

#include "tools/trace/fields.h"
#include "tools/trace/formats/catalog.h"

namespace lfu::trace {
namespace {

constexpr std::uint64_t kDiskBlockBytes = 512;

class ArcParser final : public Parser {
 public:
  absl::StatusOr<bool> Parse(std::string_view line, Entry& entry) override {
    SplitRow(line, ' ', cells_);
    if (cells_.size() != 4 || !std::all_of(cells_.begin(), cells_.end(), IsDigits)) return false;
    const std::optional<std::uint64_t> first = ParseSize(cells_[0]);
    const std::optional<std::uint64_t> count = ParseSize(cells_[1]);
    const std::optional<std::uint64_t> number = ParseSize(cells_[3]);
    if (!first || !count || !number) return false;
    entry.accesses.push_back({"", {kDiskBlockBytes}, Op::kRead, *count, first});
    // Many a table has four numbers to a row, but few have a zero and then a counter.
    entry.doubtful = cells_[2] != "0" || (*number != 0 && *number != last_number_ + 1);
    last_number_ = *number;
    return true;
  }

 private:
  Cells cells_;
  std::uint64_t last_number_ = 0;
};

}  // namespace

std::unique_ptr<Parser> MakeArcParser(const ReadOptions&, const std::vector<Line>&) {
  return std::make_unique<ArcParser>();
}

}  // namespace lfu::trace
