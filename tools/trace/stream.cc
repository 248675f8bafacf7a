#include "tools/trace/stream.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>
#include <utility>

#include "tools/trace/message.h"

namespace lfu::trace {
namespace {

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

}  // namespace

void Stream::Refill(std::size_t at_least) {
  buffer_.erase(0, std::exchange(consumed_, 0));
  while (!ended_ && buffer_.size() < at_least) {
    const std::size_t before = buffer_.size();
    status_ = Produce(buffer_);
    ended_ = !status_.ok() || buffer_.size() == before;
  }
}

std::unique_ptr<Stream> Failure(absl::Status status) {
  return std::make_unique<FailedStream>(std::move(status));
}

std::unique_ptr<Stream> OpenFile(const std::string& path) {
  const int descriptor = path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return Failure(SystemError("open"));
  return std::make_unique<FileStream>(descriptor);
}

}  // namespace lfu::trace
