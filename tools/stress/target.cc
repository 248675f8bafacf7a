#include "tools/stress/target.h"

#include <algorithm>
#include <charconv>
#include <string>
#include <type_traits>

#include "lfu/cache.h"
#include "tools/common/test_access.h"
#include "tools/common/translate_options.h"

namespace lfu::stress {
namespace {

struct Words {
  using K = Key;
  using V = Word;

  static K ToKey(Key key) { return key; }
  static Key FromKey(K key) { return key; }
  static V ToValue(Word word) { return word; }
  static Word FromValue(V value) { return value; }
};

struct Large {
  using K = std::string;

  struct V {
    Word word;
    std::vector<Word> copies;
  };

  static constexpr std::size_t kCopies = 8;

  static K ToKey(Key key) { return std::to_string(key); }
  static Key FromKey(const K& text) {
    Key key = ~Key{0};
    std::from_chars(text.data(), text.data() + text.size(), key);
    return key;
  }
  static V ToValue(Word word) { return {word, std::vector<Word>(kCopies, word)}; }
  static Word FromValue(const V& value) {
    const bool whole = std::count(value.copies.begin(), value.copies.end(), value.word) == kCopies;
    return whole ? value.word : kTorn;
  }
};

template <class Codec>
class TargetOf final : public Target, private Codec {
 public:
  explicit TargetOf(const Options<Key, Word>& options)
      : cache_(tools::TranslateOptions<K, V>(options, FromKey, FromValue)) {}

  void Put(Key key, Word word, Lifetime lifetime) override {
    With(lifetime, [&](auto... last) { return cache_.Put(ToKey(key), ToValue(word), last...); });
  }
  bool PutIfAbsent(Key key, Word word, std::optional<Duration> ttl) override {
    return ttl ? cache_.PutIfAbsentFor(ToKey(key), ToValue(word), *ttl)
               : cache_.PutIfAbsent(ToKey(key), ToValue(word));
  }
  std::optional<Word> Compute(Key key,
                              absl::FunctionRef<std::optional<Word>(std::optional<Word>)> f,
                              Lifetime lifetime) override {
    const auto encoded = [&](const V* old) -> std::optional<V> {
      const std::optional<Word> word = old ? f(FromValue(*old)) : f(std::nullopt);
      if (!word) return std::nullopt;
      return ToValue(*word);
    };
    return Decode(
        With(lifetime, [&](auto... last) { return cache_.Compute(ToKey(key), encoded, last...); }));
  }
  bool SetTimeToLive(Key key, Duration ttl) override {
    return cache_.SetTimeToLive(ToKey(key), ttl);
  }
  std::optional<Word> Remove(Key key) override { return Decode(cache_.Remove(ToKey(key))); }
  std::size_t RemoveIf(absl::FunctionRef<bool(Key, Word)> pred) override {
    return cache_.RemoveIf(
        [&](const K& key, const V& value) { return pred(FromKey(key), FromValue(value)); });
  }
  std::size_t RemoveKeysIf(absl::FunctionRef<bool(Key)> pred) override {
    return cache_.RemoveKeysIf([&](const K& key) { return pred(FromKey(key)); });
  }
  void Clear() override { cache_.Clear(); }
  void CleanUp() override { cache_.CleanUp(); }
  absl::Status Resize(std::size_t capacity) override { return cache_.Resize(capacity); }

  std::optional<Word> Get(Key key) override { return Decode(cache_.Get(ToKey(key))); }
  std::optional<Word> Visit(Key key, absl::FunctionRef<void()> meanwhile) override {
    Word word = kTorn;
    const bool found = cache_.Visit(ToKey(key), [&](const V& value) {
      const Word before = FromValue(value);
      meanwhile();
      if (FromValue(value) == before) word = before;
    });
    if (!found) return std::nullopt;
    return word;
  }
  std::vector<std::optional<Word>> GetMany(std::span<const Key> keys) override {
    return Map(cache_.GetMany(Map(keys, ToKey)), Decode);
  }
  std::optional<Word> Peek(Key key) override { return Decode(cache_.Peek(ToKey(key))); }
  bool Contains(Key key) override { return cache_.Contains(ToKey(key)); }
  std::uint64_t GetFreq(Key key) override { return cache_.GetFreq(ToKey(key)); }
  std::optional<Duration> TimeToLive(Key key) override { return cache_.TimeToLive(ToKey(key)); }

