#ifndef LFU_EXAMPLES_SERVER_FLAGS_H_
#define LFU_EXAMPLES_SERVER_FLAGS_H_

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

namespace example {

struct Flags {
  std::uint16_t port = 8080;
  std::size_t threads = 1;
  std::size_t max_connections = 4096;

  std::size_t capacity_bytes = std::size_t{64} << 20;
  std::chrono::milliseconds expire{60'000};
  std::chrono::milliseconds refresh{10'000};
  bool no_cache = false;
  std::string snapshot;  // Empty is none.

  std::string redis;  // Empty is none.
  std::string redis_prefix = "items:";
  std::size_t redis_threads = 64;
  std::chrono::milliseconds redis_timeout{1000};

  std::chrono::milliseconds origin_delay{20};
  std::uint16_t origin_port = 0;  // 0 is the origin in memory.
  std::chrono::milliseconds origin_timeout{10'000};
};

// Returns an exit status if the program is to end, having printed the help or an error.
std::optional<int> ParseFlags(int argc, char** argv, Flags& flags);

}  // namespace example

#endif  // LFU_EXAMPLES_SERVER_FLAGS_H_
