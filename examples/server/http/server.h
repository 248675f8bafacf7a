#ifndef LFU_EXAMPLES_SERVER_HTTP_SERVER_H_
#define LFU_EXAMPLES_SERVER_HTTP_SERVER_H_

#include <cstddef>
#include <functional>
#include <memory>
#include <unordered_set>
#include <utility>

#include "asio/any_io_executor.hpp"
#include "asio/awaitable.hpp"
#include "asio/io_context.hpp"
#include "asio/ip/tcp.hpp"
#include "asio/steady_timer.hpp"
#include "http/message.h"

namespace example::http {

// Runs on the connection's strand, and must not block. It may take the request's body.
using Handler = std::function<asio::awaitable<Reply>(Message& request)>;

class Connection;

// Accepts connections, and serves each on a strand of its own. It must outlive the loop's run().
class Server {
 public:
  // Past `max_connections`, clients wait in the kernel's queue. That bounds the server's memory.
  Server(asio::io_context& loop, Handler handler, std::size_t max_connections);

  // Starts to serve. A port of 0 in `address` becomes the one that was chosen.
  asio::error_code Listen(asio::ip::tcp::endpoint& address);

  // From any thread. The loop runs out of work once the requests under way have finished.
  void Stop();

 private:
  asio::awaitable<void> Accept();
  void Serve(asio::ip::tcp::socket socket);

  asio::io_context& loop_;
  const Handler handler_;
  const std::size_t max_connections_;

  const asio::any_io_executor strand_;  // Guards the rest.
  asio::ip::tcp::acceptor acceptor_;
  asio::steady_timer pause_;
  std::unordered_set<std::shared_ptr<Connection>> connections_;
};

}  // namespace example::http

#endif  // LFU_EXAMPLES_SERVER_HTTP_SERVER_H_
