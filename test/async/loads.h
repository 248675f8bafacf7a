// The cache and the loader that the adapters' tests share.

#ifndef LFU_TEST_ASYNC_LOADS_H_
#define LFU_TEST_ASYNC_LOADS_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "gtest/gtest.h"
#include "lfu/cache.h"
#include "test/support/harness.h"

namespace lfu::test {

using IntCache = Cache<std::string, int>;
using Result = absl::StatusOr<int>;
using Start = std::function<void(const std::string&, Completion<int>)>;

// Enough to overflow any usual stack with one frame each, and quick under a sanitizer.
inline constexpr int kManyAwaits = kSlowBuild ? 50'000 : 1'000'000;

class AdapterTest : public testing::Test {
 protected:
  // Leaves each load for the test to finish.
  Start Held() {
    return [this](const std::string& /*key*/, const Completion<int>& completion) {
      loads.push_back(completion);
    };
  }

  static Start AtOnce(const Result& result) {
    return [result](const std::string& /*key*/, const Completion<int>& completion) {
      completion.Finish(result);
    };
  }

  std::vector<Completion<int>> loads;
  std::optional<IntCache> cache{std::in_place, std::size_t{100}};
};

// How deep the caller is in its thread's stack, from an arbitrary origin.
[[gnu::noinline]] inline std::uintptr_t StackPosition() {
  return reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
}

}  // namespace lfu::test

#endif  // LFU_TEST_ASYNC_LOADS_H_
