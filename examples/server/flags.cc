#include "flags.h"

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>

#include "CLI/CLI.hpp"

namespace example {

std::optional<int> ParseFlags(int argc, char** argv, Flags& flags) {
  CLI::App app("An HTTP server with an lfu::Cache in front of a slow origin.", "lfu-server");
  const auto add_number = [&](const char* name, auto& value, std::int64_t least, std::int64_t most,
                              const char* help) {
    return app.add_option(name, value, help)->check(CLI::Range(least, most))->capture_default_str();
  };
  const auto add_duration = [&](const char* name, std::chrono::milliseconds& value, int least,
                                const char* help) {
    return app
        .add_option_function<int>(
            name, [&value](int count) { value = std::chrono::milliseconds(count); }, help)
        ->check(CLI::Range(least, 86'400'000))
        ->default_str(std::to_string(value.count()));
  };
  const auto add_text = [&](const char* name, std::string& value, const char* type,
                            const char* help) {
    return app.add_option(name, value, help)->type_name(type)->check([](const std::string& text) {
      return text.empty() ? "it is empty" : "";
    });
  };

  add_number("--port", flags.port, 0, 65535, "The port on 127.0.0.1, or 0 for any that is free");
  add_number("--threads", flags.threads, 1, 1024, "How many threads run the event loop");
  add_number("--max-connections", flags.max_connections, 1, 1'000'000,
             "How many connections are served at once");

  add_number("--capacity-bytes", flags.capacity_bytes, 1, std::int64_t{1} << 40,
             "The cache's budget");
  add_duration("--expire-ms", flags.expire, 0, "An item's life in the cache, or 0 for no limit");
  CLI::Option* const refresh = add_duration("--refresh-ms", flags.refresh, 0,
                                            "The age at which it is reloaded, or 0 for never");
  CLI::Option* const no_cache =
      app.add_flag("--no-cache", flags.no_cache, "Read the origin on every request");
  CLI::Option* const snapshot =
      add_text("--snapshot", flags.snapshot, "FILE",
               "Restore the cache from here, and save it on a clean stop");
  snapshot->excludes(no_cache);

  CLI::Option* const redis =
      add_text("--redis", flags.redis, "URL", "Share the items with other servers through Redis");
  redis->excludes(no_cache, snapshot);
  app.add_option("--redis-prefix", flags.redis_prefix, "Goes before every key in Redis")
      ->capture_default_str()
      ->needs(redis);
  add_duration("--redis-timeout-ms", flags.redis_timeout, 1, "How long to wait for Redis")
      ->needs(redis);
  add_number("--redis-threads", flags.redis_threads, 1, 1024,
             "How many requests may wait for Redis or for a load at once")
      ->needs(redis);

  CLI::Option* const delay = add_duration("--origin-delay-ms", flags.origin_delay, 0,
                                          "How long a read of the origin in memory takes");
  CLI::Option* const origin = add_number("--origin-port", flags.origin_port, 1, 65535,
                                         "Use the HTTP server on this port of 127.0.0.1 instead");
  origin->default_str("")->excludes(delay);
  add_duration("--origin-timeout-ms", flags.origin_timeout, 1, "How long to wait for that server")
      ->needs(origin);

  CLI11_PARSE(app, argc, argv);
  if (flags.origin_port != 0 && flags.origin_port == flags.port) {
    return app.exit(CLI::ValidationError("--origin-port", "the server cannot be its own origin"));
  }
  if (*redis && *refresh && flags.refresh.count() != 0) {
    return app.exit(CLI::ValidationError("--refresh-ms", "with --redis, items are not refreshed"));
  }
  return std::nullopt;
}

}  // namespace example
