#ifndef LFU_SRC_REDIS_SURVEY_H_
#define LFU_SRC_REDIS_SURVEY_H_

#include <string>
#include <utility>

#include "src/redis/directory.h"
#include "src/redis/line.h"

namespace lfu::redis::internal {

// Keeps asking one node of a cluster who holds which slots. A server that only has local hits
// would meet no MOVED, and a subscribed connection may not ask.
class Survey final : public Line {
 public:
  Survey(Node& node, const Options& options, Directory& directory)
      : Line(node, options), directory_(directory) {}

 private:
  void Greet() override { Ask(); }
  void Ask() override { Queue({"CLUSTER", "NODES"}); }

  absl::Status Hear(const redisReply& reply) override {
    if (IsError(reply)) return ToStatus(reply);
    const absl::StatusOr<Topology> topology = ParseTopology(Text(reply), node().address());
    if (!topology.ok()) return topology.status();
    directory_.Adopt(*topology);
    // A key that we remember as absent can now be created on the slot's next owner, which may hold
    // no slot yet, and so have no subscription.
    if (std::exchange(migrations_, topology->migrations) != topology->migrations) {
      directory_.Invalidate();
    }
    Answered();
    return absl::OkStatus();
  }

  Directory& directory_;
  std::string migrations_;
};

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_SURVEY_H_
