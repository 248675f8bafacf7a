#ifndef LFU_INTERNAL_STORE_TEXT_KEY_H_
#define LFU_INTERNAL_STORE_TEXT_KEY_H_

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "absl/base/optimization.h"
#include "lfu/internal/base/hash.h"
#include "lfu/internal/base/port.h"

namespace lfu::internal {

// How a std::string key is stored, with its hash. A std::string of over 15 bytes is a block of its
// own, which costs an allocation to store and a cache miss to compare. This holds up to 43 in
// place, so that it fills one cache line together with a std::shared_ptr.
class TextKey {
 public:
  static constexpr std::size_t kInPlace = 43;

  LFU_INLINE TextKey(std::string_view text, std::uint32_t hash) {
    if (text.size() <= kInPlace) [[likely]] {
      SetShort(text, hash);
    } else {
      std::construct_at(&long_, Long{hash, kLong, std::string(text)});
    }
  }

  LFU_INLINE TextKey(std::string&& text, std::uint32_t hash) noexcept {
    if (text.size() <= kInPlace) [[likely]] {
      SetShort(text, hash);
    } else {
      std::construct_at(&long_, Long{hash, kLong, std::move(text)});
    }
  }

  LFU_INLINE TextKey(TextKey&& other) noexcept {
    if (other.is_short()) [[likely]] {
      // In pieces, since GCC may copy the whole with a string instruction that is slow to start.
      auto* const to = reinterpret_cast<char*>(&short_);
      const auto* const from = reinterpret_cast<const char*>(&other.short_);
      static_assert(sizeof(Short) == 48);
      std::memcpy(to, from, 16);
      std::memcpy(to + 16, from + 16, 16);
      std::memcpy(to + 32, from + 32, 16);
    } else {
      std::construct_at(&long_, std::move(other.long_));
    }
  }
  TextKey& operator=(TextKey&&) = delete;

  LFU_INLINE ~TextKey() {
    if (!is_short()) [[unlikely]] {
      std::destroy_at(&long_);
    }
  }

  std::uint32_t hash() const { return short_.hash; }

  std::string_view view() const {
    return is_short() ? std::string_view(short_.bytes, short_.size) : long_.text;
  }

  // The key as its user knows it. Allocates nothing if `scratch` has room for kInPlace bytes.
  const std::string& AsString(std::string& scratch) const {
    return is_short() ? scratch.assign(short_.bytes, short_.size) : long_.text;
  }

  LFU_INLINE bool Equals(std::string_view text) const {
    const std::size_t size = text.size();
    if (size > kInPlace) [[unlikely]] {
      return view() == text;
    }
    if (short_.size != size) [[unlikely]] {
      return false;
    }
    const auto differ = [&](std::size_t at) {
      return LoadWord<std::uint64_t>(short_.bytes + at) ^ LoadWord<std::uint64_t>(text.data() + at);
    };
    if (size >= 16) {
      std::uint64_t bits = differ(0) | differ(8) | differ(size - 16) | differ(size - 8);
      if (size > 32) bits |= differ(16) | differ(24);
      return ABSL_PREDICT_TRUE(bits == 0);
    }
    if (size >= 8) return ABSL_PREDICT_TRUE((differ(0) | differ(size - 8)) == 0);
    return std::string_view(short_.bytes, size) == text;
  }

 private:
  static constexpr std::uint8_t kLong = 255;

  // They begin alike, so those members may be read through either.
  struct Short {
    std::uint32_t hash;
    std::uint8_t size;
    char bytes[kInPlace];
  };
  struct Long {
    std::uint32_t hash;
    std::uint8_t size;
    std::string text;
  };

  bool is_short() const { return short_.size != kLong; }

  LFU_INLINE void SetShort(std::string_view text, std::uint32_t hash) {
    const std::size_t size = text.size();
    std::construct_at(&short_);
    short_.hash = hash;
    short_.size = static_cast<std::uint8_t>(size);
    if (size < 16) {
      text.copy(short_.bytes, size);
      return;
    }
    const auto copy = [&](std::size_t at) { std::memcpy(short_.bytes + at, text.data() + at, 16); };
    copy(0);
    copy((size - 16) / 2);
    copy(size - 16);
  }

  union {
    Short short_;
    Long long_;
  };
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_TEXT_KEY_H_
