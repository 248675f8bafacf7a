#include "http/server.h"

#include <chrono>
#include <cstddef>
#include <exception>
#include <memory>
#include <utility>

#include "asio/co_spawn.hpp"
#include "asio/post.hpp"
#include "asio/redirect_error.hpp"
#include "asio/strand.hpp"
#include "asio/use_awaitable.hpp"
#include "http/connection.h"

namespace example::http {

Server::Server(asio::io_context& loop, Handler handler, std::size_t max_connections)
    : loop_(loop),
      handler_(std::move(handler)),
      max_connections_(max_connections),
      strand_(asio::make_strand(loop)),
      acceptor_(strand_),
      pause_(strand_) {}

asio::error_code Server::Listen(asio::ip::tcp::endpoint& address) {
  asio::error_code error;
  acceptor_.open(address.protocol(), error);
  if (!error) acceptor_.set_option(asio::socket_base::reuse_address(true), error);
  if (!error) acceptor_.bind(address, error);
  if (!error) acceptor_.listen(asio::socket_base::max_listen_connections, error);
  if (error) return error;
  address = acceptor_.local_endpoint();
  asio::co_spawn(strand_, Accept(), [](const std::exception_ptr& thrown) {
    if (thrown) std::rethrow_exception(thrown);
  });
  return error;
}

void Server::Stop() {
  asio::post(strand_, [this] {
    acceptor_.close();
    pause_.cancel();
    for (const std::shared_ptr<Connection>& connection : connections_) {
      asio::post(connection->executor(), [connection] { connection->Stop(); });
    }
  });
}

asio::awaitable<void> Server::Accept() {
  asio::error_code error;
  auto token = asio::redirect_error(asio::use_awaitable, error);
  while (acceptor_.is_open()) {
    if (connections_.size() < max_connections_) {
      asio::ip::tcp::socket socket(asio::make_strand(loop_));
      co_await acceptor_.async_accept(socket, token);
      if (!acceptor_.is_open()) break;
      if (!error) {
        Serve(std::move(socket));
        continue;
      }
    }
    // Full, or out of file descriptors. The end of a connection cuts this short.
    pause_.expires_after(std::chrono::milliseconds(100));
    co_await pause_.async_wait(token);
  }
}

void Server::Serve(asio::ip::tcp::socket socket) {
  const auto connection = std::make_shared<Connection>(std::move(socket), handler_);
  connections_.insert(connection);
  // An exception, which can only be a lack of memory, ends this connection alone.
  asio::co_spawn(connection->executor(), connection->Serve(),
                 [this, connection](const std::exception_ptr& /*thrown*/) {
                   asio::post(strand_, [this, connection] {
                     connections_.erase(connection);
                     pause_.cancel();
                   });
                 });
}

}  // namespace example::http
