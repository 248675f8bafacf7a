// A table that prints as Markdown, with its columns lined up for a terminal.

#ifndef LFU_BENCH_GRID_H_
#define LFU_BENCH_GRID_H_

#include <map>
#include <string>
#include <utility>
#include <vector>

namespace lfu::bench {

class Grid {
 public:
  explicit Grid(std::string corner) : corner_(std::move(corner)) {}

  // Rows and columns appear in the order of their first use. The figures of one cell are parted
  // by slashes.
  void Add(const std::string& row, const std::string& column, double figure, int decimals);

  // Writes to standard output, unless there are no figures.
  void Print() const;

 private:
  std::string corner_;
  std::vector<std::string> rows_;
  std::vector<std::string> columns_;
  std::map<std::pair<std::string, std::string>, std::string> cells_;
};

}  // namespace lfu::bench

#endif  // LFU_BENCH_GRID_H_
