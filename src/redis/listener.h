#ifndef LFU_SRC_REDIS_LISTENER_H_
#define LFU_SRC_REDIS_LISTENER_H_

#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "lfu/redis.h"
#include "src/redis/directory.h"
#include "src/redis/subscription.h"
#include "src/redis/system.h"

namespace lfu::redis::internal {

// Keeps a subscription to each primary, and extends the trust in a node for as long as its notices
// are known to be complete. It works on the thread of whoever calls it, one at a time.
class Listener final : private Audience {
 public:
  Listener(const Options& options, Directory& directory, Audience& audience);
  ~Listener() override;

  // Subscribes. In a cluster, a node that is merely away is no error.
  absl::Status Start();

  // As in NearCache. If another thread is at work, Poll waits for its turn until the deadline.
  void Run();
  void Stop();
  absl::Status Poll(TimePoint deadline);

  // Has it look at the directory again.
  void Wake() const { bell_.Ring(); }

 private:
  struct Post;
  class Turn;

  void Changed(std::string_view name) override;
  void AnythingMayHaveChanged() override;

  void Step(TimePoint deadline);
  void FollowDirectory();
  void ExtendTrust();
  void Report();
  std::vector<Line*> Lines() const;

  const Options& options_;
  Directory& directory_;
  Audience& audience_;
  const Bell bell_;
  std::atomic<bool> stopped_ = false;

  std::mutex mutex_;
  std::condition_variable turn_ended_;
  bool busy_ = false;
  absl::Status status_;

  // These belong to the thread that has the Turn.
  std::vector<std::unique_ptr<Post>> posts_;
  bool heard_ = false;
};

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_LISTENER_H_
