#include "test/support/heap.h"

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <cstring>
#include <new>

#include "lfu/internal/base/relaxed.h"

namespace lfu::test {
namespace {

// Relaxed, or every allocation would order the threads and hide races from ThreadSanitizer.
constinit internal::Relaxed<std::int64_t> heap_bytes;
constinit internal::Relaxed<std::int64_t> peak_bytes;
constinit internal::Relaxed<std::int64_t> allocations;

thread_local void (*allocation_hook)() = nullptr;

#if defined(_WIN32)
void* AllocateAligned(std::size_t size, std::size_t alignment) {
  return _aligned_malloc(size, alignment);
}
void FreeAligned(void* block) { _aligned_free(block); }
#else
void* AllocateAligned(std::size_t size, std::size_t alignment) {
  void* block = nullptr;
  return posix_memalign(&block, alignment, size) == 0 ? block : nullptr;
}
void FreeAligned(void* block) { std::free(block); }
#endif

// A block is preceded by its size, in a header as long as its alignment.
std::size_t HeaderSize(std::align_val_t alignment) {
  return std::max(static_cast<std::size_t>(alignment), alignof(std::max_align_t));
}

void* TryAllocate(std::size_t size, std::align_val_t alignment = {}) noexcept {
  const std::size_t header = HeaderSize(alignment);
  void* const block = AllocateAligned(header + size, header);
  if (!block) return nullptr;
  std::memcpy(block, &size, sizeof(size));
  heap_bytes.FetchAdd(static_cast<std::int64_t>(size));
  allocations.FetchAdd(1);
  const std::int64_t bytes = heap_bytes.Load();
  for (std::int64_t peak = peak_bytes.Load(); peak < bytes;) {
    if (peak_bytes.CompareExchange(peak, bytes)) break;
  }
  return static_cast<char*>(block) + header;
}

void* Allocate(std::size_t size, std::align_val_t alignment = {}) {
  if (allocation_hook) allocation_hook();
  void* const memory = TryAllocate(size, alignment);
  if (!memory) throw std::bad_alloc();
  return memory;
}

void Free(void* memory, std::align_val_t alignment = {}) noexcept {
  if (!memory) return;
  void* const block = static_cast<char*>(memory) - HeaderSize(alignment);
  std::size_t size = 0;
  std::memcpy(&size, block, sizeof(size));
  heap_bytes.FetchAdd(-static_cast<std::int64_t>(size));
  FreeAligned(block);
}

}  // namespace

std::int64_t HeapBytes() { return heap_bytes.Load(); }

std::int64_t PeakBytesOf(absl::FunctionRef<void()> work) {
  peak_bytes.Store(HeapBytes());
  work();
  return peak_bytes.Load();
}

std::int64_t AllocationsOf(absl::FunctionRef<void()> work) {
  const std::int64_t before = allocations.Load();
  work();
  return allocations.Load() - before;
}

void SetAllocationHook(void (*hook)()) { allocation_hook = hook; }

}  // namespace lfu::test

// A sanitizer has its own version of each form, so none can be left to forward to another.
using lfu::test::Allocate;
using lfu::test::Free;
using lfu::test::TryAllocate;
using std::align_val_t;
using std::nothrow_t;

void* operator new(std::size_t size) { return Allocate(size); }
void* operator new[](std::size_t size) { return Allocate(size); }
void* operator new(std::size_t size, align_val_t align) { return Allocate(size, align); }
void* operator new[](std::size_t size, align_val_t align) { return Allocate(size, align); }
void* operator new(std::size_t size, const nothrow_t&) noexcept { return TryAllocate(size); }
void* operator new[](std::size_t size, const nothrow_t&) noexcept { return TryAllocate(size); }

void operator delete(void* memory) noexcept { Free(memory); }
void operator delete[](void* memory) noexcept { Free(memory); }
void operator delete(void* memory, std::size_t) noexcept { Free(memory); }
void operator delete[](void* memory, std::size_t) noexcept { Free(memory); }
void operator delete(void* memory, align_val_t align) noexcept { Free(memory, align); }
void operator delete[](void* memory, align_val_t align) noexcept { Free(memory, align); }
void operator delete(void* memory, std::size_t, align_val_t align) noexcept { Free(memory, align); }
void operator delete[](void* memory, std::size_t, align_val_t align) noexcept {
  Free(memory, align);
}
