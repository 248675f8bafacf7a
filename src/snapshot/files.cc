#include "src/snapshot/files.h"

#include <cstddef>
#include <filesystem>
#include <memory>
#include <random>
#include <span>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"
#include "lfu/internal/snapshot/io.h"
#include "src/snapshot/system.h"

namespace lfu::internal {
namespace {

namespace fs = std::filesystem;

// A draft's name is these with 16 hex digits between. The target's own name could make it too long.
constexpr std::string_view kDraftPrefix = ".lfu-snapshot-";
constexpr std::string_view kDraftSuffix = ".tmp";

bool IsDraftName(std::string_view name) {
  return name.size() == kDraftPrefix.size() + 16 + kDraftSuffix.size() &&
         name.starts_with(kDraftPrefix) && name.ends_with(kDraftSuffix);
}

absl::Status Failure(std::string_view step, std::error_code error) {
  const std::error_condition posix = error.default_error_condition();
  absl::StatusCode code = posix.category() == std::generic_category()
                              ? absl::ErrnoToStatusCode(posix.value())
                              : absl::StatusCode::kUnknown;
  if (error == std::errc::not_a_directory) code = absl::StatusCode::kNotFound;
  return {code, absl::StrCat(std::string(step), ": ", error.message())};
}

// The system would take a name with a zero byte for the part before it.
absl::Status CheckName(const fs::path& path) {
  if (path.native().find(fs::path::value_type{}) == fs::path::string_type::npos)
    return absl::OkStatus();
  return absl::InvalidArgumentError("the path has a zero byte in it");
}

// The file to replace. A link is followed, and stays a link.
absl::StatusOr<fs::path> FindTarget(const fs::path& path) {
  if (path.empty()) return absl::InvalidArgumentError("the path is empty");
  std::error_code error;
  // This fails on a loop of links, and on a link that the system forbids us to follow.
  const fs::file_type type = fs::status(path, error).type();
  if (type == fs::file_type::none) return Failure("looking it up", error);
  if (type == fs::file_type::directory) return absl::InvalidArgumentError("it is a directory");
  if (type != fs::file_type::regular && type != fs::file_type::not_found) {
    return absl::InvalidArgumentError("it is not a regular file, so save to it as a stream");
  }
  // Absolute, in case the working directory changes before the rename.
  fs::path target = fs::absolute(path, error);
  if (error) return Failure("looking it up", error);
  constexpr int kMostLinks = 40;
  for (int links = 0; links < kMostLinks; ++links) {
    const fs::path next = fs::read_symlink(target, error);
    if (error) break;
    target = target.parent_path() / next;
  }
  return target;
}

class FileSink final : public Sink {
 public:
  FileSink(fs::path target, std::shared_ptr<System> system)
      : target_(std::move(target)), system_(std::move(system)) {}
  FileSink(const FileSink&) = delete;
  FileSink& operator=(const FileSink&) = delete;

  ~FileSink() override {
    if (!draft_.empty()) system_->Remove(draft_);
  }

  absl::Status Open() {
    if (const auto error =
            system_->Open(target_.parent_path(), System::Mode::kDirectory, directory_)) {
      return Failure("opening its directory", error);
    }
    RemoveAbandonedDrafts();
    std::error_code error;
    constexpr int kAttempts = 16;
    for (int attempt = 0; attempt < kAttempts; ++attempt) {
      error = CreateDraft();
      if (error != std::errc::file_exists && error != std::errc::operation_would_block) break;
    }
    return error ? Failure("creating a file in its directory", error) : absl::OkStatus();
  }

  absl::Status Write(std::string_view bytes) override {
    for (std::size_t count = 0; !bytes.empty(); bytes.remove_prefix(count)) {
      if (const auto error = system_->Write(file_, bytes, count)) return Failure("writing", error);
    }
    return absl::OkStatus();
  }

