#ifndef LFU_INTERNAL_STORE_KEY_OPS_H_
#define LFU_INTERNAL_STORE_KEY_OPS_H_

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/hash/hash.h"
#include "lfu/internal/base/hash.h"
#include "lfu/internal/base/port.h"

namespace lfu::internal {

// Reads a map's arguments without instantiating it, which would fail for a key that only the
// user's own Hash and Eq can take.
template <class Map>
struct MapArguments;
template <class K, class V, class H, class E, class Allocator>
struct MapArguments<absl::flat_hash_map<K, V, H, E, Allocator>> {
  using Hash = H;
  using Eq = E;
};

// Abseil's own defaults, so that Items() returns a plain absl::flat_hash_map<K, V>.
template <class K>
using DefaultHash = typename MapArguments<absl::flat_hash_map<K, int>>::Hash;
template <class K>
using DefaultEq = typename MapArguments<absl::flat_hash_map<K, int>>::Eq;

template <class T, class... Choices>
concept OneOf = (std::same_as<T, Choices> || ...);

template <class T>
concept Transparent = requires {
  typename T::is_transparent;
};

template <class T>
concept HasEquals = requires(const T& key) {
  key == key;  // NOLINT(misc-redundant-expression)
};

// A key's hash, in two independent halves.
struct KeyHash {
  std::uint32_t route;  // Picks the shard.
  std::uint32_t local;  // Used within it.
};

// Hashes and compares keys, and whatever stands in for them in a lookup: a probe.
template <class K, class Hash, class Eq>
class KeyOps {
  // Debian's absl::string_view is not std::string_view, so Abseil's defaults for std::string do
  // not take the latter. This and kText put that right.
  static constexpr bool kTextEq = std::same_as<K, std::string> && std::same_as<Eq, DefaultEq<K>>;

  static constexpr bool kStockEq = OneOf<Eq, DefaultEq<K>, std::equal_to<K>, std::equal_to<>>;

  static constexpr bool kTransparent =
      Transparent<Hash> && Transparent<Eq> && !std::same_as<Hash, DefaultHash<K>>;

  template <class Q>
  static constexpr bool kIsText = std::convertible_to<const Q&, std::string_view>;

  template <class Q>
  static constexpr bool kStandsIn = kTransparent&& std::invocable<const Hash&, const Q&> &&
                                    ((kTextEq && kIsText<Q>) ||
                                     std::predicate<const Eq&, const K&, const Q&>);

 public:
  using Key = K;

  // Cache refuses a key without these. They spare its user the errors that would follow.
  static constexpr bool kCanHash = std::is_invocable_v<const Hash&, const K&>;
  static constexpr bool kCanCompare = !std::same_as<Eq, std::equal_to<K>> || HasEquals<K>;

  // Strings under the stock hash are hashed here, and stored as a TextKey.
  static constexpr bool kText = kTextEq && std::same_as<Hash, DefaultHash<K>>;

  // Integers under a stock hash skip it: the mixing that every hash gets is all that they need.
  // That is also cheap enough to repeat, so their entries do not store it.
  static constexpr bool kInteger = std::integral<K> && sizeof(K) <= sizeof(std::uint64_t) &&
                                   OneOf<Hash, DefaultHash<K>, std::hash<K>>;

  // Whether a key equals itself, and nothing that could be told from it.
  static constexpr bool kExact =
      kStockEq && (std::integral<K> || std::is_pointer_v<K> || std::same_as<K, std::string>);

  // Whether a lookup can use a Q as it is.
  template <class Q>
  static constexpr bool kTakes = std::same_as<Q, K> || (kText && kIsText<Q>) || kStandsIn<Q>;

  template <class Q>
  static constexpr bool kAccepts = kTakes<Q> || std::convertible_to<const Q&, K>;

  KeyOps(Hash hash, Eq eq, std::uint64_t seed)
      : seeded_(seed), hash_(std::move(hash)), eq_(std::move(eq)) {}

  const Hash& hash() const { return hash_; }
  const Eq& eq() const { return eq_; }

  // Returns `key` in the form that HashOf and Equal take, building a K only if it must.
  template <class Q>
  LFU_INLINE static decltype(auto) Probe(const Q& key) {
    if constexpr (kText && kIsText<Q>) {
      return static_cast<std::string_view>(key);
    } else if constexpr (kTakes<Q>) {
      return key;
    } else {
      return static_cast<K>(key);
    }
  }

  template <class P>
  LFU_INLINE KeyHash HashOf(const P& probe) const {
    std::uint64_t mixed = 0;
    if constexpr (kInteger) {
      // NOLINTNEXTLINE(bugprone-signed-char-misuse)
      mixed = seeded_.OfWord(static_cast<std::uint64_t>(probe));
    } else if constexpr (kText) {
      mixed = seeded_.OfText(probe);
    } else if constexpr (kTransparent) {
      mixed = seeded_.OfWord(hash_(probe));
    } else {
      mixed = seeded_.OfWord(pinned_hash_(hash_, probe));
    }
    return {static_cast<std::uint32_t>(mixed >> 32), static_cast<std::uint32_t>(mixed)};
  }

  template <class P>
  LFU_INLINE bool Equal(const K& key, const P& probe) const {
    if constexpr (kTextEq && kIsText<P>) {
      return static_cast<std::string_view>(key) == static_cast<std::string_view>(probe);
    } else if constexpr (kCanCompare) {
      return eq_(key, probe);
    } else {
      return false;
    }
  }

 private:
  static std::uint64_t CallHash([[maybe_unused]] const Hash& hash, [[maybe_unused]] const K& key) {
    if constexpr (kCanHash) return static_cast<std::uint64_t>(hash(key));
    return 0;
  }

  // Each shared object that links Abseil statically seeds absl::Hash differently. Calling through
  // this pointer makes them all use the copy in the one that built the cache.
  std::uint64_t (*const pinned_hash_)(const Hash&, const K&) = &CallHash;
  const SeededHash seeded_;
  const Hash hash_;
  const Eq eq_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_KEY_OPS_H_
