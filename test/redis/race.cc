#include "test/redis/race.h"

#include <csignal>
#include <utility>

#include "absl/strings/numbers.h"

namespace lfu::test {

Race::Race(redis::Options options, std::string key, Plain plain)
    : options_(std::move(options)), key_(std::move(key)), plain_(std::move(plain)) {
  for (int i = 0; i < 3; ++i) {
    const Near& near = caches_.emplace_back(options_);
    for (int j = 0; j < 2; ++j) threads_.emplace_back([this, &near] { Read(near); });
  }
  threads_.emplace_back([this] { Write(); });
  AwaitProgress();
}

void Race::AwaitProgress() {
  const int wanted = Written() + 10;
  for (const Near& near : caches_) {
    EXPECT_TRUE(Eventually([&] {
      int number = 0;
      return absl::SimpleAtoi(near.Get(key_), &number) && number >= wanted;
    })) << near.Get(key_);
  }
}

void Race::Finish() {
  Halt();
  const std::string name = options_.prefix + key_;
  const std::string last = plain_({"GET", name});
  for (const Near& near : caches_) EXPECT_TRUE(near.Keeps(key_, last));
  ASSERT_EQ(plain_({"SET", name, "final"}), "OK");
  for (const Near& near : caches_) EXPECT_TRUE(near.Keeps(key_, "final"));
}

void Race::Write() {
  // Plain hiredis raises SIGPIPE. The other threads stay open to it, to show that we do not.
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGPIPE);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);

  for (; !halted_; std::this_thread::sleep_for(500us)) {
    const std::unique_lock turn = Hold();
    if (plain_({"SET", options_.prefix + key_, std::to_string(Written())}) != "OK") continue;
    const std::lock_guard lock(mutex_);
    written_.push_back(Now());
  }
}

void Race::Read(const Near& near) {
  for (; !halted_; std::this_thread::sleep_for(100us)) {
    const TimePoint began = Now();
    const absl::StatusOr<std::optional<std::string>> value = near->Get(key_);
    ASSERT_TRUE(value.ok() || absl::IsUnavailable(value.status())) << value.status();
    if (!value.ok() || !*value) continue;
    const std::size_t next = std::stoul(**value) + 1;
    const std::lock_guard lock(mutex_);
    if (next >= written_.size()) continue;
    ASSERT_LE((began - written_[next]).count(), options_.max_silence.count()) << **value;
  }
}

void Race::Halt() {
  halted_ = true;
  for (std::thread& thread : threads_) thread.join();
  threads_.clear();
}

int Race::Written() {
  const std::lock_guard lock(mutex_);
  return static_cast<int>(written_.size());
}

}  // namespace lfu::test
