// The keys and values of the caches that are only asked to get and put.

#ifndef LFU_BENCH_PAYLOADS_H_
#define LFU_BENCH_PAYLOADS_H_

#include <array>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>

#include "bench/subject.h"

namespace lfu::bench {

// 8-byte keys and values, or 24-byte string keys with 256-byte string values.
enum class Payload { kWords, kStrings };

// Scattered, so that no cache gains from keys that are small and consecutive.
inline std::uint64_t WordKey(KeyId id) { return (id + std::uint64_t{1}) * 0x9e3779b97f4a7c15; }

// Built on the stack, as a server would find it in a request.
class StringKey {
 public:
  explicit StringKey(KeyId id) {
    const std::uint64_t word = WordKey(id);
    std::memcpy(bytes_.data(), "session/profile/", 16);
    std::memcpy(bytes_.data() + 16, &word, sizeof(word));
  }

  std::string_view view() const { return {bytes_.data(), bytes_.size()}; }

 private:
  std::array<char, 24> bytes_;
};

inline std::string StringValue() {
  std::string value(256, 'v');
  return value;
}

}  // namespace lfu::bench

#endif  // LFU_BENCH_PAYLOADS_H_
