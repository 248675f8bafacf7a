#ifndef LFU_TOOLS_STRESS_FLAGS_H_
#define LFU_TOOLS_STRESS_FLAGS_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "lfu/options.h"

namespace lfu::stress {

// The calls that a worker makes. Those up to kRemove take a key.
enum class Call {
  kGet,
  kVisit,
  kGetMany,
  kGetOrLoad,
  kWaitAtMost,
  kGetOrLoadMany,
  kGetOrLoadAsync,
  kRefresh,
  kPeek,
  kContains,
  kGetFreq,
  kTimeToLive,
  kSetTimeToLive,
  kPut,
  kPutTtl,
  kPutKeepTtl,
  kPutIfAbsent,
  kPutIfAbsentFor,
  kCompute,
  kComputeTtl,
  kRemove,
  kRemoveIf,
  kRemoveKeysIf,
  kClear,
  kCleanUp,
  kResize,
  kKeys,
  kValues,
  kItems,
  kForEach,
  kHottest,
  kStats,
  kMetrics,
  kLen,
};

inline constexpr std::size_t kCalls = static_cast<std::size_t>(Call::kLen) + 1;

// The name of a call in --mix and in the summary.
const char* CallName(Call call);

struct Flags {
  bool expires() const {
    return expire_after_write + expire_after_access + refresh_after_write + expire_after !=
           Duration::zero();
  }

  std::string help;     // If set, print it and do nothing else.
  std::string command;  // Repeats this run.

  std::size_t threads = 8;
  Duration duration{};
  Duration hang_timeout{};
  std::uint64_t seed = 0;

  std::size_t keys = 4000;
  double skew = 0.9;
  std::array<double, kCalls> mix{};  // Each call's share. At least one is positive.
  bool word_values = true;
  bool large_values = true;

  std::size_t capacity = 1000;
  std::size_t shards = 4;
  Policy policy = Policy::kLfu;
  std::size_t max_weight = 1;  // 1 is no weigher.
  Duration expire_after_write{};
  Duration expire_after_access{};
  Duration refresh_after_write{};
  Duration expire_after{};  // The longest lifetime that a value gives itself. 0 is off.
  double expiry_jitter = 0;
};

// An error's message is one line.
absl::StatusOr<Flags> ParseFlags(int argc, const char* const* argv);

}  // namespace lfu::stress

#endif  // LFU_TOOLS_STRESS_FLAGS_H_
