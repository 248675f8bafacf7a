// Every system call that hiredis does not make for us.

#ifndef LFU_SRC_REDIS_SYSTEM_H_
#define LFU_SRC_REDIS_SYSTEM_H_

#include <cstddef>
#include <span>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/options.h"

namespace lfu::redis::internal {

std::size_t LongestSocketPath();

// Keeps the socket from programs that the process starts, and from raising SIGPIPE.
void PrepareSocket(int socket);

// Sends what fits without waiting, and returns how much that was. Never raises SIGPIPE.
absl::StatusOr<std::size_t> SendSome(int socket, std::string_view bytes);

struct Interest {
  int socket = -1;  // A negative one is never ready.
  bool writing = false;
  bool ready = false;
};

// Waits until some socket has input, an error or, if it is `writing`, room. A signal may end the
// wait early.
void WaitForAny(std::span<Interest> interests, TimePoint deadline);

// Lets any thread end another's WaitForAny.
class Bell {
 public:
  Bell();
  Bell(const Bell&) = delete;
  Bell& operator=(const Bell&) = delete;
  ~Bell();

  // Whether the system had the sockets to spare.
  const absl::Status& status() const { return status_; }

  // Has input from a Ring until the next Silence.
  int socket() const { return ends_[0]; }
  void Ring() const;
  void Silence() const;

 private:
  int ends_[2] = {-1, -1};
  absl::Status status_;
};

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_SYSTEM_H_
