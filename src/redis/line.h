#ifndef LFU_SRC_REDIS_LINE_H_
#define LFU_SRC_REDIS_LINE_H_

#include <optional>
#include <utility>

#include "absl/status/status.h"
#include "lfu/redis.h"
#include "src/redis/connection.h"
#include "src/redis/node.h"
#include "src/redis/retry.h"

namespace lfu::redis::internal {

// A connection that the listener keeps open to a node, and on which it asks one question again and
// again. It redials with backoff and never waits, so a stalled node holds up no other.
class Line {
 public:
  Line(Node& node, const Options& options) : node_(node), options_(options) {}
  Line(const Line&) = delete;
  Line& operator=(const Line&) = delete;
  virtual ~Line() = default;

  // Reads what has come, if the socket was `ready`, and then does whatever is due.
  void Step(bool ready);

  Interest interest() const { return connection_ ? connection_->interest() : Interest(); }
  TimePoint due() const;

  // When the last question that was answered had been asked. What the node knew then, we know now.
  TimePoint confirmed() const { return confirmed_; }

  // Whether it has been answered or has failed, and then, why it is down.
  bool settled() const { return settled_; }
  const absl::Status& status() const { return status_; }

 protected:
  // Queues what a new connection starts with, which must lead to a call of Answered.
  virtual void Greet() = 0;
  virtual void Ask() = 0;
  virtual absl::Status Hear(const redisReply& reply) = 0;
  virtual void Lost() {}

  void Queue(const Command& command) { connection_->Queue(command); }
  void Answered();

  Node& node() const { return node_; }
  const Options& options() const { return options_; }

 private:
  absl::Status Read();
  absl::Status Act();

  Node& node_;
  const Options& options_;
  std::optional<Connection> connection_;
  Retry retry_;
  bool waiting_ = false;  // For the answer to what was asked at asked_.
  TimePoint asked_ = kLongAgo;
  TimePoint active_ = kLongAgo;  // The later of asked_ and the last input.
  TimePoint confirmed_ = kLongAgo;
  bool settled_ = false;
  absl::Status status_ = node_.Blame(absl::UnavailableError("no answer yet"));
};

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_LINE_H_
