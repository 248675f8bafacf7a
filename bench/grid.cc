#include "bench/grid.h"

#include <algorithm>
#include <cstddef>
#include <iostream>

#include "absl/strings/str_format.h"

namespace lfu::bench {
namespace {

void Remember(std::vector<std::string>& names, const std::string& name) {
  if (std::find(names.begin(), names.end(), name) == names.end()) names.push_back(name);
}

}  // namespace

void Grid::Add(const std::string& row, const std::string& column, double figure, int decimals) {
  Remember(rows_, row);
  Remember(columns_, column);
  std::string& cell = cells_[{row, column}];
  absl::StrAppendFormat(&cell, "%s%.*f", cell.empty() ? "" : " / ", decimals, figure);
}

void Grid::Print() const {
  if (cells_.empty()) return;
  std::vector<std::string> lines(rows_.size() + 2, "|");
  const auto add_column = [&](const std::string& heading, std::vector<std::string> texts) {
    texts.insert(texts.begin(), {heading, "---"});
    std::size_t width = 0;
    for (const std::string& text : texts) width = std::max(width, text.size());
    for (std::size_t i = 0; i < lines.size(); ++i) {
      absl::StrAppendFormat(&lines[i], " %-*s |", width, texts[i]);
    }
  };
  add_column(corner_, rows_);
  for (const std::string& column : columns_) {
    std::vector<std::string> texts;
    for (const std::string& row : rows_) {
      const auto cell = cells_.find({row, column});
      texts.push_back(cell == cells_.end() ? "" : cell->second);
    }
    add_column(column, texts);
  }
  for (const std::string& line : lines) std::cout << line << "\n";
  std::cout << "\n" << std::flush;
}

}  // namespace lfu::bench
