// Shares caches with the plugin that its argument names. Each has its own lfu and its own Abseil.

#include <dlfcn.h>
#include <lfu/cache.h>

#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "check.h"
#include "plugin.h"

namespace {

template <class K>
K Key(int i);

template <>
std::string Key(int i) {
  return "key " + std::to_string(i);
}

template <>
Point Key(int i) {
  return {i, -i};
}

template <class K>
void BothFindEveryKeyAndCountEveryHit(const Operations<K>& owner, const Operations<K>& guest) {
  constexpr int kKeys = 2000;
  const auto cache = owner.make(kKeys);
  for (int i = 0; i < kKeys; ++i) (i % 2 == 0 ? owner : guest).put(*cache, Key<K>(i), i);
  InParallel([&](unsigned /*thread*/) {
    for (int i = 0; i < kKeys; ++i) {
      CHECK(owner.get(*cache, Key<K>(i)) == i);
      CHECK(guest.get(*cache, Key<K>(i)) == i);
    }
  });
  constexpr std::uint64_t kHitsPerKey = std::uint64_t{2} * kThreads;
  for (int i = 0; i < kKeys; ++i) CHECK(cache->GetFreq(Key<K>(i)) == 1 + kHitsPerKey);
  CHECK(cache->Metrics().hits == kHitsPerKey * kKeys);
}

// If the thread looked like two, its hits would be logged apart and applied out of order.
template <class K>
void OneThreadsHitsStayInOrder(const Operations<K>& owner, const Operations<K>& guest) {
  constexpr int kKeys = 8;
  const auto cache = owner.make(kKeys);
  for (int i = kKeys - 1; i >= 0; --i) owner.put(*cache, Key<K>(i), i);
  for (int i = 0; i < kKeys; ++i) (i % 2 == 0 ? owner : guest).get(*cache, Key<K>(i));
  for (int i = 0; i < kKeys - 1; ++i) {
    CHECK(cache->Resize(cache->Cap() - 1).ok());
    CHECK(!cache->Contains(Key<K>(i)));
  }
}

// If the thread looked like two, it would wait for itself for ever.
template <class K>
void ALoaderIsKnownOnTheOtherSide(const Operations<K>& owner, const Operations<K>& guest) {
  const auto cache = owner.make(1);
  const auto result = owner.load(*cache, Key<K>(0), [&](const K& key) {
    return guest.load(*cache, key, [](const K& /*key*/) { return 0; });
  });
  CHECK(absl::IsFailedPrecondition(result.status()));
}

template <class K>
void Share(const Operations<K>& owner, const Operations<K>& guest) {
  BothFindEveryKeyAndCountEveryHit(owner, guest);
  OneThreadsHitsStayInOrder(owner, guest);
  ALoaderIsKnownOnTheOtherSide(owner, guest);
}

}  // namespace

int main(int argc, char** argv) {
  CHECK(argc == 2);
  void* const library = dlopen(argv[1], RTLD_NOW | RTLD_LOCAL);
  CHECK(library);
  const Side& plugin = *reinterpret_cast<decltype(&PluginSide)>(dlsym(library, "PluginSide"))();
  const Side host;

  // Unless these differ, the rest proves nothing.
  CHECK(host.abseil_hash() != plugin.abseil_hash());
  CHECK(host.thread_state() != plugin.thread_state());

  Share(host.strings, plugin.strings);
  Share(plugin.strings, host.strings);
  Share(host.points, plugin.points);
  Share(plugin.points, host.points);
}
