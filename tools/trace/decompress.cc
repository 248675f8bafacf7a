#include "tools/trace/decompress.h"

#include <archive.h>
#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <new>
#include <utility>

#include "tools/trace/message.h"

namespace lfu::trace {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kGzipMagic = "\x1f\x8b\x08";
constexpr int kMaxLayers = 4;  // A gzip file can decompress to itself.

absl::Status Damaged(const Stream& source, const char* compression) {
  if (!source.status().ok()) return source.status();
  return Error("the ", compression, " data is truncated or corrupt; copy the file again");
}

// Reads to the end of an archive that a tape or a disk has padded with zeros.
absl::Status SkipPadding(Stream& source, const char* compression) {
  for (std::string_view bytes = source.Peek(); !bytes.empty(); bytes = source.Peek()) {
    if (bytes.find_first_not_of('\0') != std::string_view::npos)
      return Damaged(source, compression);
    source.Consume(bytes.size());
  }
  return source.status();
}

// On zlib itself, because libarchive ignores gzip's checksums and whatever follows the last whole
// member: a flipped bit or a cut between members would pass for a good trace.
class GzipStream final : public Stream {
 public:
  explicit GzipStream(std::unique_ptr<Stream> source) : source_(std::move(source)) {
    constexpr int kGzipWrapper = 16;
    if (inflateInit2(&zlib_, MAX_WBITS + kGzipWrapper) != Z_OK) throw std::bad_alloc();
  }
  ~GzipStream() override { inflateEnd(&zlib_); }

 private:
  absl::Status Produce(std::string& out) override {
    zlib_.next_out = reinterpret_cast<Bytef*>(block_.data());
    zlib_.avail_out = kBlockBytes;
    while (zlib_.avail_out == kBlockBytes) {
      const std::string_view bytes = source_->Peek();
      if (state_ == Z_STREAM_END) {
        if (bytes.empty() || bytes[0] == '\0') return SkipPadding(*source_, "gzip");
        inflateReset(&zlib_);
      }
      zlib_.next_in = reinterpret_cast<const Bytef*>(bytes.data());
      zlib_.avail_in = static_cast<uInt>(bytes.size());
      state_ = inflate(&zlib_, Z_NO_FLUSH);
      if (state_ != Z_OK && state_ != Z_STREAM_END) return Damaged(*source_, "gzip");
      source_->Consume(bytes.size() - zlib_.avail_in);
    }
    out.append(block_, 0, kBlockBytes - zlib_.avail_out);
    return absl::OkStatus();
  }

  std::unique_ptr<Stream> source_;
  z_stream zlib_{};
  int state_ = Z_OK;
  std::string block_ = std::string(kBlockBytes, '\0');
};

// On libzstd itself, because libarchive refuses the windows of "zstd --long".
class ZstdStream final : public Stream {
 public:
  explicit ZstdStream(std::unique_ptr<Stream> source) : source_(std::move(source)) {
    if (zstd_ == nullptr) throw std::bad_alloc();
    ZSTD_DCtx_setParameter(zstd_, ZSTD_d_windowLogMax,
                           ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
  }
  ~ZstdStream() override { ZSTD_freeDCtx(zstd_); }

 private:
  absl::Status Produce(std::string& out) override {
    ZSTD_outBuffer to{block_.data(), block_.size(), 0};
    while (to.pos == 0) {
      const std::string_view bytes = source_->Peek();
      if (between_frames_ && (bytes.empty() || bytes[0] == '\0')) {
        return SkipPadding(*source_, "zstd");
      }
      ZSTD_inBuffer from{bytes.data(), bytes.size(), 0};
      const std::size_t result = ZSTD_decompressStream(zstd_, &to, &from);
      if (ZSTD_getErrorCode(result) == ZSTD_error_memory_allocation) throw std::bad_alloc();
      const bool starved = bytes.empty() && to.pos == 0 && result != 0;
      if (ZSTD_isError(result) != 0 || starved) return Damaged(*source_, "zstd");
      between_frames_ = result == 0;
      source_->Consume(from.pos);
    }
    out.append(block_, 0, to.pos);
    return absl::OkStatus();
  }

  std::unique_ptr<Stream> source_;
  ZSTD_DCtx* zstd_ = ZSTD_createDCtx();
  bool between_frames_ = false;
  std::string block_ = std::string(kBlockBytes, '\0');
};

// Undoes one layer of one of libarchive's filters.
class FilteredStream final : public Stream {
 public:
  FilteredStream(std::unique_ptr<Stream> source, int filter, const char* name)
      : source_(std::move(source)), name_(name) {
    archive_entry* entry = nullptr;
    archive_read_append_filter(archive_, filter);
    archive_read_support_format_raw(archive_);
    archive_read_support_format_empty(archive_);
    state_ = archive_read_open(archive_, source_.get(), nullptr, Feed, nullptr);
    // A failure before the first byte would otherwise pass for an empty archive.
    if (archive_error_string(archive_) != nullptr) state_ = ARCHIVE_FATAL;
    if (state_ == ARCHIVE_OK) state_ = archive_read_next_header(archive_, &entry);
  }
  ~FilteredStream() override { archive_read_free(archive_); }

