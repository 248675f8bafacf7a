#ifndef LFU_TOOLS_REDIS_PROCESS_H_
#define LFU_TOOLS_REDIS_PROCESS_H_

#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <functional>
#include <optional>

#if defined(__linux__)
#include <sys/prctl.h>
#endif

namespace lfu::tools {

// A child process that exits with what `main` returns. It is killed on destruction and, on Linux,
// if the thread that made it dies.
class Process {
 public:
  explicit Process(const std::function<int()>& main) : pid_(fork()) {
    if (pid_ < 0) std::abort();
    if (pid_ > 0) return;
#if defined(__linux__)
    prctl(PR_SET_PDEATHSIG, SIGKILL);
#endif
    _exit(main());
  }
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  ~Process() {
    Signal(SIGKILL);
    Wait();
  }

  void Signal(int signal) const {
    if (!status_) kill(pid_, signal);
  }

  // Returns once it has stopped, which a signal alone does not wait for.
  void Pause() const {
    Signal(SIGSTOP);
    siginfo_t info;
    waitid(P_PID, static_cast<id_t>(pid_), &info, WSTOPPED | WEXITED | WNOWAIT);
  }

  bool Ended() { return Reap(WNOHANG); }

  // Returns its exit code, or -1 if a signal ended it.
  int Wait() {
    Reap(0);
    return status_.value_or(-1);
  }

 private:
  bool Reap(int flags) {
    if (int status = 0; !status_ && waitpid(pid_, &status, flags) == pid_) {
      status_ = WIFEXITED(status) ? WEXITSTATUS(status) : -1;
    }
    return status_.has_value();
  }

  pid_t pid_;
  std::optional<int> status_;
};

}  // namespace lfu::tools

#endif  // LFU_TOOLS_REDIS_PROCESS_H_
