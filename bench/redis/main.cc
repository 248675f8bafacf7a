// The near cache beside plain hiredis, on a Redis of its own. docs/redis.md has the method.

#include <hiredis/hiredis.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <cstdlib>
#include <functional>
#include <iostream>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "absl/strings/str_format.h"
#include "lfu/redis.h"
#include "tools/redis/server.h"

namespace lfu::bench {
namespace {

using namespace std::chrono_literals;  // NOLINT(google-build-using-namespace)
using Clock = std::chrono::steady_clock;
using tools::RedisServer;

constexpr std::size_t kKeys = 10'000;
constexpr std::size_t kHotKeys = 1000;
constexpr std::size_t kValueBytes = 100;
constexpr std::size_t kRoomForAll = std::size_t{16} << 20;
constexpr std::size_t kRoomForFew = 10'000;

[[noreturn]] void Fail(const char* expected) {
  std::cerr << "lfu-redis-bench: expected " << expected << "\n";
  std::abort();
}

void Require(bool condition, const char* what) {
  if (!condition) Fail(what);
}

double Microseconds(Duration span) {
  return std::chrono::duration<double, std::micro>(span).count();
}

double Quantile(std::vector<double> samples, double share) {
  std::sort(samples.begin(), samples.end());
  return samples[static_cast<std::size_t>(share * static_cast<double>(samples.size() - 1))];
}

std::string Key(std::size_t number) { return absl::StrFormat("user:%015d", number); }

class Plain {
 public:
  explicit Plain(const RedisServer& redis)
      : context_(redisConnect("127.0.0.1", redis.port()), redisFree) {}

  // Whether the reply is a string.
  template <class... Arguments>
  bool Call(const char* format, Arguments... arguments) {
    auto* reply = static_cast<redisReply*>(redisCommand(context_.get(), format, arguments...));
    if (reply == nullptr || reply->type == REDIS_REPLY_ERROR) Fail("an answer from Redis");
    const bool found = reply->type == REDIS_REPLY_STRING;
    freeReplyObject(reply);
    return found;
  }

  bool Get(const std::string& key) { return Call("GET p:%s", key.c_str()); }
  void Set(const std::string& key, const std::string& value) {
    Call("SET p:%s %s", key.c_str(), value.c_str());
  }

 private:
  std::unique_ptr<redisContext, void (*)(redisContext*)> context_;
};

std::unique_ptr<redis::NearCache<>> Connect(const RedisServer& redis, std::size_t capacity) {
  return redis::NearCache<>::Connect({.url = redis.url(), .prefix = "p:", .capacity = capacity})
      .value();
}

// Microseconds of wall time for each call, with every thread making `calls` of them.
double Heat(std::size_t threads, std::size_t calls,
            const std::function<void(std::size_t thread, std::size_t call)>& work) {
  const Clock::time_point start = Clock::now();
  std::vector<std::thread> workers;
  for (std::size_t thread = 0; thread < threads; ++thread) {
    workers.emplace_back([&, thread] {
      for (std::size_t call = 0; call < calls; ++call) work(thread, call);
    });
  }
  for (std::thread& worker : workers) worker.join();
  return Microseconds(Clock::now() - start) / static_cast<double>(threads * calls);
}

void ReportReads(const RedisServer& redis, const std::vector<std::string>& keys,
                 std::size_t threads) {
  const auto roomy = Connect(redis, kRoomForAll);
  const auto cramped = Connect(redis, kRoomForFew);
  std::thread roomy_listener([&] { roomy->Run(); });
  std::thread cramped_listener([&] { cramped->Run(); });
  std::vector<Plain> plain;
  for (std::size_t thread = 0; thread < threads; ++thread) plain.emplace_back(redis);
  for (std::size_t i = 0; i < kHotKeys; ++i) Require(roomy->Get(keys[i]).ok(), "a first read");

  std::vector<double> plains;
  std::vector<double> hits;
  std::vector<double> misses;
  const std::size_t share = kKeys / threads;
  const std::size_t calls = 2000 / threads;
  for (std::size_t heat = 0; heat < 21; ++heat) {
    const auto cold = [&](std::size_t thread, std::size_t call) -> const std::string& {
      return keys[thread * share + (heat * calls + call) % share];
    };
    plains.push_back(Heat(threads, calls, [&](std::size_t thread, std::size_t call) {
      Require(plain[thread].Get(cold(thread, call)), "a value");
    }));
    misses.push_back(Heat(threads, calls, [&](std::size_t thread, std::size_t call) {
      Require(cramped->Get(cold(thread, call)).value().has_value(), "a value");
    }));
    hits.push_back(Heat(threads, 100 * calls, [&](std::size_t thread, std::size_t call) {
      Require(roomy->Get(keys[(thread * 251 + call) % kHotKeys]).value().has_value(), "a value");
    }));
  }
  Require(roomy->Metrics().HitRatio() > 0.999, "hits");
  Require(cramped->Metrics().HitRatio() < 0.02, "misses");
  roomy->Stop();
  cramped->Stop();
  roomy_listener.join();
  cramped_listener.join();

  const double get = Quantile(plains, 0.5);
  const double hit = Quantile(hits, 0.5);
  const double miss = Quantile(misses, 0.5);
  absl::PrintF("| %d | %.1f | %.3f | %.1f | **%.0f** | **%.2f** |\n", threads, get, hit, miss,
               get / hit, miss / get);
}

// Near caches that each have a copy of one key, and a thread that polls.
class Fleet {
 public:
  Fleet(const RedisServer& redis, std::size_t size, const std::string& key) : key_(key) {
    for (std::size_t i = 0; i < size; ++i) caches_.push_back(Connect(redis, kRoomForAll));
    for (const auto& cache : caches_) threads_.emplace_back([&] { Listen(*cache); });
  }

