#ifndef LFU_SRC_REDIS_URL_H_
#define LFU_SRC_REDIS_URL_H_

#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace lfu::redis::internal {

struct Address {
  std::string host;  // With port 0, the path of a Unix socket.
  int port = 0;

  std::string ToString() const;
  bool operator==(const Address&) const = default;
};

// What each new connection tells Redis.
struct Login {
  std::string user;
  std::string password;
  int database = 0;
};

struct Url {
  Address address;
  Login login;
};

// An error quotes no part of the text, since any part of a mistyped URL may be the password.
absl::StatusOr<Url> ParseUrl(std::string_view text);

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_URL_H_
