#include "lfu/prometheus.h"

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "lfu/stats.h"

namespace lfu {
namespace {

struct Family {
  const char* name;
  const char* type;
  const char* help;
  std::uint64_t (*read)(const CacheMetrics&);
};

template <auto kField>
std::uint64_t Read(const CacheMetrics& metrics) {
  return metrics.*kField;
}

constexpr std::array<Family, 9> kFamilies = {{
    {"lfu_hits_total", "counter", "Lookups that found a value.", Read<&CacheMetrics::hits>},
    {"lfu_misses_total", "counter", "Lookups that found none.", Read<&CacheMetrics::misses>},
    {"lfu_evictions_total", "counter", "Values evicted for room.", Read<&CacheMetrics::evictions>},
    {"lfu_expirations_total", "counter", "Values that expired.", Read<&CacheMetrics::expirations>},
    {"lfu_loads_total", "counter", "Loaders run, failed ones too.", Read<&CacheMetrics::loads>},
    {"lfu_load_failures_total", "counter", "Failed loads.", Read<&CacheMetrics::load_failures>},
    {"lfu_entries", "gauge", "Entries in the cache.", Read<&CacheMetrics::size>},
    {"lfu_weight", "gauge", "Total weight of the entries.", Read<&CacheMetrics::weight>},
    {"lfu_capacity", "gauge", "The most weight allowed.", Read<&CacheMetrics::capacity>},
}};

// The length of the UTF-8 character that starts `text`, or 0 if it is malformed.
std::size_t CharacterLength(std::string_view text) {
  const auto byte = [&](std::size_t i) { return static_cast<std::uint8_t>(text[i]); };
  if (byte(0) < 0x80) return 1;
  const auto length = static_cast<std::size_t>(std::countl_one(byte(0)));
  if (length < 2 || length > 4 || length > text.size()) return 0;
  std::uint32_t code = byte(0) & (0x7fU >> length);
  for (std::size_t i = 1; i < length; ++i) {
    if ((byte(i) & 0xc0) != 0x80) return 0;
    code = code << 6 | (byte(i) & 0x3fU);
  }
  constexpr std::array<std::uint32_t, 5> kLeast = {0, 0, 0x80, 0x800, 0x10000};
  const bool surrogate = code >= 0xd800 && code <= 0xdfff;
  return code >= kLeast[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

// Prometheus rejects a whole page for one label that is not UTF-8.
std::string AsUtf8(std::string_view name) {
  std::string text;
  while (!name.empty()) {
    const std::size_t length = CharacterLength(name);
    text += length == 0 ? std::string_view("\xef\xbf\xbd") : name.substr(0, length);
    name.remove_prefix(length == 0 ? 1 : length);
  }
  return text;
}

// Each cache's labels. Any text that could stand for a name that is not UTF-8 is also a name that
// is, so it takes a second label to tell the two apart.
std::vector<std::string> Labels(std::span<const NamedMetrics> caches) {
  std::map<std::string, std::size_t> uses;
  for (const NamedMetrics& cache : caches) ++uses[AsUtf8(cache.name)];

  std::vector<std::string> labels;
  for (const NamedMetrics& cache : caches) {
    const std::string text = AsUtf8(cache.name);
    std::string& label = labels.emplace_back(absl::StrCat(
        "cache=\"", absl::StrReplaceAll(text, {{"\\", "\\\\"}, {"\"", "\\\""}, {"\n", "\\n"}}),
        "\""));
    if (text != cache.name && uses[text] > 1) {
      absl::StrAppend(&label, ",cache_hex=\"", absl::BytesToHexString(cache.name), "\"");
    }
  }
  return labels;
}

}  // namespace

std::string ToPrometheus(std::span<const NamedMetrics> caches) {
  const std::vector<std::string> labels = Labels(caches);
  std::string page;
  for (const Family& family : kFamilies) {
    absl::StrAppend(&page, "# HELP ", family.name, " ", family.help, "\n");
    absl::StrAppend(&page, "# TYPE ", family.name, " ", family.type, "\n");
    for (std::size_t i = 0; i < caches.size(); ++i) {
      absl::StrAppend(&page, family.name, "{", labels[i], "} ", family.read(caches[i].metrics),
                      "\n");
    }
  }
  return page;
}

}  // namespace lfu
