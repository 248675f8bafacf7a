// The calls of a random sequence.

#ifndef LFU_TEST_MODEL_CALLS_H_
#define LFU_TEST_MODEL_CALLS_H_

#include <array>
#include <cstdint>
#include <ostream>

namespace lfu::test {

enum class Method {
  kPut,
  kPutWithTtl,
  kPutIfAbsent,
  kCompute,
  kTimeToLive,
  kSetTimeToLive,
  kRemove,
  kRemoveIf,
  kRemoveKeysIf,
  kClear,
  kCleanUp,
  kResize,
  kGet,
  kVisit,
  kGetMany,
  kGetOrLoad,
  kGetOrLoadMany,
  kStart,
  kFinish,
  kCancel,
  kPeek,
  kGetFreq,
  kList,
  kHottest,
  kStats,
  kWait,
};

struct MethodInfo {
  Method method;
  const char* name;
  std::uint32_t share;  // Of the calls. Those that empty the cache or drain its logs are rare.
};

inline constexpr std::array<MethodInfo, 26> kMethods = {{
    {Method::kPut, "Put", 90},
    {Method::kPutWithTtl, "PutWithTtl", 30},
    {Method::kPutIfAbsent, "PutIfAbsent", 15},
    {Method::kCompute, "Compute", 20},
    {Method::kTimeToLive, "TimeToLive", 10},
    {Method::kSetTimeToLive, "SetTimeToLive", 10},
    {Method::kRemove, "Remove", 10},
    {Method::kRemoveIf, "RemoveIf", 2},
    {Method::kRemoveKeysIf, "RemoveKeysIf", 3},
    {Method::kClear, "Clear", 1},
    {Method::kCleanUp, "CleanUp", 3},
    {Method::kResize, "Resize", 4},
    {Method::kGet, "Get", 60},
    {Method::kVisit, "Visit", 15},
    {Method::kGetMany, "GetMany", 5},
    {Method::kGetOrLoad, "GetOrLoad", 50},
    {Method::kGetOrLoadMany, "GetOrLoadMany", 10},
    {Method::kStart, "Start", 45},
    {Method::kFinish, "Finish", 20},
    {Method::kCancel, "Cancel", 4},
    {Method::kPeek, "Peek", 10},
    {Method::kGetFreq, "GetFreq", 5},
    {Method::kList, "List", 3},
    {Method::kHottest, "Hottest", 3},
    {Method::kStats, "Stats", 3},
    {Method::kWait, "Wait", 30},
}};

// Each method reads `key` and `choice` modulo what it needs, so any list of calls is valid, and
// so is any part of one that shrinking leaves.
struct Call {
  const MethodInfo* info;
  int key;
  int choice;
};

inline std::ostream& operator<<(std::ostream& out, const Call& call) {
  return out << call.info->name << "(" << call.key << ", " << call.choice << ")";
}

inline Call MakeCall(std::uint64_t bits) {
  std::uint32_t shares = 0;
  for (const MethodInfo& info : kMethods) shares += info.share;
  std::uint64_t point = (bits >> 32) % shares;
  const MethodInfo* info = kMethods.data();
  for (; point >= info->share; ++info) point -= info->share;
  return {info, static_cast<int>(bits % 1024), static_cast<int>((bits >> 16) % 1024)};
}

}  // namespace lfu::test

#endif  // LFU_TEST_MODEL_CALLS_H_
