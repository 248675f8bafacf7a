#ifndef LFU_BENCH_HEAP_H_
#define LFU_BENCH_HEAP_H_

#include <malloc.h>

#include <cstddef>

namespace lfu::bench {

// By the allocator's own count, which includes its headers and rounding.
inline std::size_t HeapInUse() {
  const struct mallinfo2 heap = mallinfo2();
  return heap.uordblks + heap.hblkhd;
}

}  // namespace lfu::bench

#endif  // LFU_BENCH_HEAP_H_