  ~Fleet() {
    done_ = true;
    for (std::thread& thread : threads_) thread.join();
  }

  // Microseconds from the start of `write` until the last cache has dropped its copy.
  double TimeToInvalidate(const std::function<void()>& write) {
    for (const auto& cache : caches_) Require(cache->Get(key_).ok(), "a read");
    std::unique_lock lock(mutex_);
    dropped_ = 0;
    lock.unlock();
    const Clock::time_point start = Clock::now();
    write();
    lock.lock();
    Require(all_dropped_.wait_for(lock, 10s, [&] { return dropped_ == caches_.size(); }),
            "notices");
    return Microseconds(last_drop_ - start);
  }

 private:
  void Listen(redis::NearCache<>& cache) {
    for (std::uint64_t seen = 0; !done_;) {
      Require(cache.Poll(100ms).ok(), "a subscription");
      // Each read of Redis made one copy.
      const CacheMetrics metrics = cache.Metrics();
      if (metrics.size > 0 || metrics.loads == seen) continue;
      seen = metrics.loads;
      const std::lock_guard lock(mutex_);
      last_drop_ = Clock::now();
      if (++dropped_ == caches_.size()) all_dropped_.notify_one();
    }
  }

  const std::string& key_;
  std::vector<std::unique_ptr<redis::NearCache<>>> caches_;
  std::vector<std::thread> threads_;
  std::atomic<bool> done_ = false;
  std::mutex mutex_;
  std::condition_variable all_dropped_;
  std::size_t dropped_ = 0;
  Clock::time_point last_drop_;
};

struct Load {
  double cpu_us;
  double bytes_out;
  double commands;
};

// What Redis spends during `work`, which the measuring adds a little to.
Load LoadOf(const RedisServer& redis, const std::function<void()>& work) {
  const auto totals = [&] {
    const std::string info = redis.Call({"INFO", "cpu", "stats"});
    const auto field = [&](const char* name) { return tools::InfoField(info, name); };
    return Load{1e6 * (field("used_cpu_sys") + field("used_cpu_user")),
                field("total_net_output_bytes") + static_cast<double>(info.size()),
                field("total_commands_processed")};
  };
  const Load before = totals();
  work();
  const Load after = totals();
  return {after.cpu_us - before.cpu_us, after.bytes_out - before.bytes_out,
          after.commands - before.commands - 1};
}

void ReportFleet(const RedisServer& redis, const std::vector<std::string>& keys, std::size_t size) {
  constexpr std::size_t kWrites = 1000;
  const std::string value(kValueBytes, 'w');
  Plain writer(redis);
  Fleet fleet(redis, size, keys[0]);
  std::string delays = "| |";
  if (size > 0) {
    std::vector<double> times;
    for (std::size_t i = 0; i < kWrites; ++i) {
      times.push_back(fleet.TimeToInvalidate([&] { writer.Set(keys[0], value); }));
    }
    delays = absl::StrFormat("%.0f | %.0f |", Quantile(times, 0.5), Quantile(times, 0.99));
  }
  const Load writing = LoadOf(redis, [&] {
    for (std::size_t i = 0; i < kKeys; ++i) writer.Set(keys[i], value);
  });
  const Load idle = LoadOf(redis, [] { std::this_thread::sleep_for(2s); });
  absl::PrintF("| %d | %s %.0f | %.0f | %.0f |\n", size, delays, writing.cpu_us / kKeys,
               writing.bytes_out / kKeys, idle.commands / 2);
}

void Report() {
  const RedisServer redis;
  std::vector<std::string> keys;
  Plain plain(redis);
  for (std::size_t i = 0; i < kKeys; ++i) {
    plain.Set(keys.emplace_back(Key(i)), std::string(kValueBytes, 'v'));
  }

  std::cout
      << "| Threads | Plain `GET`, µs | Local hit, µs | Local miss, µs | **Hit, times as fast** "
         "| **Miss, times the cost** |\n| ---: | ---: | ---: | ---: | ---: | ---: |\n";
  for (const std::size_t threads : {1U, 4U}) ReportReads(redis, keys, threads);

  std::cout
      << "\n| Near caches | To invalidate all, median µs | p99 µs | Redis's CPU per write, µs "
         "| Bytes sent per write | Commands a second when idle |\n"
         "| ---: | ---: | ---: | ---: | ---: | ---: |\n";
  for (const std::size_t size : {0U, 2U, 8U, 32U}) ReportFleet(redis, keys, size);
}

}  // namespace
}  // namespace lfu::bench

int main() { lfu::bench::Report(); }
