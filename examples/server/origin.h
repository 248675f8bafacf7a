#ifndef LFU_EXAMPLES_SERVER_ORIGIN_H_
#define LFU_EXAMPLES_SERVER_ORIGIN_H_

#include <memory>
#include <string>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "asio/awaitable.hpp"

namespace example {

// Shared, so that a hit copies a pointer under the cache's lock, whatever the item's size.
using Item = std::shared_ptr<const std::string>;

inline Item MakeItem(std::string bytes) {
  bytes.shrink_to_fit();  // The cache weighs its size, not its capacity.
  return std::make_shared<const std::string>(std::move(bytes));
}

// Where the items live. Its coroutines run on a strand, many at once, and must not block.
class Origin {
 public:
  virtual ~Origin() = default;

  // NotFound if there is no such item.
  virtual asio::awaitable<absl::StatusOr<Item>> Read(std::string key) = 0;

  // Null deletes the item.
  virtual asio::awaitable<absl::Status> Write(std::string key, Item item) = 0;
};

}  // namespace example

#endif  // LFU_EXAMPLES_SERVER_ORIGIN_H_
