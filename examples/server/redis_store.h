#ifndef LFU_EXAMPLES_SERVER_REDIS_STORE_H_
#define LFU_EXAMPLES_SERVER_REDIS_STORE_H_

#include <memory>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "asio/io_context.hpp"
#include "flags.h"
#include "origin.h"
#include "store.h"

namespace example {

#if defined(LFU_SERVER_HAS_REDIS)

// A near cache in front of `origin`, which it shares with every server on the same Redis.
absl::StatusOr<std::unique_ptr<Store>> ConnectRedisStore(asio::io_context& loop, Origin& origin,
                                                         const Flags& flags);

#else

inline absl::StatusOr<std::unique_ptr<Store>> ConnectRedisStore(asio::io_context& /*loop*/,
                                                                Origin& /*origin*/,
                                                                const Flags& /*flags*/) {
  return absl::UnimplementedError("this server was built without -DLFU_BUILD_REDIS=ON");
}

#endif

}  // namespace example

#endif  // LFU_EXAMPLES_SERVER_REDIS_STORE_H_
