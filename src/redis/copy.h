#ifndef LFU_SRC_REDIS_COPY_H_
#define LFU_SRC_REDIS_COPY_H_

#include <memory>
#include <string>

#include "src/redis/clock.h"
#include "src/redis/trust.h"

namespace lfu::redis::internal {

// What Redis held for a key.
struct Copy {
  std::shared_ptr<const std::string> bytes;  // Null if it held nothing.
  TimePoint asked = kLongAgo;                // It was current at this time or later.
  TimePoint expires = kNever;
  std::shared_ptr<const Trust> trust;  // Null if it must not be kept.

  bool Servable(TimePoint now) const { return now < expires && trust && trust->Covers(now); }
};

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_COPY_H_
