#ifndef LFU_TEST_PACKAGING_CONSUMER_CHECK_H_
#define LFU_TEST_PACKAGING_CONSUMER_CHECK_H_

#include <cstdio>
#include <cstdlib>
#include <thread>
#include <vector>

// The consumers link nothing but lfu, so that a dependency missing from its package shows.
#define CHECK(...) Check(static_cast<bool>(__VA_ARGS__), __FILE__, __LINE__, #__VA_ARGS__)

inline void Check(bool holds, const char* file, int line, const char* condition) {
  if (holds) return;
  std::fprintf(stderr, "%s:%d: not true: %s\n", file, line, condition);
  std::abort();
}

inline constexpr unsigned kThreads = 4;

// Calls f(0) to f(kThreads - 1), each on a thread of its own.
template <class F>
void InParallel(const F& f) {
  std::vector<std::thread> threads;
  for (unsigned i = 0; i < kThreads; ++i) threads.emplace_back([&f, i] { f(i); });
  for (std::thread& thread : threads) thread.join();
}

#endif  // LFU_TEST_PACKAGING_CONSUMER_CHECK_H_
