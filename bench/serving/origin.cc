#include "bench/serving/origin.h"

#include <cstdint>
#include <cstring>

#include "absl/strings/str_cat.h"
#include "bench/payloads.h"

namespace lfu::bench::serving {

const std::vector<std::string>& Keys() {
  static const std::vector<std::string> keys = [] {
    std::vector<std::string> made(kKeys);
    for (KeyId id = 0; id < kKeys; ++id) {
      made[id] = absl::StrCat("/users/", absl::Hex(WordKey(id), absl::kZeroPad16), "/profile");
    }
    return made;
  }();
  return keys;
}

Value LoadNew(const std::string& /*key*/) {
  return std::make_shared<const std::string>(kValueBytes, 'v');
}

Value LoadAnySize(const std::string& key) {
  std::uint64_t digits = 0;
  std::memcpy(&digits, key.data() + key.size() / 3, sizeof(digits));
  const std::uint64_t dice = digits * 0x9e3779b97f4a7c15 >> 32;
  const std::uint64_t least = std::uint64_t{16} << (dice * 6 >> 32);
  return std::make_shared<const std::string>(least + (dice & (least - 1)), 'v');
}

Value LoadShared(const std::string& key) {
  static const Value value = LoadNew(key);
  return value;
}

}  // namespace lfu::bench::serving
