#include "src/redis/keys.h"

#include <cstdint>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"

namespace lfu::redis::internal {
namespace {

constexpr std::string_view kLeaseMark("\0lfu-lease\0", 11);
constexpr std::uint32_t kPolynomial = 0x11021;  // CRC-16/XMODEM.

std::uint32_t Crc(std::string_view bytes) {
  std::uint32_t crc = 0;
  for (const char byte : bytes) {
    // Eight steps of the division at once, which this sparse polynomial allows.
    std::uint32_t top = (crc >> 8) ^ static_cast<unsigned char>(byte);
    top ^= top >> 4;
    crc = ((crc << 8) ^ (top << 12) ^ (top << 5) ^ top) & 0xffff;
  }
  return crc;
}

// The two bytes that turn a CRC of `from` into one of `to`, found by dividing backwards.
std::uint32_t Bridge(std::uint32_t from, std::uint32_t to) {
  for (int bit = 0; bit < 16; ++bit) to = ((to & 1) != 0 ? to ^ kPolynomial : to) >> 1;
  return from ^ to;
}

}  // namespace

std::size_t SlotOf(std::string_view name) {
  const std::size_t open = name.find('{');
  const std::size_t close = name.find('}', open);
  if (close != std::string_view::npos && close > open + 1) {
    name = name.substr(open + 1, close - open - 1);
  }
  return Crc(name) % kSlots;
}

std::string LeaseOf(std::string_view name) {
  std::string lease(name);
  lease.append(kLeaseMark);
  const std::uint32_t from = Crc(lease);
  // A hash tag in the name decides both slots. Without one, four CRCs give the name's slot, and at
  // most two of their bridges hold a '}', which could complete a tag.
  for (std::uint32_t to = Crc(name) % kSlots;; to += kSlots) {
    const std::uint32_t bridge = Bridge(from, to);
    const auto high = static_cast<char>(bridge >> 8);
    const auto low = static_cast<char>(bridge);
    if (high != '}' && low != '}') return lease.append({high, low});
  }
}

std::optional<std::string_view> LeasedBy(std::string_view name) {
  if (name.size() < kLeaseMark.size() + 2) return std::nullopt;
  name.remove_suffix(2);
  if (!name.ends_with(kLeaseMark)) return std::nullopt;
  name.remove_suffix(kLeaseMark.size());
  return name;
}

std::string Quote(std::string_view key) {
  constexpr std::size_t kShown = 80;
  return absl::StrCat("\"", absl::CHexEscape(std::string(key.substr(0, kShown))),
                      key.size() > kShown ? "\"..." : "\"");
}

}  // namespace lfu::redis::internal
