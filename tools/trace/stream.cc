#include "tools/trace/stream.h"

#include <archive.h>
#include <fcntl.h>
#include <iconv.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <optional>
#include <system_error>
#include <utility>

#include "tools/trace/gzip_checker.h"
#include "tools/trace/message.h"

namespace lfu::trace {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t kBlockBytes = std::size_t{64} * 1024;
constexpr std::size_t kSniffBytes = 512;
constexpr int kMaxCompressionLayers = 4;  // A gzip file can decompress to itself.

absl::Status SystemError(const char* action) {
  return Error("cannot ", action, ": ", std::generic_category().message(errno));
}

class FailedStream final : public Stream {
 public:
  explicit FailedStream(absl::Status failure) : failure_(std::move(failure)) {}

 private:
  absl::Status Produce(std::string&) override { return failure_; }

  absl::Status failure_;
};

class FileStream final : public Stream {
 public:
  explicit FileStream(int descriptor) : descriptor_(descriptor) {}
  ~FileStream() override { close(descriptor_); }

 private:
  absl::Status Produce(std::string& out) override {
    ssize_t count = 0;
    do {
      count = read(descriptor_, block_.data(), block_.size());
    } while (count < 0 && errno == EINTR);
    if (count < 0) return SystemError("read");
    out.append(block_, 0, static_cast<std::size_t>(count));
    return absl::OkStatus();
  }

  int descriptor_;
  std::string block_ = std::string(kBlockBytes, '\0');
};

struct Compression {
  const char* name;
  int filter;
};

class DecompressedStream final : public Stream {
 public:
  DecompressedStream(std::unique_ptr<Stream> source, Compression compression)
      : source_(std::move(source)), compression_(compression) {
    archive_entry* entry = nullptr;
    // Exactly one layer: left to detect them, libarchive would undo two and confuse gzip_.
    archive_read_append_filter(archive_, compression.filter);
    archive_read_support_format_raw(archive_);
    archive_read_support_format_empty(archive_);
    state_ = archive_read_open(archive_, this, nullptr, Feed, nullptr);
    // A failure before the first byte would otherwise pass for an empty archive.
    if (archive_error_string(archive_) != nullptr) state_ = ARCHIVE_FATAL;
    if (state_ == ARCHIVE_OK) state_ = archive_read_next_header(archive_, &entry);
  }
  ~DecompressedStream() override { archive_read_free(archive_); }

 private:
  static la_ssize_t Feed(archive*, void* context, const void** block) {
    auto& self = *static_cast<DecompressedStream*>(context);
    const std::string_view bytes = self.source_->Peek();
    self.source_->Consume(bytes.size());
    if (self.IsGzip()) self.gzip_.AddInput(bytes);
    *block = bytes.data();
    return static_cast<la_ssize_t>(bytes.size());
  }

  absl::Status Produce(std::string& out) override {
    if (state_ == ARCHIVE_EOF) return Finish();
    if (state_ != ARCHIVE_OK) return Damaged();
    const la_ssize_t count = archive_read_data(archive_, block_.data(), block_.size());
    if (count < 0) return Damaged();
    if (count == 0) return Finish();
    const std::string_view bytes(block_.data(), static_cast<std::size_t>(count));
    if (IsGzip()) gzip_.AddOutput(bytes);
    out += bytes;
    return absl::OkStatus();
  }

  absl::Status Finish() {
    if (!source_->Peek().empty() || (IsGzip() && !gzip_.Finish())) return Damaged();
    return source_->status();
  }

  absl::Status Damaged() const {
    if (!source_->status().ok()) return source_->status();
    return Error("the ", compression_.name, " data is truncated or corrupt; copy the file again");
  }

  bool IsGzip() const { return compression_.filter == ARCHIVE_FILTER_GZIP; }

  std::unique_ptr<Stream> source_;
  Compression compression_;
  GzipChecker gzip_;
  archive* archive_ = archive_read_new();
  int state_ = ARCHIVE_OK;
  std::string block_ = std::string(kBlockBytes, '\0');
};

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

std::optional<Compression> DetectCompression(std::string_view head) {
  if (head.starts_with(GzipChecker::kMagic)) return Compression{"gzip", ARCHIVE_FILTER_GZIP};
  if (head.starts_with("\3757zXZ")) return Compression{"xz", ARCHIVE_FILTER_XZ};
  // The second is a skippable frame, with which pzstd begins.
  if (head.starts_with("(\xb5/\xfd") || head.starts_with("P*M\x18")) {
    return Compression{"zstd", ARCHIVE_FILTER_ZSTD};
  }
  return std::nullopt;
}

// Containers that we do not open, and whose bytes would pass for raw keys.
const char* DetectContainer(std::string_view head) {
  const auto has = [head](std::size_t at, std::string_view magic) {
    return head.size() > at && head.substr(at).starts_with(magic);
  };
  if (has(0, "PK\3\4")) return "zip";
  if (has(257, "ustar\0"sv) || has(257, "ustar  \0"sv)) return "tar";
  if (has(0, "BZh") && has(4, "1AY&SY")) return "bzip2";
  if (has(0, "\4\"M\x18")) return "lz4";
  return nullptr;
}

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

void Stream::Refill(std::size_t at_least) {
  buffer_.erase(0, std::exchange(consumed_, 0));
  while (!ended_ && buffer_.size() < at_least) {
    const std::size_t before = buffer_.size();
    status_ = Produce(buffer_);
    ended_ = !status_.ok() || buffer_.size() == before;
  }
}

std::unique_ptr<Stream> OpenStream(const std::string& path) {
  const int descriptor = path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return std::make_unique<FailedStream>(SystemError("open"));
  std::unique_ptr<Stream> stream = std::make_unique<FileStream>(descriptor);
  for (int layers = 0; layers <= kMaxCompressionLayers; ++layers) {
    const std::string_view head = stream->Peek(kSniffBytes);
    if (const char* container = DetectContainer(head)) {
      return std::make_unique<FailedStream>(Error(
          "this is a ", container, " archive; unpack it first (gzip, xz and zstd are read as is)"));
    }
    const std::optional<Compression> compression = DetectCompression(head);
    if (!compression) return stream;
    stream = std::make_unique<DecompressedStream>(std::move(stream), *compression);
  }
  return std::make_unique<FailedStream>(Error("compressed too many times over; unpack it first"));
}

std::unique_ptr<Stream> DecodeText(std::unique_ptr<Stream> source) {
  const char* encoding = DetectWideEncoding(source->Peek(kSniffBytes).substr(0, kSniffBytes));
  if (encoding == nullptr) return source;
  return std::make_unique<Utf8Stream>(std::move(source), encoding);
}

}  // namespace lfu::trace
