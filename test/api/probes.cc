#include "test/api/probes.h"

#include <algorithm>
#include <cstdlib>
#include <new>

namespace lfu::test {
namespace {

thread_local Allocations allocations;

void Count(const volatile void* /*block*/, std::size_t bytes) {
  ++allocations.count;
  allocations.bytes += bytes;
}

}  // namespace

Allocations AllocationsOf(const std::function<void()>& work) {
  allocations = {};
  work();
  return allocations;
}

}  // namespace lfu::test

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)

// A sanitizer keeps its own operator new, and with it all of its checks.
extern "C" int __sanitizer_install_malloc_and_free_hooks(void (*)(const volatile void*,
                                                                  std::size_t),
                                                         void (*)(const volatile void*));

[[maybe_unused]] static const int hooks =
    __sanitizer_install_malloc_and_free_hooks(lfu::test::Count, [](const volatile void*) {});

#else

void* operator new(std::size_t bytes, std::align_val_t alignment) {
  void* block = nullptr;
  const std::size_t boundary = std::max(static_cast<std::size_t>(alignment), sizeof(void*));
  if (posix_memalign(&block, boundary, bytes) != 0) throw std::bad_alloc();
  lfu::test::Count(block, bytes);
  return block;
}

void* operator new(std::size_t bytes) {
  return operator new (bytes, std::align_val_t{alignof(std::max_align_t)});
}

void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, std::size_t) noexcept { std::free(block); }
void operator delete(void* block, std::align_val_t) noexcept { std::free(block); }
void operator delete(void* block, std::size_t, std::align_val_t) noexcept { std::free(block); }

#endif
