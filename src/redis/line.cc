#include "src/redis/line.h"

#include <algorithm>
#include <chrono>

namespace lfu::redis::internal {
namespace {

// So two questions in a row can be slow before the trust runs out.
constexpr int kQuestionsPerSilence = 3;

// Bounds a Step, so that a flood of notices from one node starves neither the others nor Stop.
constexpr int kMostReads = 64;

}  // namespace

void Line::Step(bool ready) {
  absl::Status status = ready ? Read() : absl::OkStatus();
  if (status.ok()) status = Act();
  if (status.ok()) return;
  connection_.reset();
  retry_.Fail(Now());
  settled_ = true;
  status_ = node_.Blame(status);
  Lost();
}

TimePoint Line::due() const {
  if (!connection_) return retry_.due();
  if (waiting_) return After(active_, options_.timeout);
  return After(asked_, std::max<Duration>(options_.max_silence / kQuestionsPerSilence,
                                          std::chrono::milliseconds(1)));
}

void Line::Answered() {
  waiting_ = false;
  confirmed_ = asked_;
  retry_.Reset();
  settled_ = true;
  status_ = absl::OkStatus();
}

absl::Status Line::Read() {
  Interest more{.socket = interest().socket, .ready = true};
  for (int reads = 0; more.ready && reads < kMostReads; ++reads) {
    if (absl::Status status = connection_->Receive(); !status.ok()) return status;
    while (true) {
      const absl::StatusOr<Reply> reply = connection_->Take();
      if (!reply.ok()) return reply.status();
      if (!*reply) break;
      if (absl::Status status = Hear(**reply); !status.ok()) return status;
    }
    active_ = Now();
    WaitForAny({&more, 1}, kLongAgo);
  }
  return absl::OkStatus();
}

absl::Status Line::Act() {
  if (const TimePoint now = Now(); now >= due()) {
    if (!connection_) {
      absl::StatusOr<Connection> opened = Connection::Open(node_.address(), node_.login());
      if (!opened.ok()) return opened.status();
      connection_.emplace(*std::move(opened));
      Greet();
    } else if (waiting_) {
      return absl::UnavailableError("no answer within the timeout");
    } else {
      Ask();
    }
    waiting_ = true;
    asked_ = active_ = now;
  }
  return connection_ ? connection_->Send() : absl::OkStatus();
}

}  // namespace lfu::redis::internal
