// The system calls that snapshots make, beyond those of <filesystem>. Each kind of system has one
// file that defines them, and tests override them to make them fail.

#ifndef LFU_SRC_SNAPSHOT_SYSTEM_H_
#define LFU_SRC_SNAPSHOT_SYSTEM_H_

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <span>
#include <string_view>
#include <system_error>
#include <utility>

namespace lfu::internal {

// An open file or directory, or none. Closing it ends its claim.
class Handle {
 public:
#if defined(_WIN32)
  using Descriptor = std::intptr_t;  // A HANDLE.
#else
  using Descriptor = int;
#endif

  Handle() = default;
  explicit Handle(Descriptor descriptor) : descriptor_(descriptor) {}
  Handle(Handle&& other) noexcept : descriptor_(std::exchange(other.descriptor_, -1)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    return *this;
  }
  ~Handle();

  Descriptor descriptor() const { return descriptor_; }

 private:
  Descriptor descriptor_ = -1;
};

class System {
 public:
  enum class Mode {
    kRead,
    kDirectory,
    kCreate,  // To write a file that does not exist yet, and that only its owner may read.
    kProbe,   // Only to claim. Neither waits nor follows a link.
  };

  virtual ~System() = default;

  virtual std::error_code Open(const std::filesystem::path& path, Mode mode, Handle& file);

  // These move some of the bytes, and set `count`. Reading none means the end.
  virtual std::error_code Read(const Handle& file, std::span<char> buffer, std::size_t& count);
  virtual std::error_code Write(const Handle& file, std::string_view bytes, std::size_t& count);

  // Returns once what was written would outlast a loss of power.
  virtual std::error_code Sync(const Handle& file);

  virtual std::error_code Rename(const std::filesystem::path& from,
                                 const std::filesystem::path& to);
  virtual std::error_code Remove(const std::filesystem::path& path);

  // Marks a file as in use until it is closed or the process dies. Fails with
  // `operation_would_block` if another handle has claimed it, or it has been removed.
  virtual std::error_code Claim(const Handle& file);
};

}  // namespace lfu::internal

#endif  // LFU_SRC_SNAPSHOT_SYSTEM_H_
