// lfu-server: the CachedStore of cached_store.h over HTTP. See docs/server.md.

#include <csignal>
#include <cstddef>
#include <iostream>
#include <memory>
#include <optional>
#include <thread>
#include <utility>
#include <vector>

#include "asio/io_context.hpp"
#include "asio/ip/tcp.hpp"
#include "asio/signal_set.hpp"
#include "cached_store.h"
#include "flags.h"
#include "http/message.h"
#include "http/server.h"
#include "http_origin.h"
#include "memory_origin.h"
#include "routes.h"
#include "workers.h"

namespace example {
namespace {

constexpr std::size_t kWorkerThreads = 2;

std::unique_ptr<Origin> MakeOrigin(const Flags& flags) {
  if (flags.origin_port == 0) return std::make_unique<MemoryOrigin>(flags.origin_delay);
  const asio::ip::tcp::endpoint address(asio::ip::address_v4::loopback(), flags.origin_port);
  return std::make_unique<HttpOrigin>(address, flags.origin_timeout);
}

// Serves until SIGTERM or SIGINT, then finishes the requests and loads under way. False if it could
// not start.
bool Serve(asio::io_context& loop, Store& store, Workers& workers, const Flags& flags) {
  http::Server server(
      loop, [&](http::Message& request) { return Route(store, workers, request); },
      flags.max_connections);
  asio::ip::tcp::endpoint address(asio::ip::address_v4::loopback(), flags.port);
  if (const asio::error_code error = server.Listen(address)) {
    std::cerr << "lfu-server: cannot listen on " << address << ": " << error.message() << "\n";
    return false;
  }
  asio::signal_set stop(loop, SIGTERM, SIGINT);
  stop.async_wait([&](asio::error_code /*error*/, int /*signal*/) { server.Stop(); });
  std::cout << "listening on http://" << address << std::endl;

  std::vector<std::thread> others;
  for (std::size_t i = 1; i < flags.threads; ++i) others.emplace_back([&] { loop.run(); });
  loop.run();
  for (std::thread& thread : others) thread.join();
  return true;
}

}  // namespace
}  // namespace example

int main(int argc, char** argv) {
  example::Flags flags;
  if (const std::optional<int> status = example::ParseFlags(argc, argv, flags)) return *status;

  asio::io_context loop(static_cast<int>(flags.threads));
  example::Workers workers(example::kWorkerThreads);
  const std::unique_ptr<example::Origin> origin = example::MakeOrigin(flags);
  example::CachedStore store(loop, *origin, flags);
  return example::Serve(loop, store, workers, flags) ? 0 : 1;
}
