#ifndef LFU_EXAMPLES_SERVER_ORIGIN_H_
#define LFU_EXAMPLES_SERVER_ORIGIN_H_

#include <chrono>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <unordered_map>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace example {

// Shared, so that a hit copies a pointer under the cache's lock, whatever the item's size.
using Item = std::shared_ptr<const std::string>;

// Stands in for a database that is slow to read. It makes up an item for any key never written.
class Origin {
 public:
  explicit Origin(std::chrono::milliseconds delay) : delay_(delay) {}

  // The delay comes last, so the answer can be out of date on arrival, as over a network.
  absl::StatusOr<Item> Read(const std::string& key) const {
    Item item = Find(key);
    std::this_thread::sleep_for(delay_);
    if (!item) return absl::NotFoundError("no such item");
    return item;
  }

  // Null deletes the item.
  void Write(const std::string& key, Item item) {
    const std::lock_guard lock(mutex_);
    written_[key] = std::move(item);
  }

 private:
  Item Find(const std::string& key) const {
    const std::lock_guard lock(mutex_);
    if (const auto found = written_.find(key); found != written_.end()) return found->second;
    return std::make_shared<const std::string>("item " + key + "\n");
  }

  const std::chrono::milliseconds delay_;
  mutable std::mutex mutex_;
  std::unordered_map<std::string, Item> written_;
};

}  // namespace example

#endif  // LFU_EXAMPLES_SERVER_ORIGIN_H_
