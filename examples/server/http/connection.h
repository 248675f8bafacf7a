#ifndef LFU_EXAMPLES_SERVER_HTTP_CONNECTION_H_
#define LFU_EXAMPLES_SERVER_HTTP_CONNECTION_H_

#include <chrono>
#include <exception>
#include <iostream>
#include <memory>
#include <string_view>
#include <utility>

#include "asio/any_io_executor.hpp"
#include "asio/awaitable.hpp"
#include "asio/ip/tcp.hpp"
#include "http/message.h"
#include "http/parser.h"
#include "http/response.h"
#include "http/server.h"
#include "http/stream.h"

namespace example::http {

// Answers one client's requests, in order. Call it only on executor().
class Connection {
 public:
  Connection(asio::ip::tcp::socket socket, const Handler& handler)
      : executor_(socket.get_executor()),
        stream_(std::make_shared<Stream>(std::move(socket))),
        handler_(handler) {}

  const asio::any_io_executor& executor() const { return executor_; }

  asio::awaitable<void> Serve() {
    asio::error_code ignored;
    stream_->socket().set_option(asio::ip::tcp::no_delay(true), ignored);
    for (bool keep_alive = true; keep_alive;) {
      Parser parser(Parser::Kind::kRequest);
      co_await Receive(parser);
      if (!parser.done()) break;

      Reply reply;
      if (parser.refusal()) {
        reply = *parser.refusal();
      } else {
        reply = co_await Handle(parser.message());
      }
      keep_alive = !parser.refusal() && parser.message().keep_alive && !stopping_;
      const Response response = Render(parser.message(), std::move(reply), keep_alive);
      stream_->ExpireAfter(kTransferLimit);
      const bool sent = co_await stream_->Write(response.head, response.body);
      if (!sent) break;
      if (!keep_alive) co_await Linger();
    }
    idle_ = false;
    stream_.reset();  // Here, as the connection may be destroyed off its strand.
  }

  // Lets a request under way finish, and takes no more.
  void Stop() {
    stopping_ = true;
    if (idle_) stream_->Close();
  }

 private:
  static constexpr std::chrono::seconds kIdleLimit{5};
  // For a whole message, so that sending a byte now and then does not hold a connection.
  static constexpr std::chrono::seconds kTransferLimit{30};

  // Leaves the parser not done if no request came.
  asio::awaitable<void> Receive(Parser& parser) {
    stream_->ExpireAfter(kIdleLimit);
    while (!parser.done()) {
      const bool begun = parser.begun();
      if (input_.empty()) {
        if (stopping_ && !begun) co_return;
        idle_ = !begun;
        input_ = co_await stream_->Read();
        idle_ = false;
      }
      if (input_.empty()) {
        if (begun) parser.FeedEnd();
        co_return;
      }
      parser.Feed(input_);
      if (parser.done()) break;
      if (!begun && parser.begun()) stream_->ExpireAfter(kTransferLimit);
      if (parser.TakeExpectation()) co_await stream_->Write("HTTP/1.1 100 Continue\r\n\r\n");
    }
  }

  asio::awaitable<Reply> Handle(Message& request) {
    stream_->ExpireAfter(std::chrono::days(2));  // The handler sets its own limits.
    try {
      co_return co_await handler_(request);
    } catch (const std::exception& error) {
      std::cerr << "lfu-server: a request failed: " << error.what() << "\n";
    }
    co_return Reply::Refusal(500, "the request failed");
  }

  // Closing with input unread resets the connection, and the client may lose the answer. So what it
  // still sends is read and dropped.
  asio::awaitable<void> Linger() {
    asio::error_code ignored;
    stream_->socket().shutdown(asio::socket_base::shutdown_send, ignored);
    idle_ = true;
    while (!stopping_) {
      input_ = co_await stream_->Read();
      if (input_.empty()) break;
    }
  }

  const asio::any_io_executor executor_;
  std::shared_ptr<Stream> stream_;
  const Handler& handler_;
  std::string_view input_;  // Read and not yet parsed, such as a pipelined request.
  bool idle_ = false;       // No request is under way.
  bool stopping_ = false;
};

}  // namespace example::http

#endif  // LFU_EXAMPLES_SERVER_HTTP_CONNECTION_H_
