#include "src/redis/system.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <system_error>

#include "absl/container/inlined_vector.h"
#include "src/redis/clock.h"

namespace lfu::redis::internal {
namespace {

#if defined(MSG_NOSIGNAL)
constexpr int kSendFlags = MSG_NOSIGNAL;
#else
constexpr int kSendFlags = 0;
#endif

absl::Status LastError() { return absl::UnavailableError(std::system_category().message(errno)); }

int MillisecondsUntil(TimePoint deadline) {
  const TimePoint now = Now();
  if (deadline <= now) return 0;
  const Duration wait = std::min<Duration>(deadline - now, std::chrono::hours(1));
  return static_cast<int>(std::chrono::ceil<std::chrono::milliseconds>(wait).count());
}

}  // namespace

std::size_t LongestSocketPath() { return sizeof(sockaddr_un::sun_path) - 1; }

void PrepareSocket(int socket) {
  fcntl(socket, F_SETFD, FD_CLOEXEC);
#if defined(SO_NOSIGPIPE)
  const int on = 1;
  setsockopt(socket, SOL_SOCKET, SO_NOSIGPIPE, &on, sizeof(on));
#endif
}

absl::StatusOr<std::size_t> SendSome(int socket, std::string_view bytes) {
  const ssize_t sent = send(socket, bytes.data(), bytes.size(), kSendFlags);
  if (sent >= 0) return static_cast<std::size_t>(sent);
  // Some systems say ENOTCONN of a socket that is still connecting.
  if (errno == EAGAIN || errno == EINTR || errno == ENOTCONN) return std::size_t{0};
  return LastError();
}

void WaitForAny(std::span<Interest> interests, TimePoint deadline) {
  absl::InlinedVector<pollfd, 8> polled(interests.size());
  for (std::size_t i = 0; i < interests.size(); ++i) {
    polled[i].fd = interests[i].socket;
    polled[i].events = interests[i].writing ? POLLIN | POLLOUT : POLLIN;
  }
  poll(polled.data(), polled.size(), MillisecondsUntil(deadline));
  for (std::size_t i = 0; i < interests.size(); ++i) interests[i].ready = polled[i].revents != 0;
}

Bell::Bell() {
  if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends_) != 0) {
    status_ = LastError();
    return;
  }
  for (const int end : ends_) {
    PrepareSocket(end);
    fcntl(end, F_SETFL, O_NONBLOCK);
  }
}

Bell::~Bell() {
  if (!status_.ok()) return;
  for (const int end : ends_) close(end);
}

// If the socket is full, the bell is ringing already.
void Bell::Ring() const { SendSome(ends_[1], "!").IgnoreError(); }

void Bell::Silence() const {
  char rings[64];
  while (recv(ends_[0], rings, sizeof(rings), 0) > 0) {
  }
}

}  // namespace lfu::redis::internal
