// Compiles without a warning as it is. With WIDE, each marked line narrows its key, and must get
// the warning that std::map would give.

#include <lfu/cache.h>

#include <chrono>
#include <cstdint>

#if defined(WIDE)
using Argument = std::uint64_t;
#else
using Argument = std::uint16_t;
#endif

void Use(lfu::Cache<std::uint32_t, int>& cache, Argument key) {
  const auto load = [](std::uint32_t /*key*/) { return 1; };
  const auto start = [](std::uint32_t /*key*/, const lfu::Completion<int>& /*done*/) {};
  const auto done = [](const absl::StatusOr<int>& /*value*/) {};
  const auto compute = [](const int* /*old*/) { return 1; };
  const auto visit = [](int /*value*/) {};
  const std::chrono::seconds time(1);
  cache.Get(7);  // A constant that fits is fine.

  cache.Get(key);                                                   // Narrows.
  cache.Peek(key);                                                  // Narrows.
  cache.Contains(key);                                              // Narrows.
  cache.GetFreq(key);                                               // Narrows.
  cache.Visit(key, visit);                                          // Narrows.
  cache.Remove(key);                                                // Narrows.
  cache.Put(key, 1);                                                // Narrows.
  cache.Compute(key, compute);                                      // Narrows.
  cache.Compute(key, compute, time);                                // Narrows.
  cache.Compute(key, compute, lfu::KeepTtl{});                      // Narrows.
  cache.TimeToLive(key);                                            // Narrows.
  cache.SetTimeToLive(key, time);                                   // Narrows.
  cache.GetOrLoad(key, load).IgnoreError();                         // Narrows.
  cache.GetOrLoad(key, load, lfu::WaitAtMost{time}).IgnoreError();  // Narrows.
  cache.GetOrLoadAsync(key, start, done);                           // Narrows.
  cache.Refresh(key, load);                                         // Narrows.
}
