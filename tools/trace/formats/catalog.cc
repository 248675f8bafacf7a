// To add a format, declare its Pattern here, or write its Parser in a file of its own. Then give it
// a row in kFormats, a sample in test/sim/log_test.cc and a line in docs/simulator.md.

#include "tools/trace/formats/catalog.h"

#include <array>

#include "tools/trace/formats/pattern.h"

namespace lfu::trace {
namespace {

// The common and combined formats of Apache, nginx and many more, with or without a virtual host.
constexpr Pattern kCommon = {R"($origin [$text] "$request" $status $size)"};

// HAProxy's "option httplog". Captured headers may come just before the request.
constexpr Pattern kHaproxy = {R"($text [$text] $word $word $word $status $size $text "$request")"};

// AWS's Application Load Balancer, and the Classic one, which lacks the first field.
constexpr Pattern kAlb = {
    R"($word $word $word $word $word $number $number $number $status $word $number $size "$request")"};
constexpr Pattern kElb = {kAlb.layout.substr(std::string_view("$word ").size())};

// Squid's native format.
constexpr Pattern kSquid = {"$number $number $word $word/$status $size $method $target $word"};

// Amazon S3's server access log. The size is the object's, which follows the bytes sent.
constexpr Pattern kS3 = {
    R"($word $host [$text] $word $word $word $operation $key "$text" $status $word $word $size)",
    {.reads = "REST.GET.OBJECT REST.HEAD.OBJECT WEBSITE.GET.OBJECT WEBSITE.HEAD.OBJECT",
     .writes = "REST.PUT.OBJECT REST.POST.OBJECT REST.COPY.OBJECT REST.POST.UPLOAD",
     .deletes = "REST.DELETE.OBJECT BATCH.DELETE.OBJECT S3.EXPIRE.OBJECT"}};

// IBM's object store traces, from SNIA. A range may follow, but the size is the whole object's.
constexpr Pattern kIbm = {"$number $operation $key $size?",
                          {.reads = "REST.GET.OBJECT REST.HEAD.OBJECT",
                           .writes = "REST.PUT.OBJECT",
                           .deletes = "REST.DELETE.OBJECT"}};

template <const Pattern& kPattern>
std::unique_ptr<Parser> Matching(const ReadOptions&, const std::vector<Line>&) {
  return MakePatternParser(kPattern);
}

// Of two that fit as many lines, the first is chosen.
constexpr auto kFormats = std::to_array<LogFormat>({
    {kAccessLog, Source::kServer, Matching<kCommon>},
    {kJsonLines, Source::kServer, MakeJsonParser, /*has_columns=*/true},
    {{"w3c"}, Source::kServer, MakeW3cParser, /*has_columns=*/true},
    {{"alb"}, Source::kServer, Matching<kAlb>},
    {{"elb"}, Source::kServer, Matching<kElb>},
    {{"haproxy"}, Source::kServer, Matching<kHaproxy>},
    {{"squid"}, Source::kServer, Matching<kSquid>},
    {{"s3"}, Source::kServer, Matching<kS3>},
    {{"redis"}, Source::kServer, MakeRedisParser},
    {{"twitter"}, Source::kPublished, MakeTwitterParser},
    {{"meta"}, Source::kPublished, MakeMetaParser},
    {{"ibm"}, Source::kPublished, Matching<kIbm>},
    {{"arc"}, Source::kPublished, MakeArcParser},
});

}  // namespace

std::span<const LogFormat> LogFormats() { return kFormats; }

const LogFormat* FindLogFormat(Format format) {
  for (const LogFormat& log : kFormats) {
    if (log.format == format) return &log;
  }
  return nullptr;
}

}  // namespace lfu::trace
