// NearCache on bytes, compiled once.

#ifndef LFU_INTERNAL_REDIS_CLIENT_H_
#define LFU_INTERNAL_REDIS_CLIENT_H_

#include <memory>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/internal/base/port.h"
#include "lfu/options.h"
#include "lfu/stats.h"

namespace lfu::redis {

struct Options;

namespace internal {

struct Parts;

// Is given a value's bytes, at most once in a call, and perhaps under the local cache's lock.
using Decoder = absl::FunctionRef<absl::Status(std::string_view)>;
using Loader = absl::FunctionRef<absl::StatusOr<std::string>()>;

class LFU_EXPORT Client {
 public:
  static absl::StatusOr<Client> Connect(Options options);

  Client(Client&& other) noexcept;
  ~Client();

  // Does not call `decode` for a key that Redis lacks.
  absl::Status Get(std::string_view key, Decoder decode);
  absl::Status GetOrLoad(std::string_view key, Duration ttl, Loader load, Decoder decode);
  absl::Status Put(std::string_view key, std::string_view bytes, Duration ttl);
  absl::Status Remove(std::string_view key);

  void Run();
  void Stop();
  absl::Status Poll(Duration wait);

  CacheMetrics Metrics() const;

 private:
  explicit Client(std::unique_ptr<Parts> parts);

  std::unique_ptr<Parts> parts_;
};

}  // namespace internal
}  // namespace lfu::redis

#endif  // LFU_INTERNAL_REDIS_CLIENT_H_
