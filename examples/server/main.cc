// lfu-server: the Store of store.h over HTTP. See docs/server.md.

#include <httplib.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstddef>
#include <cstdint>
#include <future>
#include <iostream>
#include <memory>
#include <string>
#include <system_error>
#include <utility>

#include "CLI/CLI.hpp"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"
#include "lfu/prometheus.h"
#include "nlohmann/json.hpp"
#include "store.h"

namespace example {
namespace {

using httplib::Request;
using httplib::Response;

constexpr const char* kHost = "127.0.0.1";
constexpr std::size_t kMaxKeyBytes = 256;
constexpr std::size_t kMaxBodyBytes = std::size_t{1} << 20;
constexpr std::size_t kHottestKeys = 10;

void Refuse(Response& response, int status, const std::string& reason) {
  response.status = status;
  response.set_content(reason + "\n", "text/plain");
}

// These two return false having refused the request.

bool CheckKey(const Request& request, Response& response) {
  if (request.matches[1].str().size() <= kMaxKeyBytes) return true;
  Refuse(response, 414, "a key is at most " + std::to_string(kMaxKeyBytes) + " bytes");
  return false;
}

// httplib's own limit, which sets 413, misses chunked and compressed bodies. A refused body is
// still read to its end, or the rest of it would be taken for the next request.
bool ReadBody(const Request& request, const httplib::ContentReader& read, Response& response,
              std::string& body) {
  const auto receive = [&](const char* data, std::size_t size) {
    if (body.size() <= kMaxBodyBytes) body.append(data, size);
    return true;
  };
  if (request.is_multipart_form_data()) {
    read([](const httplib::MultipartFormData& /*part*/) { return true; }, receive);
    Refuse(response, 415, "send the item as the body, not as a form");
    return false;
  }
  const bool whole = read(receive);
  if (response.status == 413 || body.size() > kMaxBodyBytes) {
    Refuse(response, 413, "a body is at most " + std::to_string(kMaxBodyBytes) + " bytes");
    return false;
  }
  if (!whole) Refuse(response, 400, "the body is incomplete or malformed");
  return whole;
}

void AddRoutes(httplib::Server& server, Store& store) {
  const std::string items = R"(/items/([\s\S]+))";  // A dot would not match a newline.

  server.Get(items, [&](const Request& request, Response& response) {
    if (!CheckKey(request, response)) return;
    const absl::StatusOr<Item> item = store.Read(request.matches[1]);
    if (!item.ok()) return Refuse(response, 404, absl::StrCat(item.status().message()));
    response.set_content(**item, "application/octet-stream");
  });

  server.Put(
      items, [&](const Request& request, Response& response, const httplib::ContentReader& read) {
        std::string body;
        if (!ReadBody(request, read, response, body) || !CheckKey(request, response)) return;
        body.shrink_to_fit();  // The weigher counts its size, not its capacity.
        store.Write(request.matches[1], std::make_shared<const std::string>(std::move(body)));
        response.status = 204;
      });

  server.Delete(items, [&](const Request& request, Response& response) {
    if (!CheckKey(request, response)) return;
    store.Write(request.matches[1], nullptr);
    response.status = 204;
  });

  server.Get("/metrics", [&](const Request& /*request*/, Response& response) {
    response.set_content(lfu::ToPrometheus("items", store.cache().Metrics()),
                         "text/plain; version=0.0.4");
  });

  server.Get("/hottest", [&](const Request& /*request*/, Response& response) {
    auto list = nlohmann::json::array();
    for (const auto& [key, frequency] : store.cache().Hottest(kHottestKeys)) {
      list.push_back({{"key", key}, {"frequency", frequency}});
    }
    // A key may be any bytes, and JSON must be UTF-8.
    response.set_content(list.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + "\n",
                         "application/json");
  });
}

// Returns the port, or -1 with errno set.
int Bind(httplib::Server& server, int port) {
  int listener = -1;
  // In place of httplib's SO_REUSEPORT, under which two servers would share a port unnoticed.
  server.set_socket_options([&listener](int socket) {
    const int on = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    listener = socket;
  });
  if (port == 0) {
    port = server.bind_to_any_port(kHost);
  } else if (!server.bind_to_port(kHost, port)) {
    port = -1;
  }
  // httplib's backlog of 5 would stall a burst of connections for a second.
  return port >= 0 && listen(listener, SOMAXCONN) == 0 ? port : -1;
}

// Serves until SIGTERM or SIGINT, then finishes the requests under way.
bool Serve(httplib::Server& server, int port) {
  // Blocked before any thread starts, so that only sigwait receives them.
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);

  std::future<bool> served = std::async(std::launch::async, [&] {
    const bool ok = server.listen_after_bind();
    kill(getpid(), SIGTERM);  // Ends the sigwait if the server stopped by itself.
    return ok;
  });
  // stop() does nothing to a server that is not running yet.
  while (!server.is_running() &&
         served.wait_for(std::chrono::milliseconds(1)) != std::future_status::ready) {
  }
  std::cout << "listening on http://" << kHost << ":" << port << std::endl;

  int received = 0;
  sigwait(&signals, &received);
  server.stop();
  return served.get();
}

}  // namespace
}  // namespace example

int main(int argc, char** argv) {
  int port = 8080;
  std::size_t threads = 64;
  example::StoreOptions options;

  CLI::App app("An HTTP server with an lfu::Cache in front of a slow origin.", "lfu-server");
  app.add_option("--port", port, "The port on 127.0.0.1, or 0 for any that is free")
      ->check(CLI::Range(0, 65535))
      ->capture_default_str();
  app.add_option("--threads", threads, "How many connections are served at once")
      ->check(CLI::Range(1, 1024))
      ->capture_default_str();
  app.add_option("--capacity-bytes", options.capacity_bytes, "The cache's budget")
      ->check(CLI::Range(std::int64_t{1}, std::int64_t{1} << 40))
      ->capture_default_str();
  const auto add_duration = [&](const char* name, std::chrono::milliseconds& value,
                                const char* help) {
    app.add_option_function<int>(
           name, [&value](int count) { value = std::chrono::milliseconds(count); }, help)
        ->check(CLI::Range(0, 86'400'000))
        ->default_str(std::to_string(value.count()));
  };
  add_duration("--expire-ms", options.expire, "An item's life in the cache, or 0 for no limit");
  add_duration("--refresh-ms", options.refresh, "The age at which it is reloaded, or 0 for never");
  add_duration("--origin-delay-ms", options.origin_delay, "How long a read of the origin takes");
  app.add_flag("--no-cache", options.no_cache, "Read the origin on every request");
  CLI11_PARSE(app, argc, argv);

  example::Store store(options);
  httplib::Server server;
  server.new_task_queue = [threads] { return new httplib::ThreadPool(threads); };
  server.set_tcp_nodelay(true).set_keep_alive_max_count(1000);
  server.set_payload_max_length(example::kMaxBodyBytes);
  example::AddRoutes(server, store);

  const int bound = example::Bind(server, port);
  if (bound < 0) {
    const std::string reason = std::generic_category().message(errno);
    std::cerr << "lfu-server: cannot listen on " << example::kHost << ":" << port << ": " << reason
              << "\n";
    return 1;
  }
  return example::Serve(server, bound) ? 0 : 1;
}
