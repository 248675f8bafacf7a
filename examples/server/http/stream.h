#ifndef LFU_EXAMPLES_SERVER_HTTP_STREAM_H_
#define LFU_EXAMPLES_SERVER_HTTP_STREAM_H_

#include <array>
#include <chrono>
#include <cstddef>
#include <memory>
#include <string_view>
#include <utility>

#include "asio/awaitable.hpp"
#include "asio/buffer.hpp"
#include "asio/ip/tcp.hpp"
#include "asio/redirect_error.hpp"
#include "asio/steady_timer.hpp"
#include "asio/use_awaitable.hpp"
#include "asio/write.hpp"

namespace example::http {

// A socket with a deadline, at which it closes. Make it with std::make_shared, and use it only from
// the socket's executor, which must be a strand.
class Stream : public std::enable_shared_from_this<Stream> {
 public:
  explicit Stream(asio::ip::tcp::socket socket)
      : socket_(std::move(socket)), timer_(socket_.get_executor()) {}

  asio::ip::tcp::socket& socket() { return socket_; }
  bool expired() const { return expired_; }

  void ExpireAfter(std::chrono::steady_clock::duration limit) {
    deadline_ = std::chrono::steady_clock::now() + limit;
    // Setting a timer is slow, so one that is too early is left to set itself again.
    if (deadline_ < timer_.expiry() || !watching_) Watch();
  }

  // Valid until the next call. Empty once the stream has ended, for whatever reason.
  asio::awaitable<std::string_view> Read() {
    asio::error_code error;
    const std::size_t size = co_await socket_.async_read_some(
        asio::buffer(buffer_), asio::redirect_error(asio::use_awaitable, error));
    co_return std::string_view(buffer_.data(), size);
  }

  asio::awaitable<bool> Write(std::string_view head, std::string_view body = {}) {
    const std::array<asio::const_buffer, 2> parts = {asio::buffer(head), asio::buffer(body)};
    asio::error_code error;
    co_await asio::async_write(socket_, parts, asio::redirect_error(asio::use_awaitable, error));
    co_return !error;
  }

  void Close() {
    asio::error_code ignored;
    socket_.close(ignored);
  }

 private:
  void Watch() {
    watching_ = true;
    timer_.expires_at(deadline_);
    timer_.async_wait([weak = weak_from_this()](asio::error_code cancelled) {
      const std::shared_ptr<Stream> stream = weak.lock();
      if (cancelled || !stream) return;
      if (std::chrono::steady_clock::now() < stream->deadline_) return stream->Watch();
      stream->expired_ = true;
      stream->Close();
    });
  }

  asio::ip::tcp::socket socket_;
  asio::steady_timer timer_;
  std::chrono::steady_clock::time_point deadline_;
  bool watching_ = false;
  bool expired_ = false;
  std::array<char, 8192> buffer_{};
};

}  // namespace example::http

#endif  // LFU_EXAMPLES_SERVER_HTTP_STREAM_H_
