#include "lfu/internal/store/order.h"

#include <memory>

#include "lfu/options.h"
#include "src/policy/adaptive_order.h"
#include "src/policy/fifo_order.h"
#include "src/policy/frequency_list.h"
#include "src/policy/lru_order.h"

namespace lfu::internal {

std::unique_ptr<Order> MakeOrder(const OrderOptions& options) {
  switch (options.policy) {
    case Policy::kLfuFifo:
      return std::make_unique<FifoOrder>(options.max_frequency);
    case Policy::kLru:
      return std::make_unique<LruOrder>();
    case Policy::kAdaptive:
      return MakeAdaptiveOrder(options);
    case Policy::kLfu:
      break;
  }
  return std::make_unique<FrequencyList>(options.max_frequency);
}

}  // namespace lfu::internal
