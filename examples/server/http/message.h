// HTTP messages, held whole in memory.

#ifndef LFU_EXAMPLES_SERVER_HTTP_MESSAGE_H_
#define LFU_EXAMPLES_SERVER_HTTP_MESSAGE_H_

#include <cstddef>
#include <map>
#include <memory>
#include <string>
#include <utility>

namespace example::http {

inline constexpr std::size_t kMaxTargetBytes = std::size_t{8} << 10;
inline constexpr std::size_t kMaxHeaderBytes = std::size_t{32} << 10;  // All of them together.
inline constexpr std::size_t kMaxBodyBytes = std::size_t{1} << 20;     // As sent, and decoded.

// A request or a response that was received.
struct Message {
  // Empty if there is none. `name` is in lower case.
  std::string Header(const std::string& name) const {
    const auto found = headers.find(name);
    return found == headers.end() ? "" : found->second;
  }

  std::string method;  // Of a request, as is the path.
  std::string path;    // Percent-decoded, without the query.
  int status = 0;      // Of a response.
  // The values of a repeated name are joined by commas.
  std::map<std::string, std::string> headers;
  std::string body;
  bool keep_alive = false;
};

// A response to send.
struct Reply {
  static Reply Of(int status, const char* content_type, std::string body) {
    return {status, content_type, std::make_shared<const std::string>(std::move(body))};
  }
  static Reply Refusal(int status, const std::string& reason) {
    return Of(status, "text/plain", reason + "\n");
  }

  int status = 200;
  const char* content_type = nullptr;
  std::shared_ptr<const std::string> body{};  // Shared, so that an item is sent without a copy.
};

}  // namespace example::http

#endif  // LFU_EXAMPLES_SERVER_HTTP_MESSAGE_H_
