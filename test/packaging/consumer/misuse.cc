// Compiles as it is. Each macro swaps in one mistake: a function of the wrong shape, a key that
// cannot be hashed or compared, or a call that would copy a move-only value.

#include <lfu/cache.h>

#include <memory>
#include <string>
#include <utility>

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

#if defined(NO_HASH) || defined(NO_EQ)
struct Point {
#if defined(NO_HASH)
  bool operator==(const Point&) const = default;
#else
  template <class State>
  friend State AbslHashValue(State state, const Point& point) {
    return State::combine(std::move(state), point.x);
  }
#endif

  int x;
};

bool UsePoints() {
  lfu::Cache<Point, int> cache(10);
  cache.Put({1}, 1);
  return cache.Get(Point{1}).has_value();
}
#endif

#if defined(COPY_BY)
void UseMoveOnly(lfu::Cache<int, std::unique_ptr<int>>& cache) {
  [[maybe_unused]] const auto make = [](auto /*key*/) { return std::make_unique<int>(); };
  static_cast<void>(cache.COPY_BY);
}
#endif
