#ifndef LFU_SRC_REDIS_ROUTER_H_
#define LFU_SRC_REDIS_ROUTER_H_

#include <memory>
#include <span>
#include <string_view>

#include "absl/status/statusor.h"
#include "src/redis/directory.h"

namespace lfu::redis::internal {

struct Answer {
  Replies replies;  // One for each command. None is an error.
  TimePoint asked;  // No later than any command ran.

  // Null unless every later change to the keys will bring a notice.
  std::shared_ptr<const Trust> trust;
};

// Runs the commands, whose keys are all in the slot of `name`, on the node that has them. That is
// one round trip unless the slot is moving. Then the first command that was redirected, and all
// after it, run again in order, each wherever its key is.
absl::StatusOr<Answer> Route(Directory& directory, std::string_view name,
                             std::span<const Command> commands, TimePoint deadline);

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_ROUTER_H_
