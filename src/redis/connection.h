#ifndef LFU_SRC_REDIS_CONNECTION_H_
#define LFU_SRC_REDIS_CONNECTION_H_

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>

#include "absl/container/inlined_vector.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "src/redis/reply.h"
#include "src/redis/system.h"
#include "src/redis/url.h"

namespace lfu::redis::internal {

// Each argument travels with its length, so no byte of it can be read as part of a command.
using Command = absl::InlinedVector<std::string_view, 7>;

// One socket to Redis, for one thread at a time. hiredis connects, encodes and parses. Sending is
// done here, since hiredis would raise SIGPIPE. After any error it can only be destroyed.
class Connection {
 public:
  // Starts to connect, and queues the login. Only the lookup of a host's name can block.
  static absl::StatusOr<Connection> Open(const Address& address, const Login& login);

  void Queue(const Command& command);

  // Sends and receives what it can without waiting.
  absl::Status Send();
  absl::Status Receive();
  Interest interest() const { return {.socket = context_->fd, .writing = !output_.empty()}; }

  // The next reply received, or null. The login's replies are checked and left out.
  absl::StatusOr<Reply> Take();

  // Sends what is queued, and waits for the next reply.
  absl::StatusOr<Reply> Await(TimePoint deadline);

  // Until this has succeeded, a command might run as the wrong user or in the wrong database.
  absl::Status AwaitLogin(TimePoint deadline);

 private:
  struct FreeContext {
    void operator()(redisContext* context) const { redisFree(context); }
  };

  explicit Connection(redisContext* context) : context_(context) {}

  absl::Status Transfer(TimePoint deadline);
  absl::StatusOr<Reply> Parse();
  absl::Status CheckLogin();
  bool logging_in() const { return auth_pending_ || select_pending_; }

  std::unique_ptr<redisContext, FreeContext> context_;
  std::string output_;
  std::size_t sent_ = 0;  // Of output_.
  bool out_of_memory_ = false;
  bool auth_pending_ = false;
  bool select_pending_ = false;
};

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_CONNECTION_H_
