#include "src/redis/connection.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "src/redis/clock.h"

namespace lfu::redis::internal {
namespace {

constexpr std::size_t kLargestIdleBuffer = std::size_t{64} << 10;

// Redis's own words are left out: it quotes the arguments of a command that it does not know.
absl::Status AuthStatus(const redisReply& reply) {
  absl::Status status = ToStatus(reply);
  if (status.ok() || absl::IsUnavailable(status) || absl::IsPermissionDenied(status)) return status;
  return absl::UnauthenticatedError(absl::IsUnauthenticated(status)
                                        ? "the password or the user is wrong"
                                        : "the url has a password, but this Redis takes none");
}

}  // namespace

absl::StatusOr<Connection> Connection::Open(const Address& address, const Login& login) {
  Connection connection(address.port == 0
                            ? redisConnectUnixNonBlock(address.host.c_str())
                            : redisConnectNonBlock(address.host.c_str(), address.port));
  if (!connection.context_) return absl::ResourceExhaustedError("out of memory");
  if (connection.context_->err != 0) return absl::UnavailableError(connection.context_->errstr);
  PrepareSocket(connection.context_->fd);

  connection.auth_pending_ = !login.user.empty() || !login.password.empty();
  if (connection.auth_pending_) {
    connection.Queue(login.user.empty() ? Command{"AUTH", login.password}
                                        : Command{"AUTH", login.user, login.password});
  }
  connection.select_pending_ = login.database != 0;
  if (connection.select_pending_) connection.Queue({"SELECT", absl::StrCat(login.database)});
  return connection;
}

void Connection::Queue(const Command& command) {
  absl::InlinedVector<const char*, 7> starts;
  absl::InlinedVector<std::size_t, 7> sizes;
  for (const std::string_view argument : command) {
    starts.push_back(argument.empty() ? "" : argument.data());
    sizes.push_back(argument.size());
  }
  char* text = nullptr;
  const auto size =
      redisFormatCommandArgv(&text, static_cast<int>(starts.size()), starts.data(), sizes.data());
  if (size < 0) {
    out_of_memory_ = true;
    return;
  }
  const std::unique_ptr<char, void (*)(char*)> owner(text, redisFreeCommand);
  output_.append(text, static_cast<std::size_t>(size));
}

absl::Status Connection::Send() {
  if (out_of_memory_) return absl::ResourceExhaustedError("out of memory");
  if (output_.empty()) return absl::OkStatus();
  const std::string_view output = output_;
  const absl::StatusOr<std::size_t> sent = SendSome(context_->fd, output.substr(sent_));
  if (!sent.ok()) return sent.status();
  sent_ += *sent;
  if (sent_ == output_.size()) {
    output_.clear();
    sent_ = 0;
    if (output_.capacity() > kLargestIdleBuffer) output_.shrink_to_fit();
  }
  return absl::OkStatus();
}

absl::Status Connection::Receive() {
  if (redisBufferRead(context_.get()) == REDIS_OK) return absl::OkStatus();
  return absl::UnavailableError(context_->errstr);
}

absl::StatusOr<Reply> Connection::Take() {
  if (absl::Status status = CheckLogin(); !status.ok()) return status;
  if (logging_in()) return Reply();
  return Parse();
}

absl::StatusOr<Reply> Connection::Await(TimePoint deadline) {
  while (true) {
    absl::StatusOr<Reply> reply = Take();
    if (!reply.ok() || *reply) return reply;
    if (absl::Status status = Transfer(deadline); !status.ok()) return status;
  }
}

absl::Status Connection::AwaitLogin(TimePoint deadline) {
  absl::Status status;
  while (status.ok() && logging_in()) {
    status = Transfer(deadline);
    if (status.ok()) status = CheckLogin();
  }
  return status;
}

absl::Status Connection::Transfer(TimePoint deadline) {
  if (Now() >= deadline) return absl::UnavailableError("no answer within the timeout");
  if (absl::Status status = Send(); !status.ok()) return status;
  Interest wanted = interest();
  WaitForAny({&wanted, 1}, deadline);
  return wanted.ready ? Receive() : absl::OkStatus();
}

absl::StatusOr<Reply> Connection::Parse() {
  void* reply = nullptr;
  if (redisGetReplyFromReader(context_.get(), &reply) != REDIS_OK) {
    return absl::UnavailableError(absl::StrCat("it does not answer as Redis: ", context_->errstr));
  }
  return Reply(static_cast<redisReply*>(reply));
}

absl::Status Connection::CheckLogin() {
  absl::Status status;
  while (status.ok() && logging_in()) {
    const absl::StatusOr<Reply> reply = Parse();
    if (!reply.ok() || !*reply) return reply.status();
    if (std::exchange(auth_pending_, false)) {
      status = AuthStatus(**reply);
    } else {
      select_pending_ = false;
      status = Explain("cannot select the url's database", ToStatus(**reply));
    }
  }
  return status;
}

}  // namespace lfu::redis::internal
