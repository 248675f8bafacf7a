// How the near cache stays fresh.
//
// Callers read and write through Keyspace, over each Node's own pool of connections. What they read
// goes into Copies. The Listener holds one more connection to each node, on which Redis names every
// key that changes, and drops that key's copy.
//
// Two things can go wrong. A notice can overtake the reply that it outdates: reads go through the
// cache's GetOrLoad, which a Remove discards. And notices can stop, in ways that nobody sees: each
// copy points to a Trust, which runs out max_silence after the last proof that they had not.

#include "lfu/internal/redis/client.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "lfu/redis.h"
#include "src/redis/copies.h"
#include "src/redis/directory.h"
#include "src/redis/keys.h"
#include "src/redis/keyspace.h"
#include "src/redis/listener.h"
#include "src/redis/loads.h"
#include "src/redis/url.h"
#include "src/redis/waiters.h"

namespace lfu::redis::internal {
namespace {

absl::Status Validate(const Options& options) {
  const std::pair<const char*, Duration> durations[] = {{"max_ttl", options.max_ttl},
                                                        {"max_silence", options.max_silence},
                                                        {"timeout", options.timeout},
                                                        {"lease", options.lease}};
  for (const auto& [field, value] : durations) {
    if (value > Duration::zero()) continue;
    return absl::InvalidArgumentError(
        absl::StrCat(field, " must be above zero, but is ", value.count(), " ns"));
  }
  return lfu::Options<std::string, Copy>{.capacity = options.capacity}.Validate();
}

absl::Status Decode(std::string_view key, std::string_view bytes, Decoder decode) {
  const absl::Status status = decode(bytes);
  if (status.ok()) return absl::OkStatus();
  return absl::DataLossError(
      absl::StrCat("the value of key ", Quote(key), " does not decode: ", status.message()));
}

}  // namespace

struct Parts final : Audience {
  Parts(Options given, const Url& url)
      : options(std::move(given)), directory(url, [this] {
          AnythingMayHaveChanged();
          listener.Wake();
        }) {}

  void Changed(std::string_view name) override { Forget(keyspace.KeyOf(name)); }

  void AnythingMayHaveChanged() override {
    copies.DropAll();
    waiters.WakeAll();
  }

  void Forget(std::string_view key) {
    copies.Drop(key);
    waiters.Wake(key);
  }

  // Follows a write of our own, even one that seemed to fail.
  absl::Status Wrote(std::string_view key, absl::Status status) {
    Forget(key);
    loads.Discard(key);
    return status;
  }

  const Options options;
  Directory directory;
  const Keyspace keyspace{options, directory};
  Copies copies{options, keyspace};
  Waiters waiters;
  Listener listener{options, directory, *this};
  Loads loads{options, keyspace, copies, waiters, listener};
};

absl::StatusOr<Client> Client::Connect(Options options) {
  const absl::StatusOr<Url> url = ParseUrl(options.url);
  if (!url.ok()) return url.status();
  if (absl::Status status = Validate(options); !status.ok()) return status;

  auto parts = std::make_unique<Parts>(std::move(options), *url);
  absl::Status status = parts->directory.Discover(parts->keyspace.Deadline());
  if (status.ok()) status = parts->listener.Start();
  if (!status.ok()) return status;
  return Client(std::move(parts));
}

Client::Client(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}
Client::Client(Client&& other) noexcept = default;
Client::~Client() = default;

absl::Status Client::Get(std::string_view key, Decoder decode) {
  absl::Status status;
  const auto use = [&](std::string_view bytes) { status = Decode(key, bytes, decode); };
  if (parts_->copies.Find(key, use) != Copies::Found::kNothing) return status;

  parts_->copies.CountMiss();
  const absl::StatusOr<Copy> copy = parts_->copies.Fetch(key);
  if (!copy.ok()) return copy.status();
  if (copy->bytes) use(*copy->bytes);
  return status;
}

absl::Status Client::GetOrLoad(std::string_view key, Duration ttl, Loader load, Decoder decode) {
  absl::Status status;
  const auto use = [&](std::string_view bytes) { status = Decode(key, bytes, decode); };
  const Copies::Found found = parts_->copies.Find(key, use);
  if (found == Copies::Found::kValue) return status;

  parts_->copies.CountMiss();
  const absl::StatusOr<Copy> copy =
      parts_->loads.GetOrLoad({key, ttl, load, found == Copies::Found::kAbsence});
  if (!copy.ok()) return copy.status();
  use(*copy->bytes);
  return status;
}

absl::Status Client::Put(std::string_view key, std::string_view bytes, Duration ttl) {
  return parts_->Wrote(key, parts_->keyspace.Write(key, bytes, ttl));
}

absl::Status Client::Remove(std::string_view key) {
  return parts_->Wrote(key, parts_->keyspace.Erase(key));
}

void Client::Run() { parts_->listener.Run(); }
void Client::Stop() { parts_->listener.Stop(); }

absl::Status Client::Poll(Duration wait) {
  return parts_->listener.Poll(After(Now(), std::max(wait, Duration::zero())));
}

CacheMetrics Client::Metrics() const { return parts_->copies.Metrics(); }

}  // namespace lfu::redis::internal
