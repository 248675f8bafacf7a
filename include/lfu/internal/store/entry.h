#ifndef LFU_INTERNAL_STORE_ENTRY_H_
#define LFU_INTERNAL_STORE_ENTRY_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <new>
#include <string>
#include <type_traits>
#include <utility>

#include "lfu/internal/base/port.h"
#include "lfu/internal/store/text_key.h"

namespace lfu::internal {

// Like assignment, for types that may have none.
template <class T>
LFU_INLINE inline void Overwrite(T& target, T& source) noexcept {
  // Spelt out, since GCC would not inline destroy_at and construct_at.
  target.~T();
  ::new (static_cast<void*>(std::addressof(target))) T(std::move(source));
}

// Whether a value is a plain machine word, which can be replaced while readers are in the shard.
template <class V>
constexpr bool IsWord() {
#if defined(__cpp_lib_atomic_ref)
  if constexpr (std::is_scalar_v<V> && sizeof(V) <= sizeof(void*)) {
    return std::atomic_ref<V>::is_always_lock_free &&
           std::atomic_ref<V>::required_alignment <= alignof(V);
  }
#endif
  return false;
}

template <class V>
inline constexpr bool kIsSharedPtr = false;
template <class T>
inline constexpr bool kIsSharedPtr<std::shared_ptr<T>> = true;

// A key and its value. Unless the key is an integer the hash is kept too, so that removing or
// moving an entry calls no code of the user's that could throw.
template <class Keys, class V>
class Entry {
  struct Nothing {
    Nothing() = default;
    explicit Nothing(std::uint32_t /*hash*/) {}
  };

 public:
  using Key = typename Keys::Key;
  using Value = V;

  // Where a key that is stored in another form is spelt out for the user's code.
  using Scratch = std::conditional_t<Keys::kText, std::string, Nothing>;

  template <class KeyArg, class ValueArg>
  LFU_INLINE Entry(KeyArg&& key, ValueArg&& value, std::uint32_t hash) requires(!Keys::kText)
      : key_(std::forward<KeyArg>(key)), value_(std::forward<ValueArg>(value)), hash_(hash) {}
  template <class KeyArg, class ValueArg>
  LFU_INLINE Entry(KeyArg&& key, ValueArg&& value, std::uint32_t hash) requires(Keys::kText)
      : key_(std::forward<KeyArg>(key), hash), value_(std::forward<ValueArg>(value)) {}
  LFU_INLINE Entry(Entry&& other) noexcept
      : key_(std::move(other.key_)), value_(std::move(other.value_)), hash_(other.hash_) {}
  Entry& operator=(Entry&&) = delete;
  LFU_INLINE ~Entry() = default;

  // After this, key(scratch) cannot throw.
  static void Prepare([[maybe_unused]] Scratch& scratch) {
    if constexpr (Keys::kText) scratch.reserve(TextKey::kInPlace);
  }

  // Valid until the entry or `scratch` changes.
  const Key& key([[maybe_unused]] Scratch& scratch) const {
    if constexpr (Keys::kText) {
      return key_.AsString(scratch);
    } else {
      return key_;
    }
  }

  // The key, as a lookup takes it. A Key can be built from it.
  decltype(auto) probe() const {
    if constexpr (Keys::kText) {
      return key_.view();
    } else {
      return (key_);
    }
  }

  template <class P>
  LFU_INLINE bool Matches([[maybe_unused]] const Keys& keys, const P& probe) const {
    if constexpr (Keys::kText) {
      return key_.Equals(probe);
    } else {
      return keys.Equal(key_, probe);
    }
  }

  LFU_INLINE std::uint32_t Hash([[maybe_unused]] const Keys& keys) const noexcept {
    if constexpr (Keys::kInteger) {
      return keys.HashOf(key_).local;
    } else if constexpr (Keys::kText) {
      return key_.hash();
    } else {
      return hash_;
    }
  }

  // For whoever has the entry to itself.
  V& value() { return value_; }
  const V& value() const { return value_; }

  // The value, for a reader: a reference, or a copy if it is a word.
  LFU_INLINE decltype(auto) Read() const {
    if constexpr (IsWord<V>()) {
      return Word().load();
    } else {
      return (value_);
    }
  }

  // Starts to fetch the count that destroying a std::shared_ptr will change, on the guess that
  // std::make_shared put it just before the object.
  LFU_INLINE void PrefetchForDestruction() const {
    if constexpr (kIsSharedPtr<V>) {
      const auto object = reinterpret_cast<std::uintptr_t>(value_.get());
      // NOLINTNEXTLINE(performance-no-int-to-ptr): the address need not be valid.
      PrefetchToWrite(reinterpret_cast<const void*>(object - 1));
    }
  }

  auto Word() const requires(IsWord<V>()) {
#if defined(__cpp_lib_atomic_ref)
    return std::atomic_ref<V>(const_cast<V&>(value_));
#endif
  }

  // Trades places with an entry whose key is equal. The keys go too if they can differ, since one
  // may point into its value.
  LFU_INLINE void Trade(Entry& other) noexcept {
    if constexpr (!Keys::kExact) Swap(key_, other.key_);
    Swap(value_, other.value_);
  }

 private:
  template <class T>
  static void Swap(T& a, T& b) noexcept {
    T was_a(std::move(a));
    Overwrite(a, b);
    Overwrite(b, was_a);
  }

  std::conditional_t<Keys::kText, TextKey, Key> key_;
  V value_;
  [[no_unique_address]] std::conditional_t<Keys::kInteger || Keys::kText, Nothing, std::uint32_t>
      hash_;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_ENTRY_H_
