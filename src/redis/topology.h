// Reads what a cluster says of itself. `asked` is the node that said it, and stands for any host
// that it left out.

#ifndef LFU_SRC_REDIS_TOPOLOGY_H_
#define LFU_SRC_REDIS_TOPOLOGY_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "src/redis/url.h"

namespace lfu::redis::internal {

struct SlotRange {
  std::size_t first = 0;
  std::size_t last = 0;
};

struct Member {
  Address address;
  std::vector<SlotRange> owned;
  std::uint64_t epoch = 0;  // Of two claims to a slot, the later has the higher.
};

struct Topology {
  std::vector<Member> members;  // Replicas too.
  std::string migrations;       // Of the node that was asked. Only good for telling a change.
};

// Takes the reply to CLUSTER NODES.
absl::StatusOr<Topology> ParseTopology(std::string_view text, const Address& asked);

struct Redirection {
  bool moved = false;  // For good. Otherwise it is an ASK, for one command.
  std::size_t slot = 0;
  Address address;
};

// Takes an error's text, and returns nothing unless it is a MOVED or an ASK.
std::optional<Redirection> ParseRedirection(std::string_view error, const Address& asked);

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_TOPOLOGY_H_
