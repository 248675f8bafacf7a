#include "test/redis/support.h"

#include <cstdint>
#include <optional>

namespace lfu::test {

redis::Options Patient(const std::string& url) {
  return {.url = url,
          .prefix = "p:",
          .capacity = 1 << 20,
          .max_ttl = 1h,
          .max_silence = 1h,
          .timeout = 30s,
          .lease = 1h};
}

redis::Options Watchful(const std::string& url) {
  redis::Options options = Patient(url);
  options.max_silence = kShortSilence;
  return options;
}

bool Eventually(const std::function<bool()>& condition) {
  for (const TimePoint deadline = Now() + 30s; Now() < deadline; std::this_thread::sleep_for(2ms)) {
    if (condition()) return true;
  }
  return false;
}

testing::AssertionResult Fails(const absl::Status& status, absl::StatusCode code,
                               std::string_view words) {
  const bool named = std::string(status.message()).find(words) != std::string::npos;
  return testing::AssertionResult(status.code() == code && named) << status;
}

Near::Near(const redis::Options& options, Listening listening) {
  // A short timeout can pass on a busy machine.
  auto connected = redis::NearCache<>::Connect(options);
  Eventually([&] {
    if (!absl::IsUnavailable(connected.status())) return true;
    connected = redis::NearCache<>::Connect(options);
    return false;
  });
  cache_ = std::move(connected).value();
  if (listening == kRun) listener_ = std::thread([this] { cache_->Run(); });
}

Near::~Near() {
  cache_->Stop();
  if (listener_.joinable()) listener_.join();
}

std::string Near::Get(std::string_view key) const {
  const absl::StatusOr<std::optional<std::string>> value = cache_->Get(key);
  return value.ok() ? value->value_or("(nil)") : value.status().ToString();
}

std::string Near::GetOrLoad(std::string_view key,
                            const std::function<absl::StatusOr<std::string>()>& load) const {
  const absl::StatusOr<std::string> value =
      cache_->GetOrLoad(key, 1h, [&](std::string_view /*key*/) { return load(); });
  return value.ok() ? *value : value.status().ToString();
}

testing::AssertionResult Near::Keeps(std::string_view key, const std::string& value) const {
  std::string last;
  const bool kept = Eventually([&] {
    const std::uint64_t misses = cache_->Metrics().misses;
    last = Get(key);
    return last == value && cache_->Metrics().misses == misses;
  });
  return testing::AssertionResult(kept) << "the last read gave " << last;
}

}  // namespace lfu::test
