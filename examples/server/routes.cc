#include "routes.h"

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "lfu/prometheus.h"
#include "nlohmann/json.hpp"

namespace example {
namespace {

using http::Reply;

constexpr std::string_view kItems = "/items/";
constexpr std::size_t kMaxKeyBytes = 256;
constexpr std::size_t kHottestKeys = 10;

Reply Failure(const absl::Status& status) {
  int code = 502;
  if (absl::IsInvalidArgument(status)) code = 400;
  if (absl::IsNotFound(status)) code = 404;
  if (absl::IsUnimplemented(status)) code = 501;
  if (absl::IsDeadlineExceeded(status)) code = 504;
  return Reply::Refusal(code, absl::StrCat(status.message()));
}

asio::awaitable<Reply> ServeItem(Store& store, http::Message& request) {
  std::string key = request.path.substr(kItems.size());
  if (key.size() > kMaxKeyBytes) {
    co_return Reply::Refusal(414, absl::StrCat("a key is at most ", kMaxKeyBytes, " bytes"));
  }

  if (request.method == "GET" || request.method == "HEAD") {
    absl::StatusOr<Item> item = co_await store.Read(std::move(key));
    if (!item.ok()) co_return Failure(item.status());
    co_return Reply{200, "application/octet-stream", *std::move(item)};
  }

  Item item;
  if (request.method == "PUT") {
    if (absl::StartsWithIgnoreCase(request.Header("content-type"), "multipart/form-data")) {
      co_return Reply::Refusal(415, "send the item as the body, not as a form");
    }
    item = MakeItem(std::move(request.body));
  }
  const absl::Status status = co_await store.Write(std::move(key), std::move(item));
  co_return status.ok() ? Reply{204} : Failure(status);
}

Reply ListHottest(const Store& store) {
  const absl::StatusOr<Store::Ranking> hottest = store.Hottest(kHottestKeys);
  if (!hottest.ok()) return Failure(hottest.status());
  auto list = nlohmann::json::array();
  for (const auto& [key, frequency] : *hottest) {
    list.push_back({{"key", key}, {"frequency", frequency}});
  }
  // A key may be any bytes, and JSON must be UTF-8.
  return Reply::Of(200, "application/json",
                   list.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + "\n");
}

asio::awaitable<Reply> AtOnce(Reply reply) { co_return reply; }

}  // namespace

asio::awaitable<Reply> Route(Store& store, Workers& workers, http::Message& request) {
  const bool reads = request.method == "GET" || request.method == "HEAD";
  const bool writes = request.method == "PUT" || request.method == "DELETE";
  if ((reads || writes) && request.path.starts_with(kItems) && request.path != kItems) {
    return ServeItem(store, request);
  }
  if (reads && request.path == "/metrics") {
    return AtOnce(
        Reply::Of(200, "text/plain; version=0.0.4", lfu::ToPrometheus("items", store.Metrics())));
  }
  if (reads && request.path == "/hottest") {
    return workers.Run([&store] { return ListHottest(store); });  // It visits every entry.
  }
  return AtOnce(Reply{404});
}

}  // namespace example
