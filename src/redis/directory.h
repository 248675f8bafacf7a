#ifndef LFU_SRC_REDIS_DIRECTORY_H_
#define LFU_SRC_REDIS_DIRECTORY_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "src/redis/node.h"
#include "src/redis/topology.h"

namespace lfu::redis::internal {

using NodePtr = std::shared_ptr<Node>;

// Which node holds which key. A Redis that is no cluster is one node that holds them all. Safe from
// any thread, after Discover.
//
// When a slot changes hands, its old owner's notices no longer cover it. So any change ends the
// trust in all that was read, and then calls `on_change` with no lock held.
class Directory {
 public:
  Directory(const Url& url, std::function<void()> on_change);

  // Asks the url's node whether it is part of a cluster, and of which.
  absl::Status Discover(TimePoint deadline);
  bool clustered() const { return clustered_; }

  // Whom to ask about `name`. If its owner is failing, that is some other node, which redirects to
  // the owner or to the replica that has taken over.
  NodePtr Choose(std::string_view name);

  // The nodes that hold keys.
  std::vector<NodePtr> Primaries() const;

  void Adopt(const Topology& topology);

  // Returns the node that it points to.
  NodePtr Follow(const Redirection& redirection);

  // Says that a node has answered for `name` itself. If the owner is failing, it has taken over.
  void Answered(const Node& node, std::string_view name);

  // For a change that the table does not show.
  void Invalidate();

 private:
  NodePtr NodeAt(const Address& address);
  void Changed(std::unique_lock<std::mutex> lock);

  const NodePtr seed_;
  const std::function<void()> on_change_;
  bool clustered_ = false;

  mutable std::mutex mutex_;
  std::vector<NodePtr> known_;  // Keeps owners_ alive.
  std::vector<NodePtr> primaries_;
  std::vector<Node*> owners_;          // By slot. Null where there is none.
  std::vector<std::uint64_t> epochs_;  // Of the claim that each owner has.
  std::size_t turn_ = 0;
};

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_DIRECTORY_H_
