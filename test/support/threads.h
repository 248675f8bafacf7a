// Seeds and threads, for any layer's tests: it includes nothing of the cache's.

#ifndef LFU_TEST_SUPPORT_THREADS_H_
#define LFU_TEST_SUPPORT_THREADS_H_

#include <cstdint>
#include <functional>

namespace lfu::test {

// LFU_TEST_SEED, or a fixed default. Prints it.
std::uint64_t Seed();

// Starts `work(0)` to `work(count - 1)` together, each on its own thread, and joins them.
void RunThreads(int count, const std::function<void(int)>& work);

// Yields until `condition` holds. Aborts after a minute, which is a hang.
void Await(const std::function<bool()>& condition);

}  // namespace lfu::test

#endif  // LFU_TEST_SUPPORT_THREADS_H_
