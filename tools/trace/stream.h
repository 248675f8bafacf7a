// The bytes of a trace: read a block at a time.

#ifndef LFU_TOOLS_TRACE_STREAM_H_
#define LFU_TOOLS_TRACE_STREAM_H_

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>

#include "absl/status/status.h"

namespace lfu::trace {

inline constexpr std::size_t kBlockBytes = std::size_t{64} * 1024;
inline constexpr std::size_t kSniffBytes = 512;  // Enough to tell a container or an encoding.

// A stream that fails seems to end, so check status() before trusting the end.
class Stream {
 public:
  Stream() = default;
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  virtual ~Stream() = default;

  // Returns the next bytes: `at_least` of them or more, unless the stream ends first. They stay
  // valid until the next Peek.
  std::string_view Peek(std::size_t at_least = 1) {
    if (buffer_.size() - consumed_ < at_least) Refill(at_least);
    return std::string_view{buffer_}.substr(consumed_);
  }

  // Requires that the last Peek returned this many bytes.
  void Consume(std::size_t count) { consumed_ += count; }

  const absl::Status& status() const { return status_; }

 private:
  // Appends at least one byte to `out`, or none at the end.
  virtual absl::Status Produce(std::string& out) = 0;

  void Refill(std::size_t at_least);

  std::string buffer_;
  std::size_t consumed_ = 0;
  bool ended_ = false;
  absl::Status status_;
};

// Opens `path`, or standard input for "-".
std::unique_ptr<Stream> OpenFile(const std::string& path);

// A stream with no bytes and this status.
std::unique_ptr<Stream> Failure(absl::Status status);

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_STREAM_H_
