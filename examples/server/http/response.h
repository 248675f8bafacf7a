#ifndef LFU_EXAMPLES_SERVER_HTTP_RESPONSE_H_
#define LFU_EXAMPLES_SERVER_HTTP_RESPONSE_H_

#include <memory>
#include <string>
#include <string_view>

#include "http/message.h"

namespace example::http {

// The bytes to send.
struct Response {
  std::string head;
  std::string_view body;
  std::shared_ptr<const std::string> owner;  // Of `body`.
};

// Honours the request's Range, and leaves out the body for a HEAD.
Response Render(const Message& request, Reply reply, bool keep_alive);

}  // namespace example::http

#endif  // LFU_EXAMPLES_SERVER_HTTP_RESPONSE_H_
