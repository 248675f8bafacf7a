// The names that keys have in Redis. Servers of different versions must agree on them.

#ifndef LFU_SRC_REDIS_KEYS_H_
#define LFU_SRC_REDIS_KEYS_H_

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace lfu::redis::internal {

inline constexpr std::size_t kSlots = 16384;

// The hash slot of a name, as the Redis Cluster specification defines it.
std::size_t SlotOf(std::string_view name);

// The name of the lease on `name`: the name, "\0lfu-lease\0", and two bytes that keep it in the
// same slot. It is under the same prefix, so the same notices and access rules cover it.
std::string LeaseOf(std::string_view name);

// If `name` has the form of a lease, returns what it is a lease on.
std::optional<std::string_view> LeasedBy(std::string_view name);

// The start of a key, quoted and escaped for a message.
std::string Quote(std::string_view key);

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_KEYS_H_
