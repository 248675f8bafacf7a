#include "bench/serving/origin.h"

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

Value LoadNew() { return std::make_shared<const std::string>(kValueBytes, 'v'); }

Value LoadShared() {
  static const Value value = LoadNew();
  return value;
}

}  // namespace lfu::bench::serving
