#ifndef LFU_TEST_REDIS_SUPPORT_H_
#define LFU_TEST_REDIS_SUPPORT_H_

#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <thread>

#include "gtest/gtest.h"
#include "lfu/redis.h"
#include "tools/redis/server.h"

namespace lfu::test {

using namespace std::chrono_literals;  // NOLINT(google-build-using-namespace)
using tools::RedisServer;
using tools::Words;

inline TimePoint Now() { return std::chrono::steady_clock::now(); }

// For the tests that wait for max_silence to pass.
inline constexpr Duration kShortSilence = 300ms;

// The prefix is "p:". No limit in time is ever reached, so only a notice can end a copy.
redis::Options Patient(const std::string& url);

// The same, but with kShortSilence.
redis::Options Watchful(const std::string& url);

// Whether `condition` comes to hold within half a minute.
bool Eventually(const std::function<bool()>& condition);

testing::AssertionResult Fails(const absl::Status& status, absl::StatusCode code,
                               std::string_view words);

// A connected near cache.
class Near {
 public:
  enum Listening { kRun, kDeaf };

  explicit Near(const redis::Options& options, Listening listening = kRun);
  ~Near();

  redis::NearCache<>* operator->() const { return cache_.get(); }

  // The value, "(nil)" or the status.
  std::string Get(std::string_view key) const;
  std::string GetOrLoad(std::string_view key,
                        const std::function<absl::StatusOr<std::string>()>& load) const;

  // Whether it comes to give `value`, and to give it without asking Redis.
  testing::AssertionResult Keeps(std::string_view key, const std::string& value) const;

 private:
  std::unique_ptr<redis::NearCache<>> cache_;
  std::thread listener_;
};

}  // namespace lfu::test

#endif  // LFU_TEST_REDIS_SUPPORT_H_
