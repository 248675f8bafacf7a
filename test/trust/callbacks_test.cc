// Callbacks and destructors that call the cache or throw, on every path by which an entry leaves.

#include <gtest/gtest.h>

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "lfu/cache.h"
#include "test/support/harness.h"

namespace lfu::test {
namespace {

using std::chrono::seconds;

// Its deleter stands for a value's destructor.
using Value = std::shared_ptr<const int>;

constexpr int kRoom = 8;

class CallbackTest : public LayoutTest {
 protected:
  struct Exit {
    const char* name;
    std::function<void()> take;
  };

  // Starts again with a full cache of keys 0 to 7. A value is its own weight.
  void Refill(bool weighted) {
    on_removal = on_destroy = [] {};
    Options<int, Value> options = InLayout<int, Value>({.capacity = kRoom});
    if (weighted) options.weigher = [](int, const Value& v) { return static_cast<unsigned>(*v); };
    options.on_removal = [this](int, const Value&, RemovalCause) {
      ++notices;
      on_removal();
    };
    options.clock = clock_.Reader();
    options.refresh_after_write = seconds(1);
    cache.emplace(options);
    for (int key = 0; key < kRoom; ++key) cache->Put(key, Make(1), seconds(10));
    notices = destroyed = 0;
  }

  void TearDown() override {
    on_destroy = [] {};
  }

  std::vector<Exit> Exits() {
    const auto expire = [this] { clock_.Advance(seconds(10)); };
    const auto load = [this](int) { return Make(5); };
    const auto compute = [this](const Value*) { return std::optional(Make(5)); };
    return {
        {"eviction", [this] { cache->Put(100, Make(5)); }},
        {"replacement", [this] { cache->Put(1, Make(1)); }},
        {"growth", [this] { cache->Put(1, Make(kRoom)); }},
        {"refusal", [this] { cache->Put(1, Make(kRoom + 1)); }},
        {"no time to live", [this] { cache->Put(1, Make(1), {}); }},
        {"PutIfAbsent", [this] { cache->PutIfAbsent(100, Make(5)); }},
        {"Compute", [=, this] { cache->Compute(1, compute); }},
        {"removing Compute",
         [this] { cache->Compute(1, [](const Value*) { return std::optional<Value>(); }); }},
        {"load", [=, this] { cache->GetOrLoad(100, load).IgnoreError(); }},
        {"refresh",
         [=, this] {
           clock_.Advance(seconds(1));
           cache->GetOrLoad(1, load).IgnoreError();
         }},
        {"Remove", [this] { cache->Remove(1); }},
        {"RemoveIf", [this] { cache->RemoveIf([](int, const Value&) { return true; }); }},
        {"Clear", [this] { cache->Clear(); }},
        {"Resize", [this] { cache->Resize(2).IgnoreError(); }},
        {"expiry in Get", [=, this] { expire(), cache->Get(1); }},
        {"expiry in Put", [=, this] { expire(), cache->Put(1, Make(1)); }},
        {"expiry in Remove", [=, this] { expire(), cache->Remove(1); }},
        {"expiry in CleanUp", [=, this] { expire(), cache->CleanUp(); }},
    };
  }

  // Takes every shard's lock, and the broker's turn.
  void UseEveryLock() {
    EXPECT_LE(cache->Stats().size, kRoom);
    EXPECT_TRUE(cache->Resize(cache->Cap()).ok());
  }

  std::function<void()> on_removal;
  std::function<void()> on_destroy;
  int notices = 0;
  int destroyed = 0;

 private:
  Value Make(int weight) {
    return {new int(weight), [this](const int* value) {
              delete value;
              ++destroyed;
              on_destroy();
            }};
  }

  FakeClock clock_;

 protected:
  std::optional<Cache<int, Value>> cache;  // Last, since its values' deleters use the rest.
};

TEST_P(CallbackTest, ACallbackOrADestructorMayUseTheCacheHoweverTheEntryLeft) {
  for (const bool weighted : {false, true}) {
    for (const Exit& exit : Exits()) {
      SCOPED_TRACE(exit.name);
      Refill(weighted);
      on_removal = on_destroy = [this] { UseEveryLock(); };
      exit.take();
      EXPECT_GT(notices, 0);
      EXPECT_EQ(notices, destroyed);
      EXPECT_TRUE(IsConsistent(*cache));
    }
  }
}

TEST_P(CallbackTest, ACallbackThatThrowsHidesNoLaterOneAndTheFirstExceptionPropagates) {
  for (const bool weighted : {false, true}) {
    for (const Exit& exit : Exits()) {
      SCOPED_TRACE(exit.name);
      Refill(weighted);
      on_removal = [this] { throw std::runtime_error(std::to_string(notices)); };
      std::string thrown;
      try {
        exit.take();
      } catch (const std::runtime_error& error) {
        thrown = error.what();
      }
      EXPECT_EQ(thrown, "1");
      EXPECT_EQ(notices, destroyed);
      EXPECT_TRUE(IsConsistent(*cache));
    }
  }
}

LFU_OVER_ALL_LAYOUTS(CallbackTest);

}  // namespace
}  // namespace lfu::test
