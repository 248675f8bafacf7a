#ifndef LFU_TOOLS_TRACE_TRACE_BUILDER_H_
#define LFU_TOOLS_TRACE_TRACE_BUILDER_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "tools/trace/message.h"
#include "tools/trace/trace.h"

namespace lfu::trace {

// Appends requests to a Trace, so that each key's bytes are held once, and only while reading.
class TraceBuilder {
 public:
  TraceBuilder(const ReadOptions& options, Trace& trace) : options_(options), trace_(trace) {}

  bool sized() const { return sized_; }

  // Ignores `size` unless the options ask for sizes.
  absl::Status Add(std::string_view key, std::uint64_t size) {
    if (trace_.keys.size() == kMaxRequests) return Error("over ", kMaxRequests, " requests");
    const auto [found, is_new] = numbers_.try_emplace(absl::string_view(key.data(), key.size()),
                                                      static_cast<std::uint32_t>(numbers_.size()));
    trace_.keys.push_back(found->second);
    trace_.distinct_keys = numbers_.size();
    if (trace_.keys.size() % kProgressInterval == 0 && options_.progress) {
      options_.progress(trace_.keys.size());
    }
    return sized_ ? AddSize(size, is_new) : absl::OkStatus();
  }

  void Note(std::string note) { trace_.notes.push_back(std::move(note)); }

 private:
  static constexpr std::size_t kProgressInterval = std::size_t{1} << 19;
  static constexpr std::uint64_t kMaxTotalBytes = std::uint64_t{1} << 62;

  absl::Status AddSize(std::uint64_t size, bool is_new) {
    if (size > kMaxTotalBytes - trace_.total_bytes) {
      return Error("the sizes add up to over 2^62 bytes; check --size-column");
    }
    trace_.sizes.push_back(size);
    trace_.total_bytes += size;
    if (is_new) trace_.distinct_bytes += size;
    return absl::OkStatus();
  }

  const ReadOptions& options_;
  const bool sized_ = options_.Sized();
  Trace& trace_;
  absl::flat_hash_map<std::string, std::uint32_t> numbers_;
};

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_TRACE_BUILDER_H_
