// The keys that a server is asked for, and the values that it loads.

#ifndef LFU_BENCH_SERVING_ORIGIN_H_
#define LFU_BENCH_SERVING_ORIGIN_H_

#include <chrono>
#include <cstddef>
#include <memory>
#include <string>
#include <vector>

namespace lfu::bench::serving {

using Value = std::shared_ptr<const std::string>;

inline constexpr std::size_t kKeys = 1'048'576;
inline constexpr std::size_t kKeyBytes = 31;
inline constexpr std::size_t kValueBytes = 256;
inline constexpr std::chrono::minutes kLifetime(10);

// Every cache charges this for an entry, against a budget of kEntryBytes for each that is to fit.
inline std::size_t Weigh(const std::string& key, const Value& value) {
  return key.size() + value->size();
}
inline constexpr std::size_t kEntryBytes = kKeyBytes + kValueBytes;

// kKeys distinct keys, built on the first call.
const std::vector<std::string>& Keys();

using Loader = Value (*)(const std::string& key);

Value LoadNew(const std::string& key);

// From 16 to 1,023 bytes, and about kValueBytes on average. Each power of two is as likely as any
// other, and a key's size is always the same.
Value LoadAnySize(const std::string& key);

// Returns the same value each time, so that the heap grows only by what a cache itself needs, and
// the value's use count tells how many entries it has.
Value LoadShared(const std::string& key);

}  // namespace lfu::bench::serving

#endif  // LFU_BENCH_SERVING_ORIGIN_H_