 private:
  static la_ssize_t Feed(archive*, void* context, const void** block) {
    Stream& source = *static_cast<Stream*>(context);
    const std::string_view bytes = source.Peek();
    source.Consume(bytes.size());
    *block = bytes.data();
    return static_cast<la_ssize_t>(bytes.size());
  }

  absl::Status Produce(std::string& out) override {
    if (state_ == ARCHIVE_EOF) return SkipPadding(*source_, name_);
    if (state_ != ARCHIVE_OK) return Damaged(*source_, name_);
    const la_ssize_t count = archive_read_data(archive_, block_.data(), block_.size());
    if (count < 0) return Damaged(*source_, name_);
    if (count == 0) return SkipPadding(*source_, name_);
    out.append(block_, 0, static_cast<std::size_t>(count));
    return absl::OkStatus();
  }

  std::unique_ptr<Stream> source_;
  const char* name_;
  archive* archive_ = archive_read_new();
  int state_ = ARCHIVE_OK;
  std::string block_ = std::string(kBlockBytes, '\0');
};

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

// A file may begin with any of 16 kinds of skippable frame, as those of pzstd do.
bool IsZstd(std::string_view head) {
  return head.starts_with("(\xb5/\xfd") ||
         (!head.empty() && (head[0] & 0xf0) == 0x50 && head.substr(1).starts_with("*M\x18"));
}

}  // namespace

// RFC 1952 reserves three flags and defines three values of XFL. zlib's systems go up to 19.
bool IsFalseGzip(std::string_view head) {
  if (!head.starts_with(kGzipMagic) || head.size() < 10) return false;
  const auto at = [head](std::size_t i) { return static_cast<unsigned char>(head[i]); };
  return at(3) >= 0x20 || (at(8) != 0 && at(8) != 2 && at(8) != 4) || (at(9) > 19 && at(9) != 255);
}

std::unique_ptr<Stream> Decompress(std::unique_ptr<Stream> source,
                                   bool (*is_plain)(std::string_view head)) {
  for (int layers = 0; layers <= kMaxLayers; ++layers) {
    const std::string_view head = source->Peek(kSniffBytes);
    if (is_plain != nullptr && is_plain(head)) return source;
    if (const char* container = DetectContainer(head)) {
      return Failure(Error("this is a ", container,
                           " archive; unpack it first (gzip, xz and zstd are read as is)"));
    }
    if (head.starts_with(kGzipMagic)) {
      source = std::make_unique<GzipStream>(std::move(source));
    } else if (head.starts_with("\3757zXZ")) {
      source = std::make_unique<FilteredStream>(std::move(source), ARCHIVE_FILTER_XZ, "xz");
    } else if (IsZstd(head)) {
      source = std::make_unique<ZstdStream>(std::move(source));
    } else {
      return source;
    }
  }
  return Failure(Error("compressed too many times over; unpack it first"));
}

}  // namespace lfu::trace
