// A Sink and a Source over the standard streams.

#include <cstddef>
#include <ios>
#include <istream>
#include <memory>
#include <ostream>
#include <span>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/snapshot/io.h"

namespace lfu::internal {
namespace {

// A stream sets its state before it throws, so Capture makes one with exceptions() like any other.

class StreamSink final : public Sink {
 public:
  explicit StreamSink(std::ostream& stream) : stream_(stream) {}

  absl::Status Write(std::string_view bytes) override {
    Capture([&] { stream_.write(bytes.data(), static_cast<std::streamsize>(bytes.size())); });
    return State();
  }

  absl::Status Commit() override {
    Capture([&] { stream_.flush(); });
    return State();
  }

 private:
  absl::Status State() const {
    return stream_.fail() ? absl::UnavailableError("a write failed") : absl::OkStatus();
  }

  std::ostream& stream_;
};

class StreamSource final : public Source {
 public:
  explicit StreamSource(std::istream& stream) : stream_(stream) {}

  absl::StatusOr<std::size_t> Read(std::span<char> buffer) override {
    Capture([&] { stream_.read(buffer.data(), static_cast<std::streamsize>(buffer.size())); });
    if (stream_.bad()) return absl::UnavailableError("a read failed");
    return static_cast<std::size_t>(stream_.gcount());
  }

  bool MayHoldMore() const override { return true; }

 private:
  std::istream& stream_;
};

absl::Status NotReady() { return absl::UnavailableError("it is not open, or has already failed"); }

}  // namespace

absl::StatusOr<std::unique_ptr<Sink>> OpenSink(std::ostream& stream) {
  if (stream.fail()) return NotReady();
  return std::make_unique<StreamSink>(stream);
}

absl::StatusOr<std::unique_ptr<Source>> OpenSource(std::istream& stream) {
  if (stream.fail()) return NotReady();
  return std::make_unique<StreamSource>(stream);
}

}  // namespace lfu::internal
