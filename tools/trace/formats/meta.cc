// Meta's key-value traces, from CacheLib. Each release has other columns, in another order, so they
// are found by the header. A row stands for op_count calls.

#include <algorithm>
#include <array>
#include <cstddef>

#include "absl/strings/ascii.h"
#include "tools/trace/fields.h"
#include "tools/trace/formats/catalog.h"
#include "tools/trace/formats/operations.h"
#include "tools/trace/header.h"

namespace lfu::trace {
namespace {

constexpr Operations kMetaOperations = {
    .reads = "GET GET_LEASE", .writes = "SET SET_LEASE", .deletes = "DELETE"};

enum Column : std::size_t { kKey, kOp, kCount, kSize, kKeySize };
constexpr std::array kNames = {"key", "op", "op_count", "size", "key_size"};

class MetaParser final : public Parser {
 public:
  absl::StatusOr<bool> Parse(std::string_view line, Entry& entry) override {
    if (width_ > 0 && SplitRow(line, separator_, cells_) == Quoting::kValid && ParseRow(entry)) {
      return true;
    }
    for (const char separator : {',', ';', '\t'}) {
      if (ParseHeader(line, separator)) return entry.is_header = true;
    }
    return false;
  }

  std::string Lack() const override {
    return width_ > 0 ? "" : "has no header with key, op, op_count, size and key_size above it";
  }

 private:
  bool ParseHeader(std::string_view line, char separator) {
    SplitRow(line, separator, cells_);
    std::array<std::size_t, kNames.size()> columns{};
    for (std::size_t i = 0; i < kNames.size(); ++i) {
      const auto found = std::find_if(cells_.begin(), cells_.end(), [&](const std::string& cell) {
        return IsNamed(cell, kNames.at(i));
      });
      if (found == cells_.end()) return false;
      columns.at(i) = static_cast<std::size_t>(found - cells_.begin());
    }
    columns_ = columns;
    width_ = FilledWidth(cells_);
    separator_ = separator;
    return true;
  }

  bool ParseRow(Entry& entry) const {
    if (FilledWidth(cells_) == 0) return entry.is_header = entry.doubtful = true;
    if (cells_.size() < width_ || FilledWidth(cells_) > width_) return false;
    const std::optional<std::uint64_t> count = ParseSize(Cell(kCount));
    const std::optional<std::uint64_t> size = ParseSize(Cell(kSize));
    const std::optional<std::uint64_t> key_size = ParseSize(Cell(kKeySize));
    if (!count || !size || !key_size || Cell(kKey).empty()) return false;
    if (const std::optional<Op> op = kMetaOperations.Find(absl::AsciiStrToUpper(Cell(kOp)))) {
      entry.accesses.push_back({Cell(kKey), KeyValueSize(*op, *key_size, *size), *op, *count});
    } else {
      entry.Omit(Omission::kCommand, Cell(kOp));
    }
    return true;
  }

  const std::string& Cell(Column column) const { return cells_[columns_.at(column)]; }

  std::array<std::size_t, kNames.size()> columns_{};
  std::size_t width_ = 0;  // 0 until there is a header.
  char separator_ = ',';
  Cells cells_;
};

}  // namespace

std::unique_ptr<Parser> MakeMetaParser(const ReadOptions&, const std::vector<Line>&) {
  return std::make_unique<MetaParser>();
}

}  // namespace lfu::trace
