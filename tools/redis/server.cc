#include "tools/redis/server.h"

#include <hiredis/hiredis.h>

#include <chrono>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <memory>
#include <random>
#include <span>
#include <thread>
#include <utility>

namespace lfu::tools {
namespace {

std::string ToText(const redisReply& reply) {
  if (reply.type == REDIS_REPLY_NIL) return "(nil)";
  if (reply.type == REDIS_REPLY_INTEGER) return std::to_string(reply.integer);
  std::string text = reply.type == REDIS_REPLY_ERROR ? "(error) " : "";
  text.append(reply.str, reply.len);
  for (const redisReply* element : std::span(reply.element, reply.elements)) {
    text += ToText(*element) + "\n";
  }
  return text;
}

double NumberAfter(const std::string& text, const std::string& label) {
  const std::size_t at = text.find("\n" + label);
  return at == std::string::npos ? 0 : std::stod(text.substr(at + 1 + label.size()));
}

}  // namespace

double InfoField(const std::string& info, const std::string& field) {
  return NumberAfter(info, field + ":");
}

RedisServer::RedisServer(Words flags)
    : flags_(std::move(flags)),
      folder_((std::filesystem::temp_directory_path() / "lfu-redis-XXXXXX").string()) {
  if (mkdtemp(folder_.data()) == nullptr) GiveUp();
  // Not seeded, since runs side by side need different ports. These, and a cluster's bus 10,000
  // above, are below those of outgoing connections, which could take one during a restart.
  std::random_device random;
  for (int tries = 0; tries < 20; ++tries) {
    port_ = std::uniform_int_distribution(12'000, 21'999)(random);
    if (Start()) return;
  }
  GiveUp();
}

RedisServer::~RedisServer() {
  Kill();
  std::filesystem::remove_all(folder_);
}

void RedisServer::Restart() {
  if (!Start()) GiveUp();
}

bool RedisServer::Start() {
  Words words = {"redis-server", "--port", std::to_string(port_), "--bind", "127.0.0.1"};
  words.insert(words.end(), {"--dir", folder_, "--unixsocket", socket()});
  words.insert(words.end(), {"--save", "", "--logfile", "log"});
  words.insert(words.end(), flags_.begin(), flags_.end());
  std::vector<char*> arguments;
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);

  process_.emplace([&] { return execvp(arguments[0], arguments.data()); });
  // It answers on its own Unix socket only if it got the port, so no other server is mistaken for
  // it.
  while (!process_->Ended()) {
    if (!Call({"PING"}).starts_with("(error) connection")) return true;
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  return false;
}

void RedisServer::GiveUp() const {
  std::cerr << "cannot start redis-server; is it on the PATH?\n"
            << std::ifstream(folder_ + "/log").rdbuf() << std::endl;
  std::abort();
}

std::string RedisServer::CallAll(const std::vector<Words>& commands) const {
  const std::unique_ptr<redisContext, void (*)(redisContext*)> context(
      redisConnectUnix(socket().c_str()), redisFree);
  std::string text;
  for (const Words& command : commands) {
    std::vector<const char*> starts;
    std::vector<std::size_t> sizes;
    for (const std::string& word : command) {
      starts.push_back(word.data());
      sizes.push_back(word.size());
    }
    const std::unique_ptr<void, void (*)(void*)> reply(
        context->err != 0 ? nullptr
                          : redisCommandArgv(context.get(), static_cast<int>(starts.size()),
                                             starts.data(), sizes.data()),
        freeReplyObject);
    if (!reply) return std::string("(error) connection: ") + context->errstr;
    text = ToText(*static_cast<redisReply*>(reply.get()));
  }
  return text;
}

int RedisServer::Calls(const std::string& command) const {
  return static_cast<int>(
      NumberAfter(Call({"INFO", "commandstats"}), "cmdstat_" + command + ":calls="));
}

}  // namespace lfu::tools
