// What Redis's MONITOR prints: 1700000000.000120 [0 192.0.2.1:50000] "SET" "key" "value"

#include <cstddef>
#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "tools/trace/fields.h"
#include "tools/trace/formats/catalog.h"
#include "tools/trace/formats/operations.h"

namespace lfu::trace {
namespace {

// EXISTS, TTL and the like fetch no value, so a miss in them would fill nothing.
constexpr Operations kCommands = {
    .reads =
        "GET MGET GETEX GETSET GETDEL GETRANGE GETBIT HGET HMGET HGETALL HKEYS HVALS LRANGE LINDEX "
        "SMEMBERS SISMEMBER SMISMEMBER ZRANGE ZREVRANGE ZRANGEBYSCORE ZREVRANGEBYSCORE ZSCORE "
        "ZMSCORE ZRANK ZREVRANK JSON.GET",
    .writes =
        "SET SETEX PSETEX SETNX MSET MSETNX APPEND SETRANGE SETBIT INCR INCRBY INCRBYFLOAT DECR "
        "DECRBY HSET HMSET HSETNX HINCRBY HINCRBYFLOAT LPUSH RPUSH LSET SADD ZADD ZINCRBY JSON.SET",
    .deletes = "DEL UNLINK"};

// These change a part of a value, so their arguments do not tell its size.
constexpr std::string_view kPartialWrites =
    "APPEND SETRANGE SETBIT HSET HMSET HSETNX HINCRBY HINCRBYFLOAT LPUSH RPUSH LSET SADD ZADD "
    "ZINCRBY JSON.SET INCR INCRBY INCRBYFLOAT DECR DECRBY";

struct Argument {
  std::string_view text;  // Still escaped, since each string has only one spelling.
  std::size_t bytes = 0;
};

// Returns false unless `text` is nothing but quoted strings.
bool SplitArguments(std::string_view text, std::vector<Argument>& arguments) {
  arguments.clear();
  while (text.starts_with('"')) {
    std::size_t end = 1;
    std::size_t bytes = 0;
    for (; end < text.size() && text[end] != '"'; ++bytes) {
      const bool hex = text.substr(end).starts_with("\\x");
      end += (text[end] == '\\' ? 2U : 1U) + (hex ? 2U : 0U);
    }
    if (end >= text.size()) return false;
    arguments.push_back({text.substr(1, end - 1), bytes});
    text = Trim(text.substr(end + 1));
  }
  return text.empty() && !arguments.empty();
}

class RedisParser final : public Parser {
 public:
  absl::StatusOr<bool> Parse(std::string_view line, Entry& entry) override {
    line = Trim(line);
    if (line.starts_with('+')) line.remove_prefix(1);  // As on the wire.
    if (line == "OK") return entry.is_header = entry.doubtful = true;
    const std::size_t open = line.find(" [");
    const std::size_t close = line.find("] \"", open);
    if (close == kNotFound || line.find_first_not_of("0123456789.") != open) return false;
    database_ = line.substr(open + 2, line.find(' ', open + 2) - (open + 2));
    if (!IsDigits(database_) || !SplitArguments(line.substr(close + 2), arguments_)) return false;

    const std::string command = absl::AsciiStrToUpper(std::string(arguments_[0].text));
    const std::optional<Op> op = kCommands.Find(command);
    if (!op) {
      entry.Omit(Omission::kCommand, command);
      return true;
    }
    if (arguments_.size() < 2) return false;
    AddAccesses(command, *op, entry);
    return true;
  }

 private:
  void AddAccesses(const std::string& command, Op op, Entry& entry) const {
    const std::size_t count = arguments_.size();
    if (op == Op::kDelete || command == "MGET") {
      for (std::size_t i = 1; i < count; ++i) entry.accesses.push_back(Touch(i, op));
    } else if (command.starts_with("MSET")) {
      for (std::size_t i = 1; i < count; i += 2) entry.accesses.push_back(Store(i, i + 1));
    } else if (op == Op::kRead || IsListed(kPartialWrites, command)) {
      entry.accesses.push_back(Touch(1, op));
    } else {
      entry.accesses.push_back(Store(1, command.ends_with("SETEX") ? 3 : 2));
    }
    if (command == "GETSET") entry.accesses.push_back(Store(1, 2));
    if (command == "GETDEL") entry.accesses.push_back(Touch(1, Op::kDelete));
  }

  // Each database has keys of its own.
  Access Touch(std::size_t key, Op op) const {
    return {std::string(database_).append(" ").append(arguments_[key].text), kUnknownSize, op};
  }

  Access Store(std::size_t key, std::size_t value) const {
    Access access = Touch(key, Op::kWrite);
    if (value < arguments_.size()) {
      access.size = KeyValueSize(Op::kWrite, arguments_[key].bytes, arguments_[value].bytes);
    }
    return access;
  }

  std::string_view database_;
  std::vector<Argument> arguments_;
};

}  // namespace

std::unique_ptr<Parser> MakeRedisParser(const ReadOptions&, const std::vector<Line>&) {
  return std::make_unique<RedisParser>();
}

}  // namespace lfu::trace
