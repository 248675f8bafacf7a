#include "src/redis/directory.h"

#include <algorithm>
#include <utility>

#include "src/redis/keys.h"

namespace lfu::redis::internal {
namespace {

template <class T>
bool Has(const std::vector<T>& all, const T& one) {
  return std::find(all.begin(), all.end(), one) != all.end();
}

}  // namespace

Directory::Directory(const Url& url, std::function<void()> on_change)
    : seed_(std::make_shared<Node>(url.address, url.login)),
      on_change_(std::move(on_change)),
      known_{seed_},
      primaries_{seed_} {}

absl::Status Directory::Discover(TimePoint deadline) {
  const Command question[] = {{"CLUSTER", "NODES"}};
  const absl::StatusOr<Replies> replies = seed_->Exchange(question, deadline);
  if (!replies.ok()) return replies.status();
  const redisReply& reply = *replies->front();
  if (const absl::Status status = ToStatus(reply); !status.ok()) {
    // A lone Redis may have the command off, renamed or forbidden.
    const bool lone = absl::IsFailedPrecondition(status) || absl::IsPermissionDenied(status);
    return lone ? absl::OkStatus() : seed_->Blame(status);
  }
  const absl::StatusOr<Topology> topology = ParseTopology(Text(reply), seed_->address());
  if (!topology.ok()) return seed_->Blame(topology.status());
  clustered_ = true;
  owners_.resize(kSlots);
  epochs_.resize(kSlots);
  Adopt(*topology);
  return absl::OkStatus();
}

NodePtr Directory::Choose(std::string_view name) {
  if (!clustered_) return seed_;
  const std::size_t slot = SlotOf(name);
  const std::lock_guard lock(mutex_);
  Node* const owner = owners_[slot];
  if (owner != nullptr && !owner->failing()) return owner->shared_from_this();
  for (std::size_t tries = 0; tries < known_.size(); ++tries) {
    const NodePtr& other = known_[++turn_ % known_.size()];
    if (!other->failing()) return other;
  }
  return known_[++turn_ % known_.size()];
}

std::vector<NodePtr> Directory::Primaries() const {
  const std::lock_guard lock(mutex_);
  return primaries_;
}

void Directory::Adopt(const Topology& topology) {
  std::unique_lock lock(mutex_);
  // A slot that it gives to nobody keeps its owner. Otherwise a node that came back with no memory
  // of the cluster would make us forget it too.
  std::vector<Node*> owners = owners_;
  std::vector<NodePtr> known;
  for (const Member& member : topology.members) {
    known.push_back(NodeAt(member.address));
    for (const SlotRange& range : member.owned) {
      for (std::size_t slot = range.first; slot <= range.last; ++slot) {
        // A primary that is cut off goes on claiming the slots that its replica has taken.
        if (owners[slot] != known.back().get() && member.epoch < epochs_[slot]) continue;
        owners[slot] = known.back().get();
        epochs_[slot] = member.epoch;
      }
    }
  }
  // The seed's name may lead to a node even after every address has changed.
  for (const NodePtr& node : known_) {
    if (!Has(known, node) && (node == seed_ || Has(owners, node.get()))) known.push_back(node);
  }
  known_.swap(known);
  if (owners == owners_) return;
  owners_.swap(owners);
  Changed(std::move(lock));
}

NodePtr Directory::Follow(const Redirection& redirection) {
  std::unique_lock lock(mutex_);
  NodePtr node = NodeAt(redirection.address);
  if (redirection.moved && owners_[redirection.slot] != node.get()) {
    owners_[redirection.slot] = node.get();
    std::fill(epochs_.begin(), epochs_.end(), 0);  // The cluster may have been built anew.
    Changed(std::move(lock));
  }
  return node;
}

void Directory::Answered(const Node& node, std::string_view name) {
  if (!clustered_) return;
  const std::size_t slot = SlotOf(name);
  std::unique_lock lock(mutex_);
  const Node* const owner = owners_[slot];
  if (owner == &node || (owner != nullptr && !owner->failing())) return;
  lock.unlock();
  Follow({.moved = true, .slot = slot, .address = node.address()});
}

void Directory::Invalidate() { Changed(std::unique_lock(mutex_)); }

NodePtr Directory::NodeAt(const Address& address) {
  for (const NodePtr& node : known_) {
    if (node->address() == address) return node;
  }
  return known_.emplace_back(std::make_shared<Node>(address, seed_->login()));
}

void Directory::Changed(std::unique_lock<std::mutex> lock) {
  for (const NodePtr& node : primaries_) node->DistrustThePast();
  primaries_.clear();
  for (const NodePtr& node : known_) {
    if (Has(owners_, node.get())) primaries_.push_back(node);
  }
  if (primaries_.empty()) primaries_.push_back(seed_);
  lock.unlock();
  on_change_();
}

}  // namespace lfu::redis::internal
