#ifndef LFU_INTERNAL_STORE_ENTRY_H_
#define LFU_INTERNAL_STORE_ENTRY_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <type_traits>
#include <utility>

namespace lfu::internal {

// Like assignment, for types that may have none.
template <class T>
void Overwrite(T& target, T& source) noexcept {
  std::destroy_at(std::addressof(target));
  std::construct_at(std::addressof(target), std::move(source));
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

// A key and its value. Unless the key is an integer the hash is kept too, so that removing or
// moving an entry calls no code of the user's that could throw.
template <class Keys, class V>
struct Entry {
  using K = typename Keys::Key;

  template <class KeyArg, class ValueArg>
  Entry(KeyArg&& k, ValueArg&& v, std::uint32_t h)
      : key(std::forward<KeyArg>(k)), value(std::forward<ValueArg>(v)), hash(h) {}
  Entry(Entry&& other) noexcept
      : key(std::move(other.key)), value(std::move(other.value)), hash(other.hash) {}
  Entry& operator=(Entry&&) = delete;

  std::uint32_t Hash([[maybe_unused]] const Keys& keys) const noexcept {
    if constexpr (Keys::kInteger) {
      return keys.HashOf(key).local;
    } else {
      return hash;
    }
  }

  // The value, for a reader: a reference, or a copy if it is a word.
  decltype(auto) Read() {
    if constexpr (IsWord<V>()) {
      return Word().load();
    } else {
      return std::as_const(value);
    }
  }

  auto Word() requires(IsWord<V>()) {
#if defined(__cpp_lib_atomic_ref)
    return std::atomic_ref<V>(value);
#endif
  }

  void SwapValues(Entry& other) noexcept {
    V mine(std::move(value));
    Overwrite(value, other.value);
    Overwrite(other.value, mine);
  }

  struct Unstored {
    explicit Unstored(std::uint32_t /*hash*/) {}
  };

  K key;
  V value;
  [[no_unique_address]] std::conditional_t<Keys::kInteger, Unstored, std::uint32_t> hash;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_ENTRY_H_
