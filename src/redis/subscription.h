#ifndef LFU_SRC_REDIS_SUBSCRIPTION_H_
#define LFU_SRC_REDIS_SUBSCRIPTION_H_

#include <string_view>

#include "src/redis/line.h"

namespace lfu::redis::internal {

// Where notices go.
class Audience {
 public:
  virtual ~Audience() = default;

  // `name` is as Redis has it, with the prefix.
  virtual void Changed(std::string_view name) = 0;
  virtual void AnythingMayHaveChanged() = 0;
};

// Hears of every change under the prefix on one node.
//
// The one connection both turns tracking on and receives its notices. Were there two, the loss of
// the first would end the notices with no sign on the second. A PING's answer queues behind the
// notices, and so proves that all those from before the PING have been applied.
class Subscription final : public Line {
 public:
  Subscription(Node& node, const Options& options, Audience& audience)
      : Line(node, options), audience_(audience) {}
  ~Subscription() override { node().Distrust(); }

 private:
  enum class Stage { kIdentifying, kTracking, kSubscribing, kLive };

  void Greet() override;
  void Ask() override;
  absl::Status Hear(const redisReply& reply) override;
  void Lost() override;

  void Track(const redisReply& id);
  void Apply(const redisReply& names);

  Audience& audience_;
  Stage stage_ = Stage::kIdentifying;
};

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_SUBSCRIPTION_H_
