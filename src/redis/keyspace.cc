#include "src/redis/keyspace.h"

#include <algorithm>
#include <chrono>
#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "src/redis/keys.h"
#include "src/redis/router.h"

namespace lfu::redis::internal {
namespace {

using std::chrono::milliseconds;

// The most that Redis takes for a key or a value, as it is shipped.
constexpr std::size_t kLongestString = std::size_t{512} << 20;

// What PTTL says of a key that has no expiry, and of one that is not there.
constexpr int kNoExpiry = -1;
constexpr int kNoKey = -2;

// KEYS: the key and its lease. ARGV: the token, the value, and the ttl unless there is none.
constexpr std::string_view kCommit = R"(
if redis.call('GET', KEYS[2]) ~= ARGV[1] then return 0 end
local stored = true
if not ARGV[3] then
  stored = redis.call('SET', KEYS[1], ARGV[2], 'NX')
elseif ARGV[3] ~= '0' then
  stored = redis.call('SET', KEYS[1], ARGV[2], 'NX', 'PX', ARGV[3])
end
redis.call('DEL', KEYS[2])
return stored and 1 or 0)";

constexpr std::string_view kRelease =
    "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end";

std::string InMilliseconds(Duration span) {
  return absl::StrCat(std::chrono::ceil<milliseconds>(std::max(span, Duration::zero())).count());
}

Duration Remaining(const redisReply& pttl) {
  if (pttl.integer == kNoExpiry) return Duration::max();
  if (pttl.integer == kNoKey) return Duration::zero();
  return lfu::internal::Saturate(milliseconds(pttl.integer));
}

absl::Status CheckSize(const char* what, std::size_t size) {
  if (size <= kLongestString) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("the ", what, " has ", size, " bytes, and Redis takes at most 512 MiB"));
}

// From the answer to commands that end with a GET and a PTTL. A write between those two brings a
// notice like any other, so they need no transaction.
Copy ToCopy(Answer& answer, Duration max_ttl) {
  const redisReply& value = *answer.replies[answer.replies.size() - 2];
  Copy copy{.bytes = nullptr, .asked = answer.asked, .trust = std::move(answer.trust)};
  if (IsString(value)) {
    copy.bytes = std::make_shared<const std::string>(Text(value));
    max_ttl = std::min(max_ttl, Remaining(*answer.replies.back()));
  }
  copy.expires = After(answer.asked, max_ttl);
  return copy;
}

}  // namespace

absl::StatusOr<Copy> Keyspace::Read(std::string_view key, TimePoint deadline) const {
  const absl::StatusOr<std::string> name = NameOf(key);
  if (!name.ok()) return name.status();
  const Command commands[] = {{"GET", *name}, {"PTTL", *name}};
  absl::StatusOr<Answer> answer = Route(directory_, *name, commands, deadline);
  if (!answer.ok()) return answer.status();
  return ToCopy(*answer, options_.max_ttl);
}

absl::Status Keyspace::Write(std::string_view key, std::string_view bytes, Duration ttl) const {
  if (ttl <= Duration::zero()) return Erase(key);
  const absl::StatusOr<std::string> name = NameOf(key);
  if (!name.ok()) return name.status();
  if (absl::Status status = CheckSize("value", bytes.size()); !status.ok()) return status;
  const std::string lease = LeaseOf(*name);
  const std::string lifetime = InMilliseconds(ttl);
  // A Commit between the two finds the key there.
  Command commands[] = {{"SET", *name, bytes}, {"DEL", lease}};
  if (ttl != Duration::max()) commands[0].insert(commands[0].end(), {"PX", lifetime});
  return Route(directory_, *name, commands, Deadline()).status();
}

absl::Status Keyspace::Erase(std::string_view key) const {
  const absl::StatusOr<std::string> name = NameOf(key);
  if (!name.ok()) return name.status();
  const std::string lease = LeaseOf(*name);
  // In the other order, a Commit between the two would stay.
  const Command commands[] = {{"DEL", lease}, {"DEL", *name}};
  return Route(directory_, *name, commands, Deadline()).status();
}

absl::StatusOr<Claim> Keyspace::Acquire(std::string_view key, std::string_view token) const {
  const absl::StatusOr<std::string> name = NameOf(key);
  if (!name.ok()) return name.status();
  const std::string lease = LeaseOf(*name);
  const std::string term = InMilliseconds(options_.lease);
  // The token is read back, since a SET that runs twice is refused the second time. The key is read
  // last, so if it is absent, no earlier holder of the lease has stored it.
  const Command commands[] = {{"SET", lease, token, "NX", "PX", term},
                              {"GET", lease},
                              {"PTTL", lease},
                              {"GET", *name},
                              {"PTTL", *name}};
  absl::StatusOr<Answer> answer = Route(directory_, *name, commands, Deadline());
  if (!answer.ok()) return answer.status();
  Claim claim;
  claim.granted = Text(*answer->replies[1]) == token || !IsNil(*answer->replies[0]);
  claim.remaining = Remaining(*answer->replies[2]);
  claim.found = ToCopy(*answer, options_.max_ttl);
  return claim;
}

absl::StatusOr<bool> Keyspace::Commit(std::string_view key, std::string_view token,
                                      std::string_view bytes, Duration ttl) const {
  const absl::StatusOr<std::string> name = NameOf(key);
  if (!name.ok()) return name.status();
  if (absl::Status status = CheckSize("value", bytes.size()); !status.ok()) return status;
  const std::string lease = LeaseOf(*name);
  const std::string lifetime = InMilliseconds(ttl);
  Command command = {"EVAL", kCommit, "2", *name, lease, token, bytes};
  if (ttl != Duration::max()) command.push_back(lifetime);
  const absl::StatusOr<Answer> answer = Route(directory_, *name, {&command, 1}, Deadline());
  if (!answer.ok()) return answer.status();
  return answer->replies.front()->integer == 1;
}

absl::Status Keyspace::Release(std::string_view key, std::string_view token) const {
  const absl::StatusOr<std::string> name = NameOf(key);
  if (!name.ok()) return name.status();
  const std::string lease = LeaseOf(*name);
  const Command command = {"EVAL", kRelease, "1", lease, token};
  return Route(directory_, *name, {&command, 1}, Deadline()).status();
}

std::string_view Keyspace::KeyOf(std::string_view name) const {
  name = LeasedBy(name).value_or(name);
  return name.substr(std::min(name.size(), options_.prefix.size()));
}

absl::StatusOr<std::string> Keyspace::NameOf(std::string_view key) const {
  const std::size_t size = options_.prefix.size() + key.size();
  if (absl::Status status = CheckSize("key", size); !status.ok()) return status;
  std::string name;
  name.reserve(size);
  name.append(options_.prefix).append(key);
  if (LeasedBy(name)) {
    return absl::InvalidArgumentError("key " + Quote(name) + " has the form reserved for leases");
  }
  return name;
}

}  // namespace lfu::redis::internal
