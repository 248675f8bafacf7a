#include "src/redis/loads.h"

#include <algorithm>
#include <chrono>
#include <memory>
#include <random>
#include <utility>

#include "absl/strings/str_cat.h"

namespace lfu::redis::internal {
namespace {

// Drawn afresh each time, so that not even a forked process repeats one.
std::string NewToken() {
  std::random_device random;
  std::string token;
  for (int i = 0; i < 4; ++i) absl::StrAppend(&token, absl::Hex(random(), absl::kZeroPad8));
  return token;
}

// A Redis that is away or full should not take the service down with it. Any other error is a
// mistake that would never be noticed if the loader covered for it.
bool IsOutage(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsResourceExhausted(status);
}

absl::StatusOr<Copy> Load(Loader load) {
  Copy copy;
  copy.asked = Now();
  absl::StatusOr<std::string> bytes = load();
  if (!bytes.ok()) return bytes.status();
  copy.bytes = std::make_shared<const std::string>(*std::move(bytes));
  return copy;
}

}  // namespace

// Gives the lease back on every way out, so that a failed load does not hold up the next.
class Loads::Lease {
 public:
  Lease(const Keyspace& keyspace, std::string_view key) : keyspace_(keyspace), key_(key) {}
  Lease(const Lease&) = delete;
  Lease& operator=(const Lease&) = delete;

  // If this fails too, the lease runs out by itself.
  ~Lease() {
    if (maybe_held_) keyspace_.Release(key_, token_).IgnoreError();
  }

  absl::StatusOr<Claim> Acquire() {
    absl::StatusOr<Claim> claim = keyspace_.Acquire(key_, token_);
    maybe_held_ = !claim.ok() || claim->granted;
    return claim;
  }

  absl::StatusOr<bool> Commit(std::string_view bytes, Duration ttl) {
    absl::StatusOr<bool> stored = keyspace_.Commit(key_, token_, bytes, ttl);
    maybe_held_ = !stored.ok();
    return stored;
  }

 private:
  const Keyspace& keyspace_;
  const std::string_view key_;
  const std::string token_ = NewToken();
  bool maybe_held_ = false;
};

Loads::Loads(const Options& options, const Keyspace& keyspace, Copies& copies, Waiters& waiters,
             Listener& listener)
    : options_(options),
      keyspace_(keyspace),
      copies_(copies),
      waiters_(waiters),
      listener_(listener),
      flights_({.capacity = 1, .shards = 16, .weigher = [](const auto&, const auto&) {
                  return std::size_t{2};
                }}) {}

absl::StatusOr<Copy> Loads::GetOrLoad(const Request& request) {
  const TimePoint started = Now();
  while (true) {
    bool led = false;
    absl::StatusOr<Copy> copy = flights_.GetOrLoad(request.key, [&](const std::string& /*key*/) {
      led = true;
      return Lead(request);
    });
    if (led || !copy.ok() || started <= copy->expires) return copy;
  }
}

absl::StatusOr<Copy> Loads::Lead(const Request& request) {
  for (bool read = !request.known_absent;; read = true) {
    if (read) {
      absl::StatusOr<Copy> copy = copies_.Fetch(request.key);
      if (!copy.ok()) return IsOutage(copy.status()) ? Load(request.load) : copy;
      if (copy->bytes) return Share(*std::move(copy));
    }

    Waiters::Watch watch(waiters_, request.key);
    Lease lease(keyspace_, request.key);
    absl::StatusOr<Claim> claim = lease.Acquire();
    if (!claim.ok()) return IsOutage(claim.status()) ? Load(request.load) : claim.status();
    if (claim->found.bytes) {
      copies_.Drop(request.key);  // It says absent, and its notice may not have come yet.
      return Share(std::move(claim->found));
    }
    if (claim->granted) return LoadAndStore(request, lease);
    // A lease that never ends is not of our making, and waiting for it would never end either.
    if (claim->remaining == Duration::max()) return Load(request.load);
    Await(watch, claim->remaining);
  }
}

absl::StatusOr<Copy> Loads::LoadAndStore(const Request& request, Lease& lease) {
  absl::StatusOr<Copy> copy = Load(request.load);
  if (!copy.ok()) return copy;
  const TimePoint committed = Now();
  const absl::StatusOr<bool> stored = lease.Commit(*copy->bytes, request.ttl);
  copies_.Drop(request.key);
  copy->expires = After(copy->asked, options_.max_silence);
  if (!stored.ok()) return IsOutage(stored.status()) ? copy : stored.status();
  // If a write won, a caller that came during the load may have come after that write.
  copy->expires = *stored ? After(committed, options_.max_silence) : copy->asked;
  return copy;
}

Copy Loads::Share(Copy copy) const {
  const TimePoint now = Now();
  const TimePoint current = copy.Servable(now) ? now : copy.asked;
  copy.expires = std::min(copy.expires, After(current, options_.max_silence));
  return copy;
}

void Loads::Await(Waiters::Watch& watch, Duration lease) {
  // A key outlasts its PTTL by up to a millisecond. The second look covers a lost notice.
  constexpr Duration kRounding = std::chrono::milliseconds(1);
  const TimePoint until = After(Now() + kRounding, std::min(lease, options_.max_silence));

  // This may be the thread that calls Poll, or nobody may, so it takes in notices that are left
  // lying. That sends Redis nothing more than Run would.
  constexpr Duration kSlice = std::chrono::milliseconds(20);
  while (!watch.WaitUntil(std::min(until, Now() + kSlice)) && Now() < until) {
    listener_.Poll(Now()).IgnoreError();
  }
}

}  // namespace lfu::redis::internal
