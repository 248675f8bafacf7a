#ifndef LFU_EXAMPLES_SERVER_HTTP_ORIGIN_H_
#define LFU_EXAMPLES_SERVER_HTTP_ORIGIN_H_

#include <chrono>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"
#include "asio/awaitable.hpp"
#include "asio/ip/tcp.hpp"
#include "asio/redirect_error.hpp"
#include "asio/this_coro.hpp"
#include "asio/use_awaitable.hpp"
#include "http/coding.h"
#include "http/message.h"
#include "http/parser.h"
#include "http/stream.h"
#include "origin.h"

namespace example {

// Another HTTP server that has /items/KEY. Each call makes a connection of its own.
class HttpOrigin final : public Origin {
 public:
  HttpOrigin(asio::ip::tcp::endpoint address, std::chrono::milliseconds timeout)
      : address_(std::move(address)), timeout_(timeout) {}

  asio::awaitable<absl::StatusOr<Item>> Read(std::string key) override {
    absl::StatusOr<http::Message> answer = co_await Ask("GET", key, "");
    if (!answer.ok()) co_return answer.status();
    if (answer->status == 404) co_return absl::NotFoundError("no such item");
    if (answer->status != 200) co_return Unexpected(*answer);
    co_return MakeItem(std::move(answer->body));
  }

  asio::awaitable<absl::Status> Write(std::string key, Item item) override {
    const char* const method = item ? "PUT" : "DELETE";
    const std::string_view body = item ? std::string_view(*item) : "";
    const absl::StatusOr<http::Message> answer = co_await Ask(method, key, body);
    if (!answer.ok()) co_return answer.status();
    const bool written = answer->status / 100 == 2 || (!item && answer->status == 404);
    co_return written ? absl::OkStatus() : Unexpected(*answer);
  }

 private:
  static absl::Status Unexpected(const http::Message& answer) {
    return absl::UnavailableError(absl::StrCat("the origin answered ", answer.status));
  }

  asio::awaitable<absl::StatusOr<http::Message>> Ask(const char* method, const std::string& key,
                                                     std::string_view body) {
    asio::ip::tcp::socket socket(co_await asio::this_coro::executor);
    const auto stream = std::make_shared<http::Stream>(std::move(socket));
    stream->ExpireAfter(timeout_);
    asio::error_code error;
    co_await stream->socket().async_connect(address_,
                                            asio::redirect_error(asio::use_awaitable, error));
    if (error && !stream->expired()) {
      co_return absl::UnavailableError("cannot reach the origin: " + error.message());
    }

    const std::string head =
        absl::StrCat(method, " /items/", http::PercentEncode(key), " HTTP/1.1\r\n",
                     "Host: ", address_.address().to_string(), ":", address_.port(), "\r\n",
                     "Content-Length: ", body.size(), "\r\nConnection: close\r\n\r\n");
    co_await stream->Write(head, body);  // If this fails, so does the reading.

    http::Parser parser(http::Parser::Kind::kResponse);
    while (!parser.done()) {
      std::string_view input = co_await stream->Read();
      if (stream->expired()) co_return absl::DeadlineExceededError("the origin took too long");
      if (input.empty()) parser.FeedEnd();
      parser.Feed(input);
    }
    if (parser.refusal()) {
      co_return absl::UnavailableError("the origin's answer is malformed or too long");
    }
    co_return std::move(parser.message());
  }

  const asio::ip::tcp::endpoint address_;
  const std::chrono::milliseconds timeout_;
};

}  // namespace example

#endif  // LFU_EXAMPLES_SERVER_HTTP_ORIGIN_H_
