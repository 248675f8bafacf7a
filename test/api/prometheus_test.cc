// The text that <lfu/prometheus.h> renders.

#include "lfu/prometheus.h"

#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "lfu/stats.h"

namespace lfu::test {
namespace {

TEST(PrometheusTest, GivesEachMetricOneHeadingAndASampleForEachCache) {
  const CacheMetrics users{1, 2, 3, 4, 5, 6, 7, 8, 9};
  const CacheMetrics ads{.hits = std::numeric_limits<std::uint64_t>::max()};
  EXPECT_EQ(ToPrometheus({{"users", users}, {"ads", ads}}),
            R"(# HELP lfu_hits_total Lookups that found a value.
# TYPE lfu_hits_total counter
lfu_hits_total{cache="users"} 4
lfu_hits_total{cache="ads"} 18446744073709551615
# HELP lfu_misses_total Lookups that found none.
# TYPE lfu_misses_total counter
lfu_misses_total{cache="users"} 5
lfu_misses_total{cache="ads"} 0
# HELP lfu_evictions_total Values evicted for room.
# TYPE lfu_evictions_total counter
lfu_evictions_total{cache="users"} 6
lfu_evictions_total{cache="ads"} 0
# HELP lfu_expirations_total Values that expired.
# TYPE lfu_expirations_total counter
lfu_expirations_total{cache="users"} 7
lfu_expirations_total{cache="ads"} 0
# HELP lfu_loads_total Loaders run, failed ones too.
# TYPE lfu_loads_total counter
lfu_loads_total{cache="users"} 8
lfu_loads_total{cache="ads"} 0
# HELP lfu_load_failures_total Failed loads.
# TYPE lfu_load_failures_total counter
lfu_load_failures_total{cache="users"} 9
lfu_load_failures_total{cache="ads"} 0
# HELP lfu_entries Entries in the cache.
# TYPE lfu_entries gauge
lfu_entries{cache="users"} 1
lfu_entries{cache="ads"} 0
# HELP lfu_weight Total weight of the entries.
# TYPE lfu_weight gauge
lfu_weight{cache="users"} 2
lfu_weight{cache="ads"} 0
# HELP lfu_capacity The most weight allowed.
# TYPE lfu_capacity gauge
lfu_capacity{cache="users"} 3
lfu_capacity{cache="ads"} 0
)");
}

// What stands between the quotes of the first sample, which ends at the first newline.
std::string LabelFor(const std::string& name) {
  const std::string page = ToPrometheus(name, {});
  const std::size_t start = page.find('"') + 1;
  return page.substr(start, page.rfind("\"} 0\n", page.find('\n', start)) - start);
}

TEST(PrometheusTest, AnyNameStaysALabelValue) {
  EXPECT_EQ(LabelFor(""), "");
  EXPECT_EQ(LabelFor("a\"} 1\nb\\n\\"), R"(a\"} 1\nb\\n\\)");
}

TEST(PrometheusTest, KeepsUtf8AndReplacesEveryOtherByte) {
  const std::string text = "\u007f\u0080\u07ff\u0800\ud7ff\ue000\U00010000\U0010ffff";
  EXPECT_EQ(LabelFor(text), text);
  // A stray continuation, cut short, overlong, a surrogate, past the last code point, five bytes.
  for (const std::string bad : {"\x80", "\xe2\x82", "\xc0\xaf", "\xed\xa0\x80", "\xf4\x90\x80\x80",
                                "\xf8\x88\x80\x80\x80"}) {
    std::string replaced;
    for (std::size_t i = 0; i < bad.size(); ++i) replaced += "\ufffd";
    EXPECT_EQ(LabelFor(bad), replaced);
    EXPECT_EQ(LabelFor(bad + "\"z"), replaced + "\\\"z");
  }
}

TEST(PrometheusTest, NamesThatDifferOnlyInInvalidUtf8GiveDifferentSeries) {
  const std::string page = ToPrometheus({{"a\xfe", {.hits = 1}},
                                         {"a\xff", {.hits = 2}},
                                         {"a\ufffd", {.hits = 3}},
                                         {"b\xff", {.hits = 4}}});
  EXPECT_THAT(page, testing::HasSubstr("lfu_hits_total{cache=\"a\ufffd\",cache_hex=\"61fe\"} 1\n"
                                       "lfu_hits_total{cache=\"a\ufffd\",cache_hex=\"61ff\"} 2\n"
                                       "lfu_hits_total{cache=\"a\ufffd\"} 3\n"
                                       "lfu_hits_total{cache=\"b\ufffd\"} 4\n"));
}

}  // namespace
}  // namespace lfu::test
