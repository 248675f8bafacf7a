#ifndef LFU_SRC_REDIS_REPLY_H_
#define LFU_SRC_REDIS_REPLY_H_

#include <hiredis/hiredis.h>

#include <memory>
#include <span>
#include <string_view>

#include "absl/status/status.h"

namespace lfu::redis::internal {

struct FreeReply {
  void operator()(redisReply* reply) const { freeReplyObject(reply); }
};
using Reply = std::unique_ptr<redisReply, FreeReply>;

inline bool IsError(const redisReply& reply) { return reply.type == REDIS_REPLY_ERROR; }
inline bool IsNil(const redisReply& reply) { return reply.type == REDIS_REPLY_NIL; }
inline bool IsString(const redisReply& reply) { return reply.type == REDIS_REPLY_STRING; }

// These are empty for a reply of another type.
inline std::string_view Text(const redisReply& reply) { return {reply.str, reply.len}; }
inline std::span<redisReply* const> Elements(const redisReply& reply) {
  return {reply.element, reply.elements};
}

// OK unless the reply is an error. Those that pass by themselves are Unavailable.
absl::Status ToStatus(const redisReply& reply);

// The same code, with `context` and a colon before the message.
absl::Status Explain(std::string_view context, const absl::Status& status);

}  // namespace lfu::redis::internal

#endif  // LFU_SRC_REDIS_REPLY_H_
