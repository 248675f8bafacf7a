// Replaces operator new in the program that links it, to count allocations and to fail them.

#ifndef LFU_TEST_TRUST_HEAP_H_
#define LFU_TEST_TRUST_HEAP_H_

#include <cstdint>

namespace lfu::test {

// The bytes asked for and not yet freed, and the allocations ever made, by all threads.
std::int64_t HeapBytes();
std::int64_t Allocations();

// The calling thread's allocations first call `hook`, which may throw. Null is none.
void SetAllocationHook(void (*hook)());

}  // namespace lfu::test

#endif  // LFU_TEST_TRUST_HEAP_H_
