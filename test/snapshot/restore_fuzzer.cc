// A libFuzzer target for Restore, which `./dev fuzz` runs. Random bytes never pass a checksum, so
// each input is tried as a whole file, and also inside a sound frame.

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "lfu/cache.h"
#include "lfu/snapshot.h"
#include "test/snapshot/forge.h"
#include "tools/common/test_access.h"

namespace {

using lfu::test::Forge;
using Value =
    std::vector<std::pair<std::optional<long double>, std::shared_ptr<std::vector<bool>>>>;
using Cache = lfu::Cache<std::string, Value>;

// Each bit of `choices` sets an option.
Cache MakeCache(unsigned choices) {
  const auto span = [&](unsigned bit) { return std::chrono::microseconds(choices >> bit & 1); };
  lfu::Options<std::string, Value> options = {.capacity = 12,
                                              .shards = 1 + (choices >> 2 & 1),
                                              .policy = static_cast<lfu::Policy>(choices % 4),
                                              .expire_after_write = span(3),
                                              .expire_after_access = span(4),
                                              .refresh_after_write = span(5),
                                              .clock = [] { return lfu::TimePoint(); },
                                              .hash_seed = 1};
  if ((choices >> 6 & 1) != 0) {
    options.weigher = [](const std::string& key, const Value& /*value*/) { return key.size(); };
  }
  return Cache(std::move(options));
}

void Require(bool holds) {
  if (!holds) std::abort();
}

// Whatever is restored leaves a sound cache, which can be used, saved and restored again.
void Try(const std::string& bytes, unsigned choices) {
  const lfu::SnapshotOptions options = {.wall_clock = [] {
    return std::chrono::system_clock::time_point(std::chrono::microseconds(1));
  }};
  Cache cache = MakeCache(choices);
  std::istringstream in(bytes);
  const auto report = lfu::Restore(cache, in, options);
  Require(!report.ok() || report->entries == cache.Len());
  if (cache.Len() == 0) return;
  for (const std::string& key : cache.Keys()) Require(cache.Get(key).has_value());
  cache.Put("new", {});
  Require(lfu::internal::TestAccess::IsConsistent(cache));

  std::stringstream again;
  Cache copy = MakeCache(choices);
  Require(lfu::Save(cache, again, options).ok() && lfu::Restore(copy, again, options).ok());
  Require(copy.Len() == cache.Len());
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string_view input(reinterpret_cast<const char*>(data), size);
  Try(std::string(input), 0);
  if (size < 2) return 0;
  const unsigned choices = data[0];
  const unsigned count = data[1] % 32;
  input.remove_prefix(2);

  Forge described;
  described.Description("string", lfu::internal::TypeName<Value>());
  Try(Forge(described).Block(Forge::kEntries, input).End(count).bytes(), choices);

  // As blocks, each a byte for its kind, a byte for its size, and its payload.
  Forge blocks = choices < 128 ? described : Forge();
  while (input.size() >= 2) {
    const std::string_view payload = input.substr(2, static_cast<std::uint8_t>(input[1]));
    blocks.Block(static_cast<std::uint8_t>(input[0]) % 6U, payload);
    input.remove_prefix(2 + payload.size());
  }
  Try(blocks.bytes(), choices);
  return 0;
}
