// A cache under test, behind an interface that costs one virtual call for a batch of calls.

#ifndef LFU_BENCH_SUBJECT_H_
#define LFU_BENCH_SUBJECT_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <utility>

namespace lfu::bench {

// Draws the keys, and seeds the hash of our caches.
inline constexpr std::uint64_t kSeed = 1;

// Names a key. Each subject turns it into a key of its own type.
using KeyId = std::uint32_t;

// What to do with each key.
enum class Mix {
  kRead,      // Get.
  kMixed,     // Get, but every fourth call replaces the value.
  kGetOrPut,  // Get, and put on a miss.
  kPut,       // Put a key that is taken to be new.
  kPutGet,    // Put, then get.
};

struct Tally {
  std::uint64_t lookups = 0;
  std::uint64_t hits = 0;
};

class Subject {
 public:
  virtual ~Subject() = default;
  virtual Tally Run(Mix mix, std::span<const KeyId> keys) = 0;
};

// Puts the keys from 0 to `count` - 1.
inline void Fill(Subject& subject, std::size_t count) {
  for (KeyId key = 0; key < count; ++key) subject.Run(Mix::kPut, {&key, 1});
}

// Makes a Subject of a class with `bool Get(KeyId)`, `Insert(KeyId)` and `Replace(KeyId)`.
template <class Cache>
class SubjectOf final : public Subject {
 public:
  template <class... Args>
  explicit SubjectOf(Args&&... args) : cache_(std::forward<Args>(args)...) {}

  Tally Run(Mix mix, std::span<const KeyId> keys) override {
    Tally tally;
    for (std::size_t i = 0; i < keys.size(); ++i) {
      const KeyId key = keys[i];
      if (mix == Mix::kMixed && i % 4 == 3) {
        cache_.Replace(key);
        continue;
      }
      if (mix == Mix::kPut || mix == Mix::kPutGet) cache_.Insert(key);
      if (mix == Mix::kPut) continue;
      const bool hit = cache_.Get(key);
      ++tally.lookups;
      tally.hits += hit ? 1 : 0;
      if (mix == Mix::kGetOrPut && !hit) cache_.Insert(key);
    }
    return tally;
  }

 private:
  Cache cache_;
};

struct Contender {
  enum class Role { kOurs, kPeer, kLimit };

  std::string name;
  Role role;
  std::function<std::unique_ptr<Subject>(std::size_t capacity)> make;
  int departed_threads = 0;  // So many use the cache, and end, before a race.
};

}  // namespace lfu::bench

#endif  // LFU_BENCH_SUBJECT_H_
