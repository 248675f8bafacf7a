// What the program takes from the heap.

#ifndef LFU_BENCH_HEAP_H_
#define LFU_BENCH_HEAP_H_

#include <malloc.h>

#include <cstddef>
#include <cstdint>

#include "absl/functional/function_ref.h"

namespace lfu::bench {

// By the allocator's own count, which includes its headers and rounding.
inline std::size_t HeapInUse() {
  const struct mallinfo2 heap = mallinfo2();
  return heap.uordblks + heap.hblkhd;
}

struct HeapUse {
  std::int64_t allocations = 0;
  std::int64_t bytes = 0;  // Allocated less freed.
  std::int64_t peak_bytes = 0;
};

// Follows the calling thread's uses of operator new and delete while `work` runs.
HeapUse HeapUseOf(absl::FunctionRef<void()> work);

}  // namespace lfu::bench

#endif  // LFU_BENCH_HEAP_H_
