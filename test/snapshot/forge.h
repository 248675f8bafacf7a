// Builds snapshots, sound or not, from the description in docs/snapshots.md alone.

#ifndef LFU_TEST_SNAPSHOT_FORGE_H_
#define LFU_TEST_SNAPSHOT_FORGE_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace lfu::test {

inline std::string Fixed(std::uint64_t value, int bytes) {
  std::string out;
  for (; bytes > 0; --bytes, value >>= 8) out.push_back(static_cast<char>(value));
  return out;
}

inline std::string Varint(std::uint64_t value) {
  return value < 128 ? Fixed(value, 1) : Fixed(value | 128, 1) + Varint(value >> 7);
}

inline std::string Sized(std::string_view bytes) { return Varint(bytes.size()).append(bytes); }

class Forge {
 public:
  enum Kind : std::uint32_t { kDescription = 1, kEntries = 2, kPart = 3, kEnd = 4 };

  explicit Forge(std::uint32_t version = 1) { Checked("\x89LFU\r\n\x1A\n" + Fixed(version, 4)); }

  Forge& Head(std::uint32_t kind, std::size_t size, std::optional<std::uint64_t> number = {}) {
    return Checked(Fixed(number.value_or(blocks_++), 8) + Fixed(kind, 4) + Fixed(size, 4));
  }

  Forge& Block(std::uint32_t kind, std::string_view payload) {
    return Head(kind, payload.size()).Checked(payload);
  }

  Forge& Description(std::string_view key_type = "string", std::string_view value_type = "string",
                     std::string_view schema = "", std::uint64_t saved_at = 0) {
    return Block(kDescription,
                 Fixed(saved_at, 8) + Sized(schema) + Sized(key_type) + Sized(value_type));
  }

  Forge& End(std::uint64_t entries) { return Block(kEnd, Fixed(entries, 8)); }

  Forge& Checked(std::string_view bytes) {
    for (const char byte : bytes) {
      state_ ^= static_cast<std::uint8_t>(byte);
      for (int bit = 0; bit < 8; ++bit) state_ = (state_ >> 1) ^ ((state_ & 1) * 0x82F63B78);
    }
    bytes_.append(bytes).append(Fixed(~state_, 4));
    return *this;
  }

  std::string bytes() const { return bytes_; }

 private:
  std::string bytes_;
  std::uint32_t state_ = ~std::uint32_t{0};
  std::uint64_t blocks_ = 0;
};

}  // namespace lfu::test

#endif  // LFU_TEST_SNAPSHOT_FORGE_H_
