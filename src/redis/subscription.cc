#include "src/redis/subscription.h"

#include <string>
#include <utility>

#include "absl/strings/str_cat.h"

namespace lfu::redis::internal {

void Subscription::Greet() { Queue({"CLIENT", "ID"}); }

void Subscription::Ask() { Queue({"PING"}); }

absl::Status Subscription::Hear(const redisReply& reply) {
  if (absl::Status status = ToStatus(reply); !status.ok()) {
    const bool live = stage_ == Stage::kLive;
    if (live || absl::IsUnavailable(status) || absl::IsUnauthenticated(status)) return status;
    return Explain("it gives no client tracking, which takes Redis 6 or later and the right to it",
                   status);
  }
  const auto parts = Elements(reply);
  switch (stage_) {
    case Stage::kIdentifying:
      Track(reply);
      stage_ = Stage::kTracking;
      break;
    case Stage::kTracking:
      stage_ = Stage::kSubscribing;
      break;
    case Stage::kSubscribing:
      stage_ = Stage::kLive;
      break;
    case Stage::kLive:
      if (parts.size() == 3 && Text(*parts[0]) == "message") {
        Apply(*parts[2]);
      } else if (!parts.empty() && Text(*parts[0]) == "pong") {
        node().MarkAlive();
        Answered();
      }
      break;
  }
  return absl::OkStatus();
}

void Subscription::Lost() {
  if (std::exchange(stage_, Stage::kIdentifying) != Stage::kLive) return;
  node().Distrust();
  audience_.AnythingMayHaveChanged();
}

void Subscription::Track(const redisReply& id) {
  const std::string self = absl::StrCat(id.integer);
  Command track = {"CLIENT", "TRACKING", "on", "REDIRECT", self, "BCAST"};
  if (!options().prefix.empty()) {
    track.push_back("PREFIX");
    track.push_back(options().prefix);
  }
  Queue(track);
  Queue({"SUBSCRIBE", "__redis__:invalidate"});
  Ask();
}

void Subscription::Apply(const redisReply& names) {
  for (const redisReply* name : Elements(names)) audience_.Changed(Text(*name));
  if (!IsNil(names)) return;
  node().DistrustThePast();  // It was flushed.
  audience_.AnythingMayHaveChanged();
}

}  // namespace lfu::redis::internal
