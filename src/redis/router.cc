#include "src/redis/router.h"

#include <algorithm>
#include <chrono>
#include <optional>
#include <thread>
#include <utility>

#include "src/redis/keys.h"

namespace lfu::redis::internal {
namespace {

constexpr int kMostTries = 12;
constexpr Duration kPause = std::chrono::milliseconds(10);

bool IsDetour(const Reply& reply) {
  const std::string_view text = Text(*reply);
  return IsError(*reply) &&
         (text.starts_with("MOVED ") || text.starts_with("ASK ") || text.starts_with("TRYAGAIN "));
}

// Runs one command, following redirections from `owner`, which a MOVED replaces.
absl::StatusOr<Reply> Chase(Directory& directory, NodePtr& owner, const Command& command,
                            TimePoint deadline) {
  const Command both[] = {{"ASKING"}, command};
  NodePtr importer;
  for (int tries = 1; tries <= kMostTries; ++tries) {
    const NodePtr node = importer ? importer : owner;
    absl::StatusOr<Replies> replies =
        node->Exchange(std::span(both).last(importer ? 2 : 1), deadline);
    if (!replies.ok()) return replies.status();
    Reply& reply = replies->back();
    if (!IsDetour(reply)) return std::move(reply);

    importer = nullptr;
    const std::optional<Redirection> redirection = ParseRedirection(Text(*reply), node->address());
    if (redirection) (redirection->moved ? owner : importer) = directory.Follow(*redirection);
    // A MOVED and an ASK are the longest way. Beyond that, the nodes need time to agree.
    if (!redirection || tries > 2) {
      if (Now() + kPause >= deadline) break;
      std::this_thread::sleep_for(kPause);
    }
  }
  return owner->Blame(absl::UnavailableError("the key's slot is being moved"));
}

}  // namespace

absl::StatusOr<Answer> Route(Directory& directory, std::string_view name,
                             std::span<const Command> commands, TimePoint deadline) {
  NodePtr node = directory.Choose(name);
  Answer answer{.replies = {}, .asked = Now(), .trust = node->trust()};
  if (!answer.trust->Covers(answer.asked)) answer.trust = nullptr;
  absl::StatusOr<Replies> replies = node->Exchange(commands, deadline);
  if (!replies.ok()) return replies.status();
  answer.replies = *std::move(replies);

  bool detoured = false;
  for (std::size_t i = 0; i < commands.size(); ++i) {
    Reply& reply = answer.replies[i];
    detoured = detoured || IsDetour(reply);
    if (detoured && !directory.clustered()) {
      return node->Blame(absl::FailedPreconditionError(
          "it is part of a cluster, but did not answer CLUSTER NODES; allow that command"));
    }
    if (detoured) {
      answer.trust = nullptr;
      absl::StatusOr<Reply> chased = Chase(directory, node, commands[i], deadline);
      if (!chased.ok()) return chased.status();
      reply = *std::move(chased);
    }
    if (IsError(*reply)) return node->Blame(Explain("key " + Quote(name), ToStatus(*reply)));
  }
  if (!detoured) directory.Answered(*node, name);
  return answer;
}

}  // namespace lfu::redis::internal
