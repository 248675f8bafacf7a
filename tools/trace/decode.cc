#include "tools/trace/decode.h"

#include <iconv.h>

#include <cstdint>
#include <utility>

#include "tools/trace/message.h"

namespace lfu::trace {
namespace {

using namespace std::string_view_literals;

class Utf8Stream final : public Stream {
 public:
  Utf8Stream(std::unique_ptr<Stream> source, const char* encoding)
      : source_(std::move(source)), encoding_(encoding), iconv_(iconv_open("UTF-8", encoding)) {}
  ~Utf8Stream() override {
    if (Supported()) iconv_close(iconv_);
  }

 private:
  static constexpr std::size_t kLongestCharacter = 4;

  absl::Status Produce(std::string& out) override {
    if (!Supported()) return Error("iconv cannot read ", encoding_, "; save the file as UTF-8");
    const std::string_view bytes = source_->Peek(kLongestCharacter);
    if (bytes.empty() || !source_->status().ok()) return source_->status();
    char* from = const_cast<char*>(bytes.data());  // iconv only reads it.
    char* to = block_.data();
    std::size_t unread = bytes.size();
    std::size_t room = block_.size();
    // It stops at a full block, a split character or a bad one. Only the last stops it twice.
    iconv(iconv_, &from, &unread, &to, &room);
    if (unread == bytes.size()) {
      return Error("the ", encoding_, " text is truncated or malformed at byte ", offset_,
                   "; for raw keys pass --format u32be, u32le, u64be or u64le");
    }
    offset_ += bytes.size() - unread;
    source_->Consume(bytes.size() - unread);
    out.append(block_.data(), to);
    return absl::OkStatus();
  }

  bool Supported() const { return reinterpret_cast<std::intptr_t>(iconv_) != -1; }

  std::unique_ptr<Stream> source_;
  const char* encoding_;
  iconv_t iconv_;
  std::size_t offset_ = 0;
  std::string block_ = std::string(kBlockBytes, '\0');
};

// True for lines of ASCII in which the byte at `zero_at` of every pair is zero.
bool IsWideAscii(std::string_view head, std::size_t zero_at) {
  for (std::size_t i = 0; i + 1 < head.size(); i += 2) {
    const auto letter = static_cast<unsigned char>(head[i + 1 - zero_at]);
    const bool is_text = letter >= ' ' || letter == '\t' || letter == '\r' || letter == '\n';
    if (head[i + zero_at] != '\0' || !is_text) return false;
  }
  return head.size() > 1 && head.find_first_of("\r\n") != std::string_view::npos;
}

const char* DetectWideEncoding(std::string_view head) {
  if (head.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (head.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (head.starts_with("\xff\xfe") || IsWideAscii(head, 1)) return "UTF-16LE";
  if (head.starts_with("\xfe\xff") || IsWideAscii(head, 0)) return "UTF-16BE";
  return nullptr;
}

}  // namespace

std::unique_ptr<Stream> DecodeText(std::unique_ptr<Stream> source) {
  const char* encoding = DetectWideEncoding(source->Peek(kSniffBytes).substr(0, kSniffBytes));
  if (encoding == nullptr) return source;
  return std::make_unique<Utf8Stream>(std::move(source), encoding);
}

}  // namespace lfu::trace
