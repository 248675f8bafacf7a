#include "src/redis/listener.h"

#include <algorithm>
#include <functional>
#include <optional>
#include <utility>

#include "lfu/internal/load/outcome.h"
#include "src/redis/survey.h"

namespace lfu::redis::internal {

// The lines to one primary.
struct Listener::Post {
  Post(NodePtr primary, Listener& listener)
      : node(std::move(primary)), subscription(*node, listener.options_, listener) {
    if (listener.directory_.clustered()) {
      survey.emplace(*node, listener.options_, listener.directory_);
    }
  }

  NodePtr node;
  Subscription subscription;
  std::optional<Survey> survey;
};

// The right to work, if it could be had by the deadline and before `give_up` was set.
class Listener::Turn {
 public:
  Turn(Listener& listener, TimePoint deadline, const std::atomic<bool>& give_up = false)
      : listener_(listener) {
    std::unique_lock lock(listener_.mutex_);
    listener_.turn_ended_.wait_until(lock, deadline, [&] { return !listener_.busy_ || give_up; });
    held_ = !std::exchange(listener_.busy_, true);
  }
  Turn(const Turn&) = delete;
  Turn& operator=(const Turn&) = delete;

  ~Turn() {
    if (!held_) return;
    const std::lock_guard lock(listener_.mutex_);
    listener_.busy_ = false;
    listener_.turn_ended_.notify_all();
  }

  bool held() const { return held_; }

 private:
  Listener& listener_;
  bool held_;
};

Listener::Listener(const Options& options, Directory& directory, Audience& audience)
    : options_(options), directory_(directory), audience_(audience) {}

Listener::~Listener() = default;

absl::Status Listener::Start() {
  if (!bell_.status().ok()) return bell_.status();
  const TimePoint deadline = After(Now(), options_.timeout);
  std::vector<Line*> lines;
  do {
    Step(deadline);
    lines = Lines();
  } while (!std::all_of(lines.begin(), lines.end(), std::mem_fn(&Line::settled)) &&
           Now() < deadline);

  bool any_up = false;
  for (const Line* line : lines) {
    if (!line->status().ok() && !absl::IsUnavailable(line->status())) return line->status();
    any_up = any_up || line->status().ok();
  }
  return any_up ? absl::OkStatus() : lines.front()->status();
}

void Listener::Run() {
  const Turn turn(*this, kNever, stopped_);
  while (!stopped_) Step(kNever);
}

void Listener::Stop() {
  const std::lock_guard lock(mutex_);
  stopped_ = true;
  turn_ended_.notify_all();
  bell_.Ring();
}

absl::Status Listener::Poll(TimePoint deadline) {
  if (const Turn turn(*this, deadline); turn.held()) {
    heard_ = false;
    do {
      Step(deadline);
    } while (!heard_ && Now() < deadline);
  }
  const std::lock_guard lock(mutex_);
  return lfu::internal::Unshared(status_);
}

void Listener::Changed(std::string_view name) {
  heard_ = true;
  audience_.Changed(name);
}

void Listener::AnythingMayHaveChanged() {
  heard_ = true;
  audience_.AnythingMayHaveChanged();
}

void Listener::Step(TimePoint deadline) {
  FollowDirectory();
  const std::vector<Line*> lines = Lines();
  std::vector<Interest> interests;
  for (const Line* line : lines) {
    interests.push_back(line->interest());
    deadline = std::min(deadline, line->due());
  }
  interests.push_back({.socket = bell_.socket()});
  WaitForAny(interests, deadline);

  if (interests.back().ready) bell_.Silence();
  for (std::size_t i = 0; i < lines.size(); ++i) lines[i]->Step(interests[i].ready);
  ExtendTrust();
  Report();
}

void Listener::FollowDirectory() {
  std::vector<NodePtr> missing = directory_.Primaries();
  std::erase_if(posts_, [&](const auto& post) { return std::erase(missing, post->node) == 0; });
  for (NodePtr& node : missing) posts_.push_back(std::make_unique<Post>(std::move(node), *this));
}

void Listener::ExtendTrust() {
  // A primary that is cut off from its cluster answers us long after it has been replaced. Only a
  // majority of the primaries can replace it, so we need word from a majority as well.
  TimePoint majority = kNever;
  if (directory_.clustered()) {
    std::vector<TimePoint> times;
    for (const auto& post : posts_) times.push_back(post->survey->confirmed());
    std::sort(times.begin(), times.end(), std::greater());
    majority = times[times.size() / 2];
  }
  for (const auto& post : posts_) {
    if (!post->subscription.status().ok()) continue;
    TimePoint confirmed = std::min(majority, post->subscription.confirmed());
    if (post->survey) confirmed = std::min(confirmed, post->survey->confirmed());
    post->node->TrustUntil(After(confirmed, options_.max_silence));
  }
}

void Listener::Report() {
  absl::Status status;
  for (const Line* line : Lines()) status.Update(line->status());
  const std::lock_guard lock(mutex_);
  status_ = std::move(status);
}

std::vector<Line*> Listener::Lines() const {
  std::vector<Line*> lines;
  for (const auto& post : posts_) {
    lines.push_back(&post->subscription);
    if (post->survey) lines.push_back(&*post->survey);
  }
  return lines;
}

}  // namespace lfu::redis::internal
