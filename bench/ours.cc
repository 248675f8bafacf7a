#include "bench/ours.h"

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "bench/payloads.h"
#include "bench/subject.h"
#include "benchmark/benchmark.h"
#include "lfu/cache.h"

namespace lfu::bench {
namespace {

using WordCache = Cache<std::uint64_t, std::uint64_t>;

template <Call kCall>
class Words {
 public:
  explicit Words(const WordOptions& options) : cache_(options) {}

  bool Get(KeyId id) {
    const auto keep = [](std::uint64_t value) { benchmark::DoNotOptimize(value); };
    if constexpr (kCall == Call::kVisit) {
      return cache_.Visit(WordKey(id), keep);
    } else if constexpr (kCall == Call::kGetOrLoad) {
      bool hit = true;
      keep(*cache_.GetOrLoad(WordKey(id), [&](std::uint64_t key) { return hit = false, key; }));
      return hit;
    } else {
      const std::optional<std::uint64_t> value = cache_.Get(WordKey(id));
      if (value) keep(*value);
      return value.has_value();
    }
  }

  void Insert(KeyId id) { cache_.Put(WordKey(id), id); }
  void Replace(KeyId id) { Insert(id); }

 private:
  WordCache cache_;
};

// Reads a whole batch with one GetMany. Any other mix only fills the cache.
class Batches final : public Subject {
 public:
  explicit Batches(const WordOptions& options) : cache_(options) {}

  Tally Run(Mix mix, std::span<const KeyId> ids) override {
    std::vector<std::uint64_t> keys(ids.size());
    std::transform(ids.begin(), ids.end(), keys.begin(), WordKey);
    if (mix != Mix::kRead) {
      for (const std::uint64_t key : keys) cache_.Put(key, key);
      return {};
    }
    Tally tally{.lookups = keys.size()};
    for (const auto& value : cache_.GetMany(keys)) tally.hits += value ? 1U : 0U;
    return tally;
  }

 private:
  WordCache cache_;
};

class Strings {
 public:
  explicit Strings(std::size_t capacity) : cache_(capacity) {}

  bool Get(KeyId id) {
    const std::optional<std::string> value = cache_.Get(StringKey(id).view());
    benchmark::DoNotOptimize(value);
    return value.has_value();
  }

  void Insert(KeyId id) { cache_.Put(std::string(StringKey(id).view()), StringValue()); }
  void Replace(KeyId id) { Insert(id); }

 private:
  Cache<std::string, std::string> cache_;
};

}  // namespace

Contender Lfu(std::string name, WordOptions options, Call call) {
  auto make = [options = std::move(options),
               call](std::size_t capacity) -> std::unique_ptr<Subject> {
    WordOptions sized = options;
    sized.capacity = capacity;
    sized.hash_seed = kSeed;
    switch (call) {
      case Call::kVisit:
        return std::make_unique<SubjectOf<Words<Call::kVisit>>>(sized);
      case Call::kGetOrLoad:
        return std::make_unique<SubjectOf<Words<Call::kGetOrLoad>>>(sized);
      case Call::kGetMany:
        return std::make_unique<Batches>(sized);
      case Call::kGet:
        break;
    }
    return std::make_unique<SubjectOf<Words<Call::kGet>>>(sized);
  };
  return {std::move(name), Contender::Role::kOurs, std::move(make)};
}

Contender LfuOfStrings() {
  return {"lfu", Contender::Role::kOurs,
          [](std::size_t capacity) { return std::make_unique<SubjectOf<Strings>>(capacity); }};
}

}  // namespace lfu::bench
