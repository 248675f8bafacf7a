#ifndef LFU_TOOLS_REDIS_SERVER_H_
#define LFU_TOOLS_REDIS_SERVER_H_

#include <optional>
#include <string>
#include <vector>

#include "tools/redis/process.h"

namespace lfu::tools {

using Words = std::vector<std::string>;

// A number from the reply to INFO, such as "used_cpu_sys". 0 if it is not there.
double InfoField(const std::string& info, const std::string& field);

// A redis-server from the PATH, on a free loopback port, in a temporary folder. Aborts with the
// server's log if it cannot be started.
class RedisServer {
 public:
  explicit RedisServer(Words flags = {});
  RedisServer(const RedisServer&) = delete;
  RedisServer& operator=(const RedisServer&) = delete;
  ~RedisServer();

  int port() const { return port_; }
  std::string address() const { return "127.0.0.1:" + std::to_string(port_); }
  std::string url() const { return "redis://" + address(); }
  std::string socket() const { return folder_ + "/socket"; }

  void Kill() { process_.reset(); }
  void Restart();  // On the same port, and empty.
  void Pause() const { process_->Pause(); }
  void Resume() const { process_->Signal(SIGCONT); }

  // A plain hiredis client: runs the commands on a new connection, and returns the last reply as
  // text. Nil is "(nil)", an error starts with "(error)", and an array has a line for each element.
  // Safe from any thread.
  std::string CallAll(const std::vector<Words>& commands) const;
  std::string Call(const Words& command) const { return CallAll({command}); }

  double Info(const std::string& field) const { return InfoField(Call({"INFO"}), field); }

  // How often a command, in lower case, has run.
  int Calls(const std::string& command) const;

 private:
  bool Start();
  [[noreturn]] void GiveUp() const;

  Words flags_;
  std::string folder_;
  int port_ = 0;
  std::optional<Process> process_;
};

}  // namespace lfu::tools

#endif  // LFU_TOOLS_REDIS_SERVER_H_
