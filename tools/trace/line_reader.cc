#include "tools/trace/line_reader.h"

#include <algorithm>
#include <string_view>
#include <utility>

#include "tools/trace/decode.h"
#include "tools/trace/fields.h"
#include "tools/trace/message.h"

namespace lfu::trace {
namespace {

constexpr std::size_t kSampleLines = 500;
constexpr std::size_t kSampleBytes = 4 * kMaxLineBytes;
constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";

// Escape is allowed, since logs carry colour codes.
bool IsText(char byte) {
  return static_cast<unsigned char>(byte) >= ' ' || byte == '\t' || byte == '\x1b';
}

}  // namespace

std::string CutShortNote(const Line& line) {
  return absl::StrCat("skipped line ", line.number, ", the last, as cut short: ", Quote(line.text));
}

LineReader::LineReader(std::unique_ptr<Stream> stream) : stream_(DecodeText(std::move(stream))) {
  std::size_t bytes = 0;
  Line line;
  while (sample_.size() < kSampleLines && bytes < kSampleBytes && ReadNonBlank(line)) {
    bytes += line.text.size();
    sample_.push_back(line);
  }
}

bool LineReader::Next(Line& line) {
  if (replayed_ == sample_.size()) return ReadNonBlank(line);
  line = sample_[replayed_++];
  return true;
}

bool LineReader::ReadNonBlank(Line& line) {
  while (status_.ok() && Read(line)) {
    // On any line, since joining files leaves their marks in the middle.
    if (line.text.starts_with(kByteOrderMark)) line.text.erase(0, kByteOrderMark.size());
    if (!Trim(line.text).empty()) return true;
  }
  return false;
}

bool LineReader::Read(Line& line) {
  line.number = ++lines_read_;
  line.text.clear();
  line.terminated = false;
  for (std::string_view bytes = stream_->Peek(); !bytes.empty(); bytes = stream_->Peek()) {
    const auto length = static_cast<std::size_t>(
        std::find_if_not(bytes.begin(), bytes.end(), [](char byte) { return IsText(byte); }) -
        bytes.begin());
    line.text += bytes.substr(0, length);
    stream_->Consume(length);
    if (line.text.size() > kMaxLineBytes) {
      status_ = LineError(line.number, "longer than 1 MiB; if this is not text, pass --format");
      return false;
    }
    if (length == bytes.size()) continue;
    if (bytes[length] != '\n' && bytes[length] != '\r') {
      status_ = LineError(
          line.number, "binary data (", Printable(bytes.substr(length, 1)),
          ") where text was expected; for a binary trace pass --format u32be, "
          "u32le, u64be, u64le or oracleGeneral, and from a damaged log remove such bytes");
      return false;
    }
    stream_->Consume(stream_->Peek(2).starts_with("\r\n") ? 2 : 1);
    line.terminated = true;
    return true;
  }
  if (!stream_->status().ok()) {
    status_ = LineError(line.number, stream_->status().message());
  }
  return status_.ok() && !line.text.empty();
}

}  // namespace lfu::trace
