// Replaces operator new in the program that links it, to count allocations and to fail them.

#ifndef LFU_TEST_SUPPORT_HEAP_H_
#define LFU_TEST_SUPPORT_HEAP_H_

#include <cstdint>

#include "absl/functional/function_ref.h"

namespace lfu::test {

// The bytes that all threads have asked for and not yet freed.
std::int64_t HeapBytes();

// The most that HeapBytes() is while `work` runs.
std::int64_t PeakBytesOf(absl::FunctionRef<void()> work);

// How many allocations all threads make while `work` runs.
std::int64_t AllocationsOf(absl::FunctionRef<void()> work);

// The calling thread's allocations first call `hook`, which may throw. Null is none.
void SetAllocationHook(void (*hook)());

}  // namespace lfu::test

#endif  // LFU_TEST_SUPPORT_HEAP_H_
