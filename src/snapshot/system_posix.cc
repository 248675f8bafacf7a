#if !defined(_WIN32)

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <cstdio>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <system_error>

#include "lfu/internal/snapshot/io.h"
#include "src/snapshot/system.h"

namespace lfu::internal {
namespace {

// Makes a call until no signal interrupts it, and keeps its result if it succeeds.
template <class Call, class Result = int>
std::error_code Attempt(Call call, Result* result = nullptr) {
  auto returned = call();
  while (returned < 0 && errno == EINTR) returned = call();
  if (returned < 0) return {errno, std::generic_category()};
  if (result != nullptr) *result = static_cast<Result>(returned);
  return {};
}

int FlagsFor(System::Mode mode) {
  switch (mode) {
    case System::Mode::kDirectory:
      return O_RDONLY | O_DIRECTORY;
    case System::Mode::kCreate:
      return O_WRONLY | O_CREAT | O_EXCL;
    case System::Mode::kProbe:
      return O_WRONLY | O_NONBLOCK | O_NOFOLLOW;  // NFS locks only what is open for writing.
    case System::Mode::kRead:
      break;
  }
  return O_RDONLY;
}

}  // namespace

std::string PathText(const std::filesystem::path& path) { return path.native(); }

Handle::~Handle() {
  // What matters has been synced, which reports any error that closing could.
  if (descriptor_ >= 0) close(descriptor_);
}

std::error_code System::Open(const std::filesystem::path& path, Mode mode, Handle& file) {
  const int flags = FlagsFor(mode) | O_CLOEXEC | O_NOCTTY;
  int descriptor = -1;
  const std::error_code error =
      Attempt([&] { return open(path.c_str(), flags, S_IRUSR | S_IWUSR); }, &descriptor);
  file = Handle(descriptor);
  return error;
}

std::error_code System::Read(const Handle& file, std::span<char> buffer, std::size_t& count) {
  return Attempt([&] { return read(file.descriptor(), buffer.data(), buffer.size()); }, &count);
}

std::error_code System::Write(const Handle& file, std::string_view bytes, std::size_t& count) {
  return Attempt([&] { return write(file.descriptor(), bytes.data(), bytes.size()); }, &count);
}

std::error_code System::Sync(const Handle& file) {
#if defined(F_FULLFSYNC)
  // On macOS, fsync stops at the drive's own cache.
  if (!Attempt([&] { return fcntl(file.descriptor(), F_FULLFSYNC); })) return {};
#endif
  return Attempt([&] { return fsync(file.descriptor()); });
}

std::error_code System::Rename(const std::filesystem::path& from, const std::filesystem::path& to) {
  return Attempt([&] { return std::rename(from.c_str(), to.c_str()); });
}

std::error_code System::Remove(const std::filesystem::path& path) {
  return Attempt([&] { return unlink(path.c_str()); });
}

std::error_code System::Claim(const Handle& file) {
  struct stat facts {};
  std::error_code error = Attempt([&] { return flock(file.descriptor(), LOCK_EX | LOCK_NB); });
  if (!error) error = Attempt([&] { return fstat(file.descriptor(), &facts); });
  if (!error && facts.st_nlink == 0) error = std::make_error_code(std::errc::operation_would_block);
  return error;
}

}  // namespace lfu::internal

#endif  // !defined(_WIN32)
