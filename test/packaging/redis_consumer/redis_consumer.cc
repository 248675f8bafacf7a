// A user's program. It prints a key that another client wrote, and one that it loads.

#include <lfu/redis.h>

#include <chrono>
#include <iostream>
#include <string_view>

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  const lfu::redis::Options options = {
      .url = argv[1], .prefix = "app:", .capacity = 1000, .timeout = std::chrono::minutes(1)};
  const auto texts = lfu::redis::NearCache<>::Connect(options).value();
  const auto numbers = lfu::redis::NearCache<int>::Connect(options).value();
  const auto load = [](std::string_view /*key*/) { return 42; };
  std::cout << texts->Get("greeting").value().value_or("nothing") << " "
            << numbers->GetOrLoad("answer", std::chrono::hours(1), load).value() << "\n";
}
