#include "test/support/harness.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <iostream>
#include <thread>

namespace lfu::test {

std::uint64_t Seed() {
  static const std::uint64_t seed = [] {
    // NOLINTNEXTLINE(concurrency-mt-unsafe): no test changes the environment.
    const char* const text = std::getenv("LFU_TEST_SEED");
    const std::uint64_t value = text ? std::strtoull(text, nullptr, 10) : 1;
    std::cout << "LFU_TEST_SEED=" << value << std::endl;
    return value;
  }();
  return seed;
}

void RunThreads(int count, const std::function<void(int)>& work) {
  std::atomic<int> started = 0;  // Not a std::latch, which under MinGW can lose a wake-up.
  std::vector<std::thread> threads;
  threads.reserve(static_cast<std::size_t>(count));
  for (int id = 0; id < count; ++id) {
    threads.emplace_back([&, id] {
      for (++started; started < count;) std::this_thread::yield();
      work(id);
    });
  }
  for (std::thread& thread : threads) thread.join();
}

void Await(const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(1);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) internal::Abort("a test waited for a minute");
    std::this_thread::yield();
  }
}

std::vector<Layout> LayoutTest::All() {
  std::vector<Layout> layouts;
  for (const Policy policy : tools::kPolicies) {
    layouts.push_back({policy, 1});
    layouts.push_back({policy, 7});
  }
  return layouts;
}

std::string LayoutTest::Name(const testing::TestParamInfo<Layout>& info) {
  std::string name(tools::PolicyName(info.param.policy));
  std::replace(name.begin(), name.end(), '-', '_');
  return name + "_" + std::to_string(info.param.shards);
}

}  // namespace lfu::test
