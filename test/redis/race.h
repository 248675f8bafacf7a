#ifndef LFU_TEST_REDIS_RACE_H_
#define LFU_TEST_REDIS_RACE_H_

#include <atomic>
#include <deque>
#include <functional>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "test/redis/support.h"

namespace lfu::test {

// Readers on three near caches, against a plain client that writes rising numbers to one key. Every
// read is checked: it must not give a number that had been replaced max_silence before it began.
class Race {
 public:
  // Runs a command where the key is, as RedisServer::Call does.
  using Plain = std::function<std::string(const Words&)>;

  Race(redis::Options options, std::string key, Plain plain);
  ~Race() { Halt(); }

  // Returns once a new write has reached every cache.
  void AwaitProgress();

  // Holds off the writer.
  std::unique_lock<std::mutex> Hold() { return std::unique_lock(writing_); }

  // Stops, and checks that every cache agrees with Redis, keeps a copy, and hears of a change.
  void Finish();

 private:
  void Write();
  void Read(const Near& near);
  void Halt();
  int Written();

  const redis::Options options_;
  const std::string key_;
  const Plain plain_;
  std::deque<Near> caches_;
  std::mutex writing_;
  std::mutex mutex_;
  std::vector<TimePoint> written_;  // When Redis had confirmed each number.
  std::atomic<bool> halted_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace lfu::test

#endif  // LFU_TEST_REDIS_RACE_H_
