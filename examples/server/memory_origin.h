#ifndef LFU_EXAMPLES_SERVER_MEMORY_ORIGIN_H_
#define LFU_EXAMPLES_SERVER_MEMORY_ORIGIN_H_

#include <chrono>
#include <mutex>
#include <string>
#include <unordered_map>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "asio/awaitable.hpp"
#include "asio/steady_timer.hpp"
#include "asio/this_coro.hpp"
#include "asio/use_awaitable.hpp"
#include "origin.h"

namespace example {

// Stands in for a database that is slow to read. It makes up an item for any key never written.
class MemoryOrigin final : public Origin {
 public:
  explicit MemoryOrigin(std::chrono::milliseconds delay) : delay_(delay) {}

  // The delay comes last, so the answer can be out of date on arrival, as over a network.
  asio::awaitable<absl::StatusOr<Item>> Read(std::string key) override {
    Item item = Find(key);
    asio::steady_timer timer(co_await asio::this_coro::executor, delay_);
    co_await timer.async_wait(asio::use_awaitable);
    if (!item) co_return absl::NotFoundError("no such item");
    co_return item;
  }

  asio::awaitable<absl::Status> Write(std::string key, Item item) override {
    const std::lock_guard lock(mutex_);
    written_[key] = std::move(item);
    co_return absl::OkStatus();
  }

 private:
  Item Find(const std::string& key) {
    const std::lock_guard lock(mutex_);
    if (const auto found = written_.find(key); found != written_.end()) return found->second;
    return MakeItem("item " + key + "\n");
  }

  const std::chrono::milliseconds delay_;
  std::mutex mutex_;
  std::unordered_map<std::string, Item> written_;
};

}  // namespace example

#endif  // LFU_EXAMPLES_SERVER_MEMORY_ORIGIN_H_
