// The choices that a cache makes for itself.

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <random>

#include "lfu/internal/shard/context.h"

namespace lfu::internal {
namespace {

// It takes microseconds to ask for, so it is kept. Threads that race to fill it in each get
// a good answer. A function-local static would do, but its guard is synchronisation that a
// user's ThreadSanitizer cannot always see.
std::atomic<std::uint64_t> next_seed{0};

}  // namespace

std::size_t DefaultShardCount(std::size_t capacity, bool weighted, Policy policy) {
  constexpr std::size_t kMostByDefault = 64;
  // With fewer entries to choose among, kAdaptive misses noticeably more.
  constexpr std::size_t kEntriesPerShard = 256;
  // The other policies do not, and with fewer shards than this even two writers keep meeting.
  constexpr std::size_t kFewestOfSeveral = 8;

  std::size_t shards = capacity / kEntriesPerShard;
  if (weighted) {
    // A weight may be a count of a few or a million bytes, so the number of entries is unknown.
    // This doubles the shards for each 8 times the capacity: 2 at 4 KiB, 16 at 2 MiB.
    const auto bits = static_cast<std::size_t>(std::bit_width(shards / 2));
    shards = std::size_t{1} << ((std::max<std::size_t>(bits, 1) - 1) / 3);
  } else if (shards > 1 && policy != Policy::kAdaptive) {
    shards = std::max(shards, kFewestOfSeveral);
  }
  return std::bit_floor(std::clamp<std::size_t>(shards, 1, kMostByDefault));
}

std::uint64_t RandomSeed() {
  if (next_seed.load() == 0) {
    std::random_device device;
    next_seed.fetch_add(std::uint64_t{device()} << 32 | device());
  }
  return next_seed.fetch_add(1);  // KeyOps mixes it, so neighbours are as good as strangers.
}

}  // namespace lfu::internal