  absl::Status Commit() override {
    if (const auto error = system_->Sync(file_)) return Failure("syncing", error);
    if (const auto error = system_->Rename(draft_, target_)) return Failure("renaming", error);
    draft_.clear();
    file_ = Handle();  // On Windows, no other saver could replace it while it is open.
    // Some file systems cannot sync a directory, and say so in this way.
    if (const auto error = system_->Sync(directory_);
        error && error != std::errc::invalid_argument) {
      return Failure("the new file is in place but may not outlast a crash: syncing its directory",
                     error);
    }
    return absl::OkStatus();
  }

 private:
  std::error_code CreateDraft() {
    fs::path draft = target_.parent_path() / kDraftPrefix;
    std::random_device random;
    draft +=
        absl::StrCat(absl::Hex(random(), absl::kZeroPad8), absl::Hex(random(), absl::kZeroPad8));
    draft += kDraftSuffix;
    if (const auto error = system_->Open(draft, System::Mode::kCreate, file_)) return error;
    // Another saver may have just taken it for abandoned, and then removes it. Any other failure
    // means a file system with no claims, where nobody will.
    if (const auto error = system_->Claim(file_); error == std::errc::operation_would_block) {
      return error;
    }
    draft_ = std::move(draft);
    return {};
  }

  // A courtesy, so no failure here fails the save.
  void RemoveAbandonedDrafts() {
    std::error_code error;
    for (fs::directory_iterator it(target_.parent_path(), error), end; !error && it != end;
         it.increment(error)) {
      Handle draft;
      if (IsDraftName(PathText(it->path().filename())) &&
          !system_->Open(it->path(), System::Mode::kProbe, draft) && !system_->Claim(draft)) {
        system_->Remove(it->path());
      }
    }
  }

  const fs::path target_;
  const std::shared_ptr<System> system_;
  fs::path draft_;  // Empty unless there is one to remove.
  Handle directory_;
  Handle file_;
};

class FileSource final : public Source {
 public:
  FileSource(Handle file, std::shared_ptr<System> system)
      : file_(std::move(file)), system_(std::move(system)) {}

  absl::StatusOr<std::size_t> Read(std::span<char> buffer) override {
    std::size_t filled = 0;
    for (std::size_t count = 1; count != 0 && filled < buffer.size(); filled += count) {
      const std::error_code error = system_->Read(file_, buffer.subspan(filled), count);
      if (error == std::errc::is_a_directory) {
        return absl::InvalidArgumentError("it is a directory, not a snapshot");
      }
      if (error) return Failure("reading", error);
    }
    return filled;
  }

  bool MayHoldMore() const override { return false; }

 private:
  const Handle file_;
  const std::shared_ptr<System> system_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Sink>> OpenFileSink(const fs::path& path,
                                                   std::shared_ptr<System> system) {
  if (absl::Status status = CheckName(path); !status.ok()) return status;
  absl::StatusOr<fs::path> target = FindTarget(path);
  if (!target.ok()) return target.status();
  auto sink = std::make_unique<FileSink>(*std::move(target), std::move(system));
  if (absl::Status status = sink->Open(); !status.ok()) return status;
  return sink;
}

absl::StatusOr<std::unique_ptr<Source>> OpenFileSource(const fs::path& path,
                                                       std::shared_ptr<System> system) {
  if (absl::Status status = CheckName(path); !status.ok()) return status;
  // Opening a pipe would wait for a writer.
  if (std::error_code ignored; fs::is_other(path, ignored)) {
    return absl::InvalidArgumentError("it is not a regular file, so restore from it as a stream");
  }
  Handle file;
  if (const auto error = system->Open(path, System::Mode::kRead, file)) {
    return Failure("opening it", error);
  }
  return std::make_unique<FileSource>(std::move(file), std::move(system));
}

absl::StatusOr<std::unique_ptr<Sink>> OpenSink(const fs::path& path) {
  return OpenFileSink(path, std::make_shared<System>());
}

absl::StatusOr<std::unique_ptr<Source>> OpenSource(const fs::path& path) {
  return OpenFileSource(path, std::make_shared<System>());
}

}  // namespace lfu::internal
