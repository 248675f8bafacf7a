// lfu-server: a cache in front of an origin, over HTTP. See docs/server.md.

#include <csignal>
#include <cstddef>
#include <iostream>
#include <memory>
#include <optional>
#include <thread>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "asio/io_context.hpp"
#include "asio/ip/tcp.hpp"
#include "asio/signal_set.hpp"
#include "cached_store.h"
#include "flags.h"
#include "http/message.h"
#include "http/server.h"
#include "http_origin.h"
#include "memory_origin.h"
#include "redis_store.h"
#include "routes.h"
#include "warm_start.h"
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
bool Serve(asio::io_context& loop, Store& store, const Flags& flags) {
  Workers workers(kWorkerThreads);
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

bool ServeAlone(asio::io_context& loop, Origin& origin, const Flags& flags) {
  CachedStore store(loop, origin, flags);
  if (flags.snapshot.empty()) return Serve(loop, store, flags);
  RestoreOrStartCold(store.cache(), flags.snapshot);
  return Serve(loop, store, flags) && SaveForNextStart(store.cache(), flags.snapshot);
}

bool ServeInFleet(asio::io_context& loop, Origin& origin, const Flags& flags) {
  const absl::StatusOr<std::unique_ptr<Store>> store = ConnectRedisStore(loop, origin, flags);
  if (store.ok()) return Serve(loop, **store, flags);
  std::cerr << "lfu-server: --redis: " << store.status().message() << "\n";
  return false;
}

}  // namespace
}  // namespace example

int main(int argc, char** argv) {
  example::Flags flags;
  if (const std::optional<int> status = example::ParseFlags(argc, argv, flags)) return *status;

  asio::io_context loop(static_cast<int>(flags.threads));
  const std::unique_ptr<example::Origin> origin = example::MakeOrigin(flags);
  const auto serve = flags.redis.empty() ? example::ServeAlone : example::ServeInFleet;
  return serve(loop, *origin, flags) ? 0 : 1;
}
