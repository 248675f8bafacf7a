#include "lfu/internal/store/deadline_tree.h"

#include <algorithm>
#include <cstddef>
#include <utility>

namespace lfu::internal {

void DeadlineTree::Reserve(std::size_t count) {
  const auto above = [](std::size_t nodes) { return (nodes + kFanOut - 1) / kFanOut; };
  // A level grows before those below it and shrinks after them, so that each node has its parent.
  const std::size_t kept = std::min(count, leaves_.size());
  leaves_.Refit(kept, kept);
  std::size_t height = 0;
  for (std::size_t nodes = above(count); nodes > kFanOut; nodes = above(nodes)) ++height;
  while (higher_.size() < height) {
    Column<Rank> level;
    level.Refit(1);
    level[0] = top_;
    higher_.push_back(std::move(level));
  }
  const bool growing = count > leaves_.size();
  for (std::size_t step = 1; step < levels(); ++step) {
    const std::size_t level = growing ? levels() - step : step;
    std::size_t nodes = count;
    for (std::size_t i = 0; i < level; ++i) nodes = above(nodes);
    (level == 1 ? parents_ : higher_[level - 2]).Refit(nodes);
  }
  higher_.resize(height);
  leaves_.Refit(count, kept);
  ClearLeaves(kept);
}

void DeadlineTree::ClearLeaves(std::size_t first) noexcept {
  const std::size_t end = std::min(first - first % kFanOut + kFanOut, leaves_.size());
  for (std::size_t leaf = first; leaf < end; ++leaf) leaves_[leaf] = 0;
}

Slot DeadlineTree::First() noexcept {
  if (first_ < leaves_.size() && (*this)[first_] == earliest()) return first_;
  std::size_t node = 0;
  for (std::size_t level = levels(); level-- > 0;) {
    const Column<Rank>& ranks = Level(level);
    for (node *= kFanOut; ranks[node] != top_;) ++node;
  }
  first_ = static_cast<Slot>(node);
  return first_;
}

bool DeadlineTree::IsSound() const {
  for (std::size_t level = 1; level < levels(); ++level) {
    for (std::size_t node = 0; node < Level(level).size(); ++node) {
      if (level == 1 && parents_[node] == 0) continue;
      if (Level(level)[node] != BestBelow(level, node)) return false;
    }
  }
  return top_ == BestBelow(levels(), 0);
}

const Column<DeadlineTree::Rank>& DeadlineTree::Level(std::size_t level) const {
  if (level == 0) return leaves_;
  return level == 1 ? parents_ : higher_[level - 2];
}

DeadlineTree::Rank DeadlineTree::BestBelow(std::size_t level, std::size_t node) const {
  const Column<Rank>& below = Level(level - 1);
  const std::size_t first = node * kFanOut;
  if (first >= below.size()) return 0;
  const Rank* const children = &below[first];  // A page holds a whole number of families.
  const std::size_t count = std::min(kFanOut, below.size() - first);
  Rank best = 0;
  for (std::size_t i = 0; i < count; ++i) best = std::max(best, children[i]);
  return best;
}

// `node`, a leaf, has just been given `rank`, and its parent may be out of date.
bool DeadlineTree::Climb(std::size_t node, Rank rank) noexcept {
  Rank old = parents_[node / kFanOut];
  for (std::size_t level = 1; level <= levels(); ++level) {
    node /= kFanOut;
    Rank& above = level == levels() ? top_ : Level(level)[node];
    if (rank < above) {
      if (old != above) return false;
      rank = BestBelow(level, node);
    }
    if (rank == above) return false;
    old = std::exchange(above, rank);
  }
  return true;
}

}  // namespace lfu::internal
