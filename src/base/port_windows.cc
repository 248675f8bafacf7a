#if defined(_WIN32)

#include <windows.h>

#include <array>
#include <cstdint>

#include "lfu/internal/base/port.h"

namespace lfu::internal {
namespace {

// A thread's id is not reused while a handle to it is open.
struct Holder {
  bool IsAlive() const { return thread && WaitForSingleObject(thread, 0) != WAIT_OBJECT_0; }

  HANDLE thread;
  DWORD id;
};

// Neither has a constructor or a destructor, so both work while the program starts and exits.
SRWLOCK lock = SRWLOCK_INIT;
std::array<Holder, 256> holders;

std::uint32_t FindOrTake(std::uint32_t limit) {
  const DWORD id = GetCurrentThreadId();
  for (std::uint32_t number = 0; number < limit && number < holders.size(); ++number) {
    if (holders[number].id == id) return number;
  }
  for (std::uint32_t number = 0; number < limit && number < holders.size(); ++number) {
    Holder& holder = holders[number];
    if (holder.IsAlive()) continue;
    HANDLE const process = GetCurrentProcess();
    HANDLE thread = nullptr;
    if (!DuplicateHandle(process, GetCurrentThread(), process, &thread, SYNCHRONIZE, FALSE, 0))
      break;
    if (holder.thread) CloseHandle(holder.thread);
    holder = {thread, id};
    return number;
  }
  return limit;
}

}  // namespace

std::uint32_t NumberOfThisThread(std::uint32_t limit) {
  AcquireSRWLockExclusive(&lock);
  const std::uint32_t number = FindOrTake(limit);
  ReleaseSRWLockExclusive(&lock);
  return number;
}

}  // namespace lfu::internal

#endif  // defined(_WIN32)
