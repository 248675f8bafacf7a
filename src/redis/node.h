#ifndef LFU_SRC_REDIS_NODE_H_
#define LFU_SRC_REDIS_NODE_H_

#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "src/redis/connection.h"
#include "src/redis/retry.h"
#include "src/redis/trust.h"

namespace lfu::redis::internal {

using Replies = absl::InlinedVector<Reply, 4>;

// One Redis server: the connections that carry commands to it, and the trust in what was read from
// it. Safe from any thread.
class Node : public std::enable_shared_from_this<Node> {
 public:
  Node(Address address, Login login) : address_(std::move(address)), login_(std::move(login)) {}

  const Address& address() const { return address_; }
  const Login& login() const { return login_; }

  // Puts the node's address before the message.
  absl::Status Blame(const absl::Status& status) const;

  // One round trip, on a connection that no other thread is using. The commands may run twice.
  // For a while after a failure, it gives that failure at once.
  absl::StatusOr<Replies> Exchange(std::span<const Command> commands, TimePoint deadline);

  // Whether the last Exchange failed, with no sign of life since.
  bool failing() const;
  void MarkAlive();

  std::shared_ptr<const Trust> trust() const;
  void TrustUntil(TimePoint until);

  // Ends the trust in all that was read so far. Later reads are trusted as long as those were.
  void DistrustThePast();

  // The same, and trusts no read until the next TrustUntil.
  void Distrust();

 private:
  absl::StatusOr<Replies> Use(Connection connection, std::span<const Command> commands,
                              TimePoint deadline);

  const Address address_;
  const Login login_;

  mutable std::mutex mutex_;
  std::vector<Connection> idle_;
  absl::Status failure_;
  Retry retry_;
  std::shared_ptr<Trust> trust_ = std::make_shared<Trust>(kLongAgo);
};

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_NODE_H_
