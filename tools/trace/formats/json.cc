// Logs with one JSON object to a line. Their fields go by many names, so each part of a request has
// a list of them, and the first on the list that a line has is used.

#include <algorithm>
#include <array>
#include <cstddef>
#include <map>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "tools/trace/fields.h"
#include "tools/trace/formats/catalog.h"
#include "tools/trace/formats/http.h"
#include "tools/trace/formats/json_fields.h"
#include "tools/trace/formats/prefix.h"
#include "tools/trace/message.h"

namespace lfu::trace {
namespace {

enum Part : std::size_t { kTarget, kQuery, kHost, kRequestLine, kMethod, kStatus, kBytes, kLogger };
constexpr std::size_t kParts = kLogger + 1;

// In the order of Part, and in lower case. They are nginx's variables, and the names that Caddy,
// Traefik, Cloudflare, Google Cloud and the Elastic Common Schema use.
constexpr std::array<const char*, kParts> kUsualPaths = {
    "request_uri request.uri request request_line requestpath clientrequesturi "
    "httprequest.requesturl url.original request_url request.url req.url url uri url.path "
    "request_path request.path path cache_key key",
    "args query_string url.query query",
    "http_host request.host requesthost clientrequesthost url.domain vhost host server_name",
    "request request_line",
    "request_method request.method requestmethod clientrequestmethod httprequest.requestmethod "
    "http.request.method req.method http_method method",
    "status downstreamstatus edgeresponsestatus httprequest.status http.response.status_code "
    "response.status res.statuscode response_status status_code response_code code",
    "body_bytes_sent size downstreamcontentsize edgeresponsebytes httprequest.responsesize "
    "http.response.body.bytes response_size bytes_sent bytes",
    "logger"};

constexpr std::size_t kLongestPath = 256;
constexpr std::size_t kAbsent = SIZE_MAX;

bool IsAddress(std::string_view host) {
  return host.find_first_not_of("0123456789.") == std::string_view::npos ||
         std::count(host.begin(), host.end(), ':') > 1;
}

class JsonParser final : public Parser {
 public:
  JsonParser(const ReadOptions& options, const std::vector<Line>& sample) : options_(options) {
    for (std::size_t part = 0; part < kParts; ++part) {
      paths_.at(part) = absl::StrSplit(kUsualPaths.at(part), ' ');
    }
    if (!options.key_column.empty()) {
      paths_[kTarget] = {absl::AsciiStrToLower(options.key_column)};
      paths_[kQuery].clear();
      paths_[kHost].clear();
    }
    if (!options.size_column.empty() && options.size_column != "size") {
      paths_[kBytes] = {absl::AsciiStrToLower(options.size_column)};
    }
    IndexPaths();
    KeepBestTarget(sample);
  }

  absl::StatusOr<bool> Parse(std::string_view line, Entry& entry) override {
    if (!FindFields(line) || fields_[kTarget].rank == kAbsent) return false;
    // Caddy repeats a request in its error and debug lines.
    const std::string_view logger = Value(kLogger);
    if (logger.starts_with("http.") && !logger.starts_with("http.log.access")) return false;

    HttpRequest request = Request();
    if (options_.Sized() && fields_[kBytes].rank != kAbsent) {
      const absl::StatusOr<std::uint64_t> bytes = ParseBytesSent(Value(kBytes));
      if (!bytes.ok()) return bytes.status();
      request.bytes = *bytes;
    }
    if (guess_.empty() && options_.key_column.empty()) ExplainKey(request);
    AddHttpRequest(request, entry);
    entry.doubtful =
        options_.key_column.empty() && request.method.empty() && request.status.empty();
    return true;
  }

  std::string Guess() const override { return guess_; }

  std::string Lack() const override {
    return absl::StrCat(options_.key_column.empty()
                            ? "has no field that is known to hold a key"
                            : "has no text or number at " + Quote(options_.key_column),
                        "; give --key-column a dotted path, such as request.uri");
  }

 private:
  struct Use {
    std::size_t part;
    std::size_t rank;  // In the part's paths.
  };

  struct Field {
    std::size_t rank = kAbsent;
    std::string value;
  };

  void IndexPaths() {
    uses_.clear();
    for (std::size_t part = 0; part < kParts; ++part) {
      for (std::size_t rank = 0; rank < paths_.at(part).size(); ++rank) {
        uses_.emplace(paths_.at(part)[rank], Use{part, rank});
      }
    }
  }

  // A server's other messages may have a "path" or a "url" too. They are not requests.
  void KeepBestTarget(const std::vector<Line>& sample) {
    std::size_t best = kAbsent;
    for (const Line& line : sample) {
      if (FindFields(Unwrap(line.text))) best = std::min(best, fields_[kTarget].rank);
    }
    if (best == kAbsent) return;
    paths_[kTarget].resize(best + 1);
    IndexPaths();
  }

  bool FindFields(std::string_view line) {
    for (Field& field : fields_) field.rank = kAbsent;
    return VisitJsonFields(line, [this](const std::string& path, std::string_view value) {
      if (path.size() > kLongestPath) return;
      const auto [first, last] = uses_.equal_range(absl::AsciiStrToLower(path));
      for (auto use = first; use != last; ++use) {
        Field& field = fields_.at(use->second.part);
        if (use->second.rank >= field.rank) continue;
        field.rank = use->second.rank;
        field.value = value;
      }
    });
  }

  std::string_view Value(Part part) const {
    return fields_.at(part).rank == kAbsent ? "" : Trim(fields_.at(part).value);
  }

  const std::string& Path(Part part) const { return paths_.at(part).at(fields_.at(part).rank); }

  // An application's own "method" or "status" is no reason to leave a line out.
  HttpRequest Request() const {
    HttpRequest request{.host = Value(kHost), .query = Value(kQuery)};
    SplitRequestLine(Value(kRequestLine), request);
    if (IsMethod(Value(kMethod))) request.method = Value(kMethod);
    if (IsDigits(Value(kStatus)) && Value(kStatus).size() == 3) request.status = Value(kStatus);
    const bool is_http = !request.method.empty() || !request.status.empty();
    const bool in_request_line =
        is_http && fields_[kRequestLine].rank != kAbsent && Path(kTarget) == Path(kRequestLine);
    if (!in_request_line || Value(kTarget).starts_with('/')) request.target = Value(kTarget);
    // Fluentd and others give this name to the client.
    if (!request.host.empty() && Path(kHost) == "host" && IsAddress(request.host))
      request.host = {};
    if (!request.target.starts_with('/')) request.host = {};
    return request;
  }

  void ExplainKey(const HttpRequest& request) {
    if (IsAbsent(request.target)) return;
    std::vector<std::string> paths;
    if (!request.host.empty()) paths.push_back(Path(kHost));
    paths.push_back(Path(kTarget));
    if (fields_[kQuery].rank != kAbsent) paths.push_back(Path(kQuery));
    guess_ = absl::StrCat("took the key from ", absl::StrJoin(paths, " and "),
                          "; --key-column names another field");
  }

  const ReadOptions& options_;
  std::array<std::vector<std::string>, kParts> paths_;
  std::multimap<std::string, Use> uses_;
  std::array<Field, kParts> fields_;
  std::string guess_;
};

}  // namespace

std::unique_ptr<Parser> MakeJsonParser(const ReadOptions& options,
                                       const std::vector<Line>& sample) {
  return std::make_unique<JsonParser>(options, sample);
}

}  // namespace lfu::trace
