// The W3C extended log format, which IIS and CloudFront write. A "#Fields:" line names the columns,
// and another may name others further down.

#include <cstddef>
#include <initializer_list>
#include <string>

#include "absl/strings/numbers.h"
#include "tools/trace/fields.h"
#include "tools/trace/formats/catalog.h"
#include "tools/trace/formats/http.h"
#include "tools/trace/header.h"
#include "tools/trace/message.h"

namespace lfu::trace {
namespace {

constexpr std::string_view kFieldsDirective = "#Fields:";
constexpr std::size_t kNoColumn = SIZE_MAX;

class W3cParser final : public Parser {
 public:
  explicit W3cParser(const ReadOptions& options) : options_(options) {}

  absl::StatusOr<bool> Parse(std::string_view line, Entry& entry) override {
    line = Trim(line);
    if (line.starts_with('#')) return ParseDirective(line, entry);
    if (names_.empty()) return false;
    Split(line);
    if (cells_.size() != names_.size()) return false;
    if (!IsAbsent(Cell(status_)) && !IsDigits(Cell(status_))) return false;
    HttpRequest request{Cell(method_), Cell(host_), Cell(target_), Cell(query_), Cell(status_)};
    if (options_.Sized()) {
      const absl::StatusOr<std::uint64_t> bytes = ParseBytesSent(Cell(bytes_));
      if (!bytes.ok()) return bytes.status();
      request.bytes = *bytes;
    }
    AddHttpRequest(request, entry);
    return true;
  }

  std::string Lack() const override { return "has no #Fields line above it; see --format"; }

 private:
  absl::StatusOr<bool> ParseDirective(std::string_view line, Entry& entry) {
    entry.is_header = entry.doubtful = true;
    if (!line.starts_with(kFieldsDirective)) return true;
    SplitRow(line.substr(kFieldsDirective.size()), ' ', names_);
    method_ = Find({"cs-method"});
    status_ = Find({"sc-status"});
    host_ = Find({"cs-host", "cs(Host)", "s-sitename"});
    target_ = Find({"cs-uri", "cs-uri-stem", "cs-uri-path"});
    query_ = Find({"cs-uri-query"});
    // A table of some other kind may have such a line as its header.
    if (target_ == kNoColumn && method_ == kNoColumn && options_.format == Format::kAuto) {
      names_.clear();
      return true;
    }
    if (!options_.key_column.empty()) {
      target_ = FindChosen(options_.key_column);
      host_ = query_ = kNoColumn;
    }
    const bool own_size = options_.size_column.empty() || IsNamed(options_.size_column, "size");
    bytes_ = own_size ? Find({"sc-bytes", "bytes"}) : FindChosen(options_.size_column);
    if (target_ == kNoColumn) return Missing("key", "--key-column");
    if (bytes_ == kNoColumn && options_.Sized()) return Missing("size", "--size-column");
    entry.doubtful = false;
    return true;
  }

  absl::Status Missing(const char* what, const char* flag) const {
    return Error("the #Fields line has no such column for the ", what, "; give ", flag,
                 " one of its names, or a number from 1 to ", names_.size());
  }

  // The column with the first of these names that there is.
  std::size_t Find(std::initializer_list<std::string> names) const {
    for (const std::string& name : names) {
      for (std::size_t i = 0; i < names_.size(); ++i) {
        if (IsNamed(names_[i], name)) return i;
      }
    }
    return kNoColumn;
  }

  std::size_t FindChosen(const std::string& column) const {
    std::size_t number = 0;
    if (!absl::SimpleAtoi(column, &number)) return Find({column});
    return number >= 1 && number <= names_.size() ? number - 1 : kNoColumn;
  }

  // The format allows quoted cells, but IIS and CloudFront write a client's quotes as they came.
  void Split(std::string_view line) {
    const char separator = line.find('\t') == std::string_view::npos ? ' ' : '\t';
    if (SplitRow(line, separator, cells_) == Quoting::kValid && cells_.size() == names_.size()) {
      return;
    }
    cells_.clear();
    while (!line.empty()) {
      const std::string_view cell = line.substr(0, line.find_first_of(" \t"));
      cells_.emplace_back(cell);
      line = Trim(line.substr(cell.size()));
    }
  }

  std::string_view Cell(std::size_t column) const {
    if (column == kNoColumn) return {};
    return cells_[column];
  }

  const ReadOptions& options_;
  Cells names_;
  Cells cells_;
  std::size_t method_ = kNoColumn;
  std::size_t status_ = kNoColumn;
  std::size_t host_ = kNoColumn;
  std::size_t target_ = kNoColumn;
  std::size_t query_ = kNoColumn;
  std::size_t bytes_ = kNoColumn;
};

}  // namespace

std::unique_ptr<Parser> MakeW3cParser(const ReadOptions& options, const std::vector<Line>&) {
  return std::make_unique<W3cParser>(options);
}

}  // namespace lfu::trace
