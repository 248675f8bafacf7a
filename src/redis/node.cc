#include "src/redis/node.h"

#include "lfu/internal/load/outcome.h"

namespace lfu::redis::internal {

absl::Status Node::Blame(const absl::Status& status) const {
  return status.ok() ? status : Explain("Redis at " + address_.ToString(), status);
}

absl::StatusOr<Replies> Node::Exchange(std::span<const Command> commands, TimePoint deadline) {
  std::unique_lock lock(mutex_);
  if (!failure_.ok() && Now() < retry_.due()) return lfu::internal::Unshared(failure_);

  absl::Status status;
  if (!idle_.empty()) {
    Connection connection = std::move(idle_.back());
    idle_.pop_back();
    lock.unlock();
    absl::StatusOr<Replies> replies = Use(std::move(connection), commands, deadline);
    if (replies.ok()) return replies;
    status = replies.status();
    // Redis may have closed it while it was idle, and then the others too. A new one decides.
    lock.lock();
    idle_.clear();
  }
  lock.unlock();

  if (status.ok() || Now() < deadline) {
    absl::StatusOr<Connection> fresh = Connection::Open(address_, login_);
    absl::StatusOr<Replies> replies =
        fresh.ok() ? Use(*std::move(fresh), commands, deadline) : fresh.status();
    if (replies.ok()) return replies;
    status = replies.status();
  }
  lock.lock();
  failure_ = Blame(status);
  retry_.Fail(Now());
  return lfu::internal::Unshared(failure_);
}

absl::StatusOr<Replies> Node::Use(Connection connection, std::span<const Command> commands,
                                  TimePoint deadline) {
  if (absl::Status status = connection.AwaitLogin(deadline); !status.ok()) return status;
  for (const Command& command : commands) connection.Queue(command);
  Replies replies;
  bool demoted = false;
  while (replies.size() < commands.size()) {
    absl::StatusOr<Reply> reply = connection.Await(deadline);
    if (!reply.ok()) return reply.status();
    demoted = demoted || (IsError(**reply) && Text(**reply).starts_with("READONLY"));
    replies.push_back(*std::move(reply));
  }

  const std::lock_guard lock(mutex_);
  failure_ = absl::OkStatus();
  retry_.Reset();
  if (demoted) {
    idle_.clear();  // The host's name may lead to the new primary by now.
  } else {
    idle_.push_back(std::move(connection));
  }
  return replies;
}

bool Node::failing() const {
  const std::lock_guard lock(mutex_);
  return !failure_.ok();
}

void Node::MarkAlive() {
  const std::lock_guard lock(mutex_);
  failure_ = absl::OkStatus();
  retry_.Reset();
}

std::shared_ptr<const Trust> Node::trust() const {
  const std::lock_guard lock(mutex_);
  return trust_;
}

void Node::TrustUntil(TimePoint until) {
  const std::lock_guard lock(mutex_);
  trust_->Exchange(until);
}

void Node::DistrustThePast() {
  const std::lock_guard lock(mutex_);
  trust_ = std::make_shared<Trust>(trust_->Exchange(kLongAgo));
}

void Node::Distrust() {
  const std::lock_guard lock(mutex_);
  trust_->Exchange(kLongAgo);
  trust_ = std::make_shared<Trust>(kLongAgo);
}

}  // namespace lfu::redis::internal
