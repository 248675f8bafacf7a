#ifndef LFU_TOOLS_TRACE_GZIP_CHECKER_H_
#define LFU_TOOLS_TRACE_GZIP_CHECKER_H_

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace lfu::trace {

// libarchive ignores gzip's checksums and whatever follows the last whole member, so a flipped bit
// or a cut between members would pass for a good trace. This watches both sides of the decoder.
//
// The decoder does not say where a member ends. So the eight bytes before anything that looks like
// a member's start are kept as a possible trailer, and a member ends where one of them matches.
class GzipChecker {
 public:
  static constexpr std::string_view kMagic = "\x1f\x8b\x08";

  void AddInput(std::string_view bytes) {
    tail_ += bytes;
    for (std::size_t at = tail_.find(kMagic, kTrailerBytes); at != std::string::npos;
         at = tail_.find(kMagic, at + 1)) {
      trailers_.push_back(TrailerBefore(at));
    }
    tail_.erase(0, tail_.size() - std::min(tail_.size(), kTrailerBytes + kMagic.size() - 1));
  }

  void AddOutput(std::string_view bytes) {
    while (!bytes.empty()) {
      EndMemberIfMatched();
      std::size_t step = bytes.size();
      for (const Trailer& trailer : trailers_) {
        const std::uint32_t left = trailer.length - member_.length;
        if (left != 0) step = std::min<std::size_t>(step, left);
      }
      Extend(bytes.substr(0, step));
      bytes.remove_prefix(step);
    }
  }

  // Call at the end. True if every member matched its trailer and nothing followed the last.
  bool Finish() {
    EndMemberIfMatched();
    return tail_.size() >= kTrailerBytes && TrailerBefore(tail_.size()) == member_;
  }

 private:
  static constexpr std::size_t kTrailerBytes = 8;
  static constexpr std::array<std::uint32_t, 256> kCrcTable = [] {
    std::array<std::uint32_t, 256> table{};
    for (std::uint32_t byte = 0; byte < table.size(); ++byte) {
      std::uint32_t crc = byte;
      for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ ((crc & 1) * 0xedb88320);
      table[byte] = crc;
    }
    return table;
  }();

  struct Trailer {
    std::uint32_t crc = 0;
    std::uint32_t length = 0;  // Modulo 2^32.
    bool operator==(const Trailer&) const = default;
  };

  Trailer TrailerBefore(std::size_t end) const {
    std::uint64_t bits = 0;
    for (std::size_t i = 1; i <= kTrailerBytes; ++i) {
      bits = bits << 8 | static_cast<unsigned char>(tail_[end - i]);
    }
    return {static_cast<std::uint32_t>(bits), static_cast<std::uint32_t>(bits >> 32)};
  }

  void Extend(std::string_view bytes) {
    std::uint32_t crc = ~member_.crc;
    for (const char byte : bytes) {
      crc = (crc >> 8) ^ kCrcTable[(crc ^ static_cast<unsigned char>(byte)) & 0xff];
    }
    member_ = {~crc, member_.length + static_cast<std::uint32_t>(bytes.size())};
  }

  void EndMemberIfMatched() {
    if (member_ == Trailer{}) return;  // An empty member's trailer says nothing of those before.
    const auto match = std::find(trailers_.begin(), trailers_.end(), member_);
    if (match == trailers_.end()) return;
    trailers_.erase(trailers_.begin(), match + 1);
    member_ = {};
  }

  std::string tail_;  // Enough of the input to see a trailer and magic that straddle two blocks.
  std::vector<Trailer> trailers_;
  Trailer member_;  // What the output since the last member's end calls for.
};

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_GZIP_CHECKER_H_
