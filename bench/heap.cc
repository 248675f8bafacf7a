// The tests' counting heap adds a header to each block and shares counters between threads, which
// would change the races. This one adds a test of a thread-local pointer, for every cache alike.

#include "bench/heap.h"

#include <algorithm>
#include <cstdlib>
#include <new>

#include "absl/cleanup/cleanup.h"

namespace lfu::bench {
namespace {

thread_local HeapUse* watcher = nullptr;

void* Allocated(void* block) {
  if (!block) throw std::bad_alloc();
  if (watcher) {
    ++watcher->allocations;
    watcher->bytes += static_cast<std::int64_t>(malloc_usable_size(block));
    watcher->peak_bytes = std::max(watcher->peak_bytes, watcher->bytes);
  }
  return block;
}

void Free(void* block) {
  if (watcher) watcher->bytes -= static_cast<std::int64_t>(malloc_usable_size(block));
  std::free(block);
}

}  // namespace

HeapUse HeapUseOf(absl::FunctionRef<void()> work) {
  HeapUse use;
  watcher = &use;
  const absl::Cleanup stop = [] { watcher = nullptr; };
  work();
  return use;
}

}  // namespace lfu::bench

// The forms for arrays, and those that do not throw, call these.
void* operator new(std::size_t size) { return lfu::bench::Allocated(std::malloc(size)); }
void* operator new(std::size_t size, std::align_val_t alignment) {
  return lfu::bench::Allocated(memalign(static_cast<std::size_t>(alignment), size));
}
void operator delete(void* block) noexcept { lfu::bench::Free(block); }
void operator delete(void* block, std::size_t) noexcept { lfu::bench::Free(block); }
void operator delete(void* block, std::align_val_t) noexcept { lfu::bench::Free(block); }
void operator delete(void* block, std::size_t, std::align_val_t) noexcept {
  lfu::bench::Free(block);
}
