#ifndef LFU_EXAMPLES_SERVER_ROUTES_H_
#define LFU_EXAMPLES_SERVER_ROUTES_H_

#include <utility>

#include "asio/awaitable.hpp"
#include "http/message.h"
#include "store.h"
#include "workers.h"

namespace example {

// Answers one request. It may take the request's body.
asio::awaitable<http::Reply> Route(Store& store, Workers& workers, http::Message& request);

}  // namespace example

#endif  // LFU_EXAMPLES_SERVER_ROUTES_H_
