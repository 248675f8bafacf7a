// Each system or CPU has its own code for these, and `./dev portable` runs them all.

#include "lfu/internal/base/port.h"

#include <array>
#include <cstddef>
#include <cstdint>
#include <latch>
#include <set>
#include <thread>

#include "gtest/gtest.h"
#include "lfu/internal/base/thread_number.h"
#include "test/support/threads.h"

namespace lfu::internal {
namespace {

TEST(PortTest, MatchBytesGivesEveryMask) {
  for (std::uint32_t mask = 0; mask < 1U << 16; ++mask) {
    const auto wanted = static_cast<std::uint8_t>(mask * 37);
    alignas(16) std::array<std::uint8_t, 16> bytes;
    for (std::uint32_t i = 0; i < 16; ++i) {
      bytes[i] = (mask >> i) % 2 == 1 ? wanted : static_cast<std::uint8_t>(wanted ^ 1U << i % 8);
    }
    ASSERT_EQ(MatchBytes(bytes.data(), wanted), mask);
  }
}

TEST(PortTest, LiveThreadsDifferInIdentityAndNumber) {
  constexpr std::size_t kThreads = 8;
  std::array<std::uintptr_t, kThreads> identities{};
  std::array<std::uint32_t, kThreads> numbers{};
  std::latch all_asked(kThreads);
  test::RunThreads(kThreads, [&](int id) {
    const auto i = static_cast<std::size_t>(id);
    identities[i] = ThisThread();
    numbers[i] = ThreadNumber::Get();
    all_asked.arrive_and_wait();
    EXPECT_NE(identities[i], 0);
    EXPECT_EQ(ThisThread(), identities[i]);
    EXPECT_EQ(ThreadNumber::Peek(), numbers[i]);
  });
  EXPECT_EQ(std::set(identities.begin(), identities.end()).size(), kThreads);
  EXPECT_EQ(std::set(numbers.begin(), numbers.end()).size(), kThreads);
}

TEST(PortTest, AThreadThatHasExitedLeavesItsNumberToTheNext) {
  std::set<std::uint32_t> numbers;
  for (int i = 0; i < 20; ++i) std::thread([&] { numbers.insert(ThreadNumber::Get()); }).join();
  EXPECT_EQ(numbers.size(), 1);
}

}  // namespace
}  // namespace lfu::internal
