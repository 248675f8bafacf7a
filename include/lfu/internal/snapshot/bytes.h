// How numbers are stored: little-endian at a fixed width, or as varints.

#ifndef LFU_INTERNAL_SNAPSHOT_BYTES_H_
#define LFU_INTERNAL_SNAPSHOT_BYTES_H_

#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <string>
#include <string_view>

namespace lfu::internal {

inline void CopyLittleEndian(void* to, const void* from, std::size_t size) {
  if constexpr (std::endian::native == std::endian::little) {
    std::memcpy(to, from, size);
  } else {
    for (std::size_t i = 0; i < size; ++i) {
      static_cast<char*>(to)[i] = static_cast<const char*>(from)[size - 1 - i];
    }
  }
}

template <class T>
void StoreFixed(T value, char* to) {
  CopyLittleEndian(to, &value, sizeof(T));
}

template <class T>
T LoadFixed(const char* from) {
  T value;
  CopyLittleEndian(&value, from, sizeof(T));
  return value;
}

template <class T>
void AppendFixed(T value, std::string& out) {
  std::array<char, sizeof(T)> bytes;
  StoreFixed(value, bytes.data());
  out.append(bytes.data(), bytes.size());
}

// A varint holds seven bits a byte, lowest first. Each byte but the last has its top bit set.
inline void AppendVarint(std::uint64_t value, std::string& out) {
  for (; value >= 0x80; value >>= 7) out.push_back(static_cast<char>(value | 0x80));
  out.push_back(static_cast<char>(value));
}

// Takes a varint off the front of `in`. False if it is cut short or does not fit in 64 bits.
inline bool TakeVarint(std::string_view& in, std::uint64_t& value) {
  value = 0;
  for (unsigned shift = 0; !in.empty(); shift += 7) {
    const auto byte = static_cast<std::uint8_t>(in.front());
    in.remove_prefix(1);
    if (shift == 63 && byte > 1) return false;
    value |= std::uint64_t{byte & 0x7FU} << shift;
    if (byte < 0x80) return true;
  }
  return false;
}

// Appends what `append()` does, after its length as a varint.
template <class Append>
void AppendSized(std::string& out, Append&& append) {
  const std::size_t at = out.size();
  out.push_back(0);  // Most lengths take one byte, and then nothing has to move.
  append();
  const std::size_t size = out.size() - at - 1;
  if (size < 0x80) {
    out[at] = static_cast<char>(size);
  } else {
    std::string length;
    AppendVarint(size, length);
    out.replace(at, 1, length);
  }
}

// Takes `size` bytes off the front of `in`. False if there are fewer.
inline bool TakeBytes(std::string_view& in, std::uint64_t size, std::string_view& bytes) {
  if (size > in.size()) return false;
  bytes = std::string_view(in.data(), static_cast<std::size_t>(size));
  in.remove_prefix(bytes.size());
  return true;
}

// Undoes AppendSized.
inline bool TakeSized(std::string_view& in, std::string_view& bytes) {
  std::uint64_t size = 0;
  return TakeVarint(in, size) && TakeBytes(in, size, bytes);
}

// A long double's layout differs between platforms, and on x86 it has padding, so it is stored as
// an IEEE 754 binary128: a sign, 15 bits of exponent, and 48 + 64 bits of fraction.
struct Binary128 {
  static constexpr int kBias = 16383;
  static constexpr int kNotFinite = 0x7FFF;
  static constexpr std::uint64_t kOne = std::uint64_t{1} << 48;

  static void Append(long double value, std::string& out) {
    int exponent = 0;
    long double scaled = 0;  // The significand, in units of 1 / kOne.
    if (!std::isfinite(value)) {
      exponent = kNotFinite;
      if (std::isnan(value)) scaled = std::ldexp(1.0L, 47);
    } else if (value != 0) {
      scaled = std::ldexp(std::frexp(std::fabs(value), &exponent), 49);
      exponent += kBias - 1;
      if (exponent < 1) {
        scaled = std::ldexp(scaled, exponent - 1);
        exponent = 0;
      }
    }
    const auto high = static_cast<std::uint64_t>(scaled);
    const long double low = std::ldexp(scaled - static_cast<long double>(high), 64);
    const int top = exponent | (std::signbit(value) ? 0x8000 : 0);
    AppendFixed(static_cast<std::uint64_t>(low), out);
    AppendFixed(static_cast<std::uint64_t>(top) << 48 | high % kOne, out);
  }

  static long double Load(const char* from) {
    using Limits = std::numeric_limits<long double>;
    const auto low = LoadFixed<std::uint64_t>(from);
    const auto high = LoadFixed<std::uint64_t>(from + 8);
    const int exponent = static_cast<int>(high >> 48) & kNotFinite;
    long double value =
        static_cast<long double>(high % kOne) + std::ldexp(static_cast<long double>(low), -64);
    if (exponent == kNotFinite) {
      value = value == 0 ? Limits::infinity() : Limits::quiet_NaN();
    } else if (exponent == 0) {
      value = std::ldexp(value, 1 - kBias - 48);
    } else {
      value = std::ldexp(value + kOne, exponent - kBias - 48);
    }
    return high >> 63 != 0 ? -value : value;
  }
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SNAPSHOT_BYTES_H_