  absl::StatusOr<Word> GetOrLoad(Key key, Loader load, std::optional<WaitAtMost> wait) override {
    return FromResult(wait ? cache_.GetOrLoad(ToKey(key), Loading(load), *wait)
                           : cache_.GetOrLoad(ToKey(key), Loading(load)));
  }
  absl::StatusOr<Word> GetOrStart(Key key, const Starter& start, WaitAtMost wait) override {
    return FromResult(cache_.GetOrLoad(ToKey(key), Starting(start), wait));
  }
  std::vector<absl::StatusOr<Word>> GetOrLoadMany(std::span<const Key> keys,
                                                  BatchLoader load) override {
    const auto encoded =
        [&](std::span<const K> missing) -> absl::StatusOr<std::vector<std::pair<K, V>>> {
      const absl::StatusOr<Rows> rows = load(Map(missing, FromKey));
      if (!rows.ok()) return rows.status();
      return Map(*rows,
                 [](const auto& row) { return std::pair(ToKey(row.first), ToValue(row.second)); });
    };
    return Map(cache_.GetOrLoadMany(Map(keys, ToKey), encoded), FromResult);
  }
  Ticket GetOrLoadAsync(Key key, const Starter& start, const Done& done) override {
    return cache_.GetOrLoadAsync(
        ToKey(key), Starting(start),
        [done](const absl::StatusOr<V>& result) { done(FromResult(result)); });
  }
  void Refresh(Key key, Loader load) override { cache_.Refresh(ToKey(key), Loading(load)); }
  void StartRefresh(Key key, const Starter& start) override {
    cache_.Refresh(ToKey(key), Starting(start));
  }

  std::size_t Len() override { return cache_.Len(); }
  std::size_t Cap() override { return cache_.Cap(); }
  CacheMetrics Metrics() override { return cache_.Metrics(); }
  CacheStats Stats() override { return cache_.Stats(); }
  std::vector<Key> Keys() override { return Map(cache_.Keys(), FromKey); }
  std::vector<Word> Values() override { return Map(cache_.Values(), FromValue); }
  std::vector<std::pair<Key, Word>> Items() override {
    return Map(cache_.Items(), [](const auto& item) {
      return std::pair(FromKey(item.first), FromValue(item.second));
    });
  }
  void ForEach(absl::FunctionRef<void(Key, Word)> f) override {
    cache_.ForEach([&](const K& key, const V& value) { f(FromKey(key), FromValue(value)); });
  }
  std::vector<std::pair<Key, std::uint64_t>> Hottest(std::size_t n) override {
    return Map(cache_.Hottest(n),
               [](const auto& item) { return std::pair(FromKey(item.first), item.second); });
  }

  bool IsConsistent() override { return internal::TestAccess::IsConsistent(cache_); }

 private:
  using K = typename Codec::K;
  using V = typename Codec::V;
  using Codec::FromKey;
  using Codec::FromValue;
  using Codec::ToKey;
  using Codec::ToValue;

  static std::optional<Word> Decode(const std::optional<V>& value) {
    if (!value) return std::nullopt;
    return FromValue(*value);
  }

  static absl::StatusOr<Word> FromResult(const absl::StatusOr<V>& result) {
    if (!result.ok()) return result.status();
    return FromValue(*result);
  }

  static absl::StatusOr<V> ToResult(const absl::StatusOr<Word>& result) {
    if (!result.ok()) return result.status();
    return ToValue(*result);
  }

  static std::function<absl::StatusOr<V>(const K&)> Loading(Loader load) {
    return [load](const K& /*key*/) { return ToResult(load()); };
  }

  static std::function<void(const K&, Completion<V>)> Starting(const Starter& start) {
    return [start](const K& /*key*/, const Completion<V>& completion) {
      start([completion](const absl::StatusOr<Word>& result) {
        completion.Finish(ToResult(result));
      });
    };
  }

  // Calls `write` with the last argument that `lifetime` stands for.
  template <class F>
  static std::invoke_result_t<F> With(const Lifetime& lifetime, F write) {
    if (lifetime.keep) return write(KeepTtl{lifetime.ttl});
    return lifetime.ttl ? write(*lifetime.ttl) : write();
  }

  static auto Map(const auto& range, auto f) {
    std::vector<decltype(f(*range.begin()))> mapped;
    mapped.reserve(range.size());
    for (const auto& element : range) mapped.push_back(f(element));
    return mapped;
  }

  Cache<K, V> cache_;
};

}  // namespace

std::unique_ptr<Target> MakeWordTarget(const Options<Key, Word>& options) {
  return std::make_unique<TargetOf<Words>>(options);
}

std::unique_ptr<Target> MakeLargeTarget(const Options<Key, Word>& options) {
  return std::make_unique<TargetOf<Large>>(options);
}

}  // namespace lfu::stress
