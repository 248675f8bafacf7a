// Compiles as it is. Each macro swaps one function for one of the wrong shape.

#include <lfu/cache.h>

#include <string>

void Use(lfu::Cache<int, std::string>& cache) {
#if defined(WRONG_GetOrLoad)
  cache.GetOrLoad(1, [](int key) { return key; }).IgnoreError();
#elif defined(WRONG_Compute)
  cache.Compute(1, [](const std::string& old) { return old; });
#elif defined(WRONG_Visit)
  cache.Visit(1, [](std::string& value) { value.clear(); });
#elif defined(WRONG_RemoveIf)
  cache.RemoveIf([](int key) { return key == 1; });
#else
  cache.GetOrLoad(1, [](int key) { return std::to_string(key); }).IgnoreError();
  cache.Compute(1, [](const std::string* old) { return old ? *old : ""; });
  cache.Visit(1, [](const std::string& /*value*/) {});
  cache.RemoveIf([](int key, const std::string& /*value*/) { return key == 1; });
#endif
}
