// Measures work in basic blocks, which unlike time is the same on every run. It sees the code that
// is compiled with -fsanitize-coverage=trace-pc. For one thread.

#ifndef LFU_TEST_TRUST_METER_H_
#define LFU_TEST_TRUST_METER_H_

#include <cstdint>

#include "absl/functional/function_ref.h"

namespace lfu::test {

// Runs `work`, and returns the most blocks in a row during which `condition` held.
std::int64_t LongestStretch(absl::FunctionRef<bool()> condition, absl::FunctionRef<void()> work);

}  // namespace lfu::test

#endif  // LFU_TEST_TRUST_METER_H_
