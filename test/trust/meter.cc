#include "test/trust/meter.h"

#include <algorithm>

namespace lfu::test {
namespace {

struct Reading {
  absl::FunctionRef<bool()> condition;
  std::int64_t stretch = 0;
  std::int64_t longest = 0;
};

Reading* reading = nullptr;

}  // namespace

std::int64_t LongestStretch(absl::FunctionRef<bool()> condition, absl::FunctionRef<void()> work) {
  Reading own{condition};
  reading = &own;
  work();
  reading = nullptr;
  return own.longest;
}

// The compiler calls this at the start of each block.
#if defined(__clang__)
#pragma clang diagnostic ignored "-Wreserved-identifier"
#endif
extern "C" void __sanitizer_cov_trace_pc() {
  Reading* const own = reading;
  if (own == nullptr) return;
  reading = nullptr;  // The condition is made of blocks too.
  own->stretch = own->condition() ? own->stretch + 1 : 0;
  own->longest = std::max(own->longest, own->stretch);
  reading = own;
}

}  // namespace lfu::test
