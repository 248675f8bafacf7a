#if defined(_WIN32)

#include <windows.h>

#include <algorithm>
#include <cstddef>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <system_error>

#include "lfu/internal/snapshot/io.h"
#include "src/snapshot/system.h"

namespace lfu::internal {
namespace {

HANDLE Native(const Handle& file) { return reinterpret_cast<HANDLE>(file.descriptor()); }

// The last error, under its POSIX name if it has one.
std::error_code LastError() {
  const DWORD number = GetLastError();
  if (number == ERROR_LOCK_VIOLATION) return make_error_code(std::errc::operation_would_block);
  const std::error_code error(static_cast<int>(number), std::system_category());
  const std::error_condition posix = error.default_error_condition();
  if (posix.category() != std::generic_category()) return error;
  return {posix.value(), std::generic_category()};
}

std::error_code Check(BOOL succeeded) { return succeeded ? std::error_code() : LastError(); }

bool IsDirectory(const Handle& file) {
  BY_HANDLE_FILE_INFORMATION facts;
  return GetFileInformationByHandle(Native(file), &facts) &&
         (facts.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY) != 0;
}

DWORD AtMostOneCall(std::size_t size) {
  return static_cast<DWORD>(std::min<std::size_t>(size, 1 << 30));
}

// Like a POSIX one, a file that is open may be read, renamed and removed by others.
std::error_code OpenShared(const std::filesystem::path& path, DWORD access, DWORD disposition,
                           DWORD flags, Handle& file, SECURITY_ATTRIBUTES* security = nullptr) {
  HANDLE const opened =
      CreateFileW(path.c_str(), access, FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE,
                  security, disposition, flags, nullptr);
  const std::error_code error = Check(opened != INVALID_HANDLE_VALUE);
  file = Handle(reinterpret_cast<Handle::Descriptor>(opened));
  return error;
}

// The file's list of rights names the calling user alone, and inherits nothing.
std::error_code CreatePrivate(const std::filesystem::path& path, Handle& file) {
  HANDLE token = nullptr;
  if (!OpenThreadToken(GetCurrentThread(), TOKEN_QUERY, TRUE, &token) &&
      (GetLastError() != ERROR_NO_TOKEN ||
       !OpenProcessToken(GetCurrentProcess(), TOKEN_QUERY, &token))) {
    return LastError();
  }
  const Handle closer(reinterpret_cast<Handle::Descriptor>(token));
  struct {
    TOKEN_USER head;
    BYTE room[SECURITY_MAX_SID_SIZE];
  } user;
  struct {
    ACL head;
    DWORD room[(sizeof(ACCESS_ALLOWED_ACE) + SECURITY_MAX_SID_SIZE) / sizeof(DWORD)];
  } rights;
  SECURITY_DESCRIPTOR descriptor;
  DWORD size = 0;
  if (!GetTokenInformation(token, TokenUser, &user, sizeof(user), &size) ||
      !InitializeAcl(&rights.head, sizeof(rights), ACL_REVISION) ||
      !AddAccessAllowedAce(&rights.head, ACL_REVISION, FILE_ALL_ACCESS, user.head.User.Sid) ||
      !InitializeSecurityDescriptor(&descriptor, SECURITY_DESCRIPTOR_REVISION) ||
      !SetSecurityDescriptorDacl(&descriptor, TRUE, &rights.head, FALSE) ||
      !SetSecurityDescriptorControl(&descriptor, SE_DACL_PROTECTED, SE_DACL_PROTECTED)) {
    return LastError();
  }
  SECURITY_ATTRIBUTES security = {sizeof(security), &descriptor, FALSE};
  return OpenShared(path, GENERIC_WRITE | FILE_READ_ATTRIBUTES, CREATE_NEW, FILE_ATTRIBUTE_NORMAL,
                    file, &security);
}

}  // namespace

std::string PathText(const std::filesystem::path& path) {
  const std::wstring& wide = path.native();
  std::string text(3 * wide.size(), '\0');  // No unit of UTF-16 takes more.
  text.resize(static_cast<std::size_t>(
      WideCharToMultiByte(CP_UTF8, 0, wide.data(), static_cast<int>(wide.size()), text.data(),
                          static_cast<int>(text.size()), nullptr, nullptr)));
  return text;
}

Handle::~Handle() {
  if (descriptor_ != -1) CloseHandle(Native(*this));
}

std::error_code System::Open(const std::filesystem::path& path, Mode mode, Handle& file) {
  constexpr DWORD kOrDirectory = FILE_FLAG_BACKUP_SEMANTICS;
  if (mode == Mode::kCreate) return CreatePrivate(path, file);
  if (mode == Mode::kRead) return OpenShared(path, GENERIC_READ, OPEN_EXISTING, kOrDirectory, file);
  if (mode == Mode::kProbe) {
    return OpenShared(path, GENERIC_READ, OPEN_EXISTING, FILE_FLAG_OPEN_REPARSE_POINT, file);
  }
  const std::error_code error =
      OpenShared(path, FILE_ADD_FILE | FILE_READ_ATTRIBUTES, OPEN_EXISTING, kOrDirectory, file);
  return error || IsDirectory(file) ? error : make_error_code(std::errc::not_a_directory);
}

std::error_code System::Read(const Handle& file, std::span<char> buffer, std::size_t& count) {
  DWORD moved = 0;
  const bool read =
      ReadFile(Native(file), buffer.data(), AtMostOneCall(buffer.size()), &moved, nullptr);
  const std::error_code error = Check(read || GetLastError() == ERROR_BROKEN_PIPE);  // Its end.
  count = moved;
  return error && IsDirectory(file) ? make_error_code(std::errc::is_a_directory) : error;
}

std::error_code System::Write(const Handle& file, std::string_view bytes, std::size_t& count) {
  DWORD moved = 0;
  const std::error_code error =
      Check(WriteFile(Native(file), bytes.data(), AtMostOneCall(bytes.size()), &moved, nullptr));
  count = moved;
  return error;
}

std::error_code System::Sync(const Handle& file) {
  const std::error_code error = Check(FlushFileBuffers(Native(file)));
  // File systems refuse a directory in various ways, and Rename has written through anyway.
  return error && IsDirectory(file) ? make_error_code(std::errc::invalid_argument) : error;
}

std::error_code System::Rename(const std::filesystem::path& from, const std::filesystem::path& to) {
  // Windows replaces no file that is open, as by another saver or a virus scanner. That is usually
  // brief, so this tries for about a second.
  for (DWORD milliseconds = 1;; milliseconds *= 2) {
    if (MoveFileExW(from.c_str(), to.c_str(), MOVEFILE_REPLACE_EXISTING | MOVEFILE_WRITE_THROUGH)) {
      return {};
    }
    const DWORD cause = GetLastError();
    const bool in_use = cause == ERROR_ACCESS_DENIED || cause == ERROR_SHARING_VIOLATION;
    if (!in_use || milliseconds > 512) return LastError();
    Sleep(milliseconds);
  }
}

std::error_code System::Remove(const std::filesystem::path& path) {
  return Check(DeleteFileW(path.c_str()));
}

std::error_code System::Claim(const Handle& file) {
  // A lock keeps readers from its bytes, so it is on one that no file reaches.
  OVERLAPPED place{};
  place.OffsetHigh = 1 << 30;
  FILE_STANDARD_INFO facts;
  if (!LockFileEx(Native(file), LOCKFILE_EXCLUSIVE_LOCK | LOCKFILE_FAIL_IMMEDIATELY, 0, 1, 0,
                  &place) ||
      !GetFileInformationByHandleEx(Native(file), FileStandardInfo, &facts, sizeof(facts))) {
    return LastError();
  }
  if (!facts.DeletePending && facts.NumberOfLinks != 0) return {};
  return make_error_code(std::errc::operation_would_block);
}

}  // namespace lfu::internal

#endif  // defined(_WIN32)
