#include "http/parser.h"

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "http/coding.h"
#include "http/message.h"
#include "llhttp.h"

namespace example::http {
namespace {

constexpr std::size_t kMaxHeaders = 200;

template <auto kMethod>
int Event(llhttp_t* parser) {
  return (static_cast<Parser*>(parser->data)->*kMethod)();
}

template <auto kMethod>
int Data(llhttp_t* parser, const char* data, std::size_t size) {
  return (static_cast<Parser*>(parser->data)->*kMethod)(std::string_view(data, size));
}

std::string AtMost(const char* what, std::size_t bytes) {
  return absl::StrCat(what, " at most ", bytes, " bytes");
}

}  // namespace

Parser::Parser(Kind kind) : past_target_(kind == Kind::kResponse) {
  llhttp_init(&parser_, kind == Kind::kRequest ? HTTP_REQUEST : HTTP_RESPONSE, &Settings());
  parser_.data = this;
}

const llhttp_settings_t& Parser::Settings() {
  static const llhttp_settings_t kSettings = [] {
    llhttp_settings_t settings;
    llhttp_settings_init(&settings);
    settings.on_message_begin = Event<&Parser::OnBegin>;
    settings.on_url = Data<&Parser::OnTarget>;
    settings.on_url_complete = Event<&Parser::OnTargetEnd>;
    settings.on_header_field = Data<&Parser::OnName>;
    settings.on_header_value = Data<&Parser::OnValue>;
    settings.on_header_value_complete = Event<&Parser::OnValueEnd>;
    settings.on_headers_complete = Event<&Parser::OnHeadersEnd>;
    settings.on_body = Data<&Parser::OnBody>;
    settings.on_message_complete = Event<&Parser::OnEnd>;
    return settings;
  }();
  return kSettings;
}

void Parser::Feed(std::string_view& input) {
  // Some clients send a target's UTF-8 as it is, which llhttp takes only percent-encoded.
  while (!input.empty() && !past_target_ && !done()) {
    const auto ascii = static_cast<std::size_t>(
        std::find_if_not(input.begin(), input.end(), absl::ascii_isascii) - input.begin());
    if (ascii == 0) Execute(PercentEncode(input.substr(0, 1)));
    input.remove_prefix(ascii == 0 ? 1 : Execute(input.substr(0, ascii)));
  }
  if (!input.empty() && !done()) input.remove_prefix(Execute(input));
}

void Parser::FeedEnd() {
  Check(llhttp_finish(&parser_));
  if (!done()) Refuse(400, "the message is incomplete");
}

bool Parser::TakeExpectation() { return std::exchange(expects_, false); }

// Returns how many of the bytes belong to the message.
std::size_t Parser::Execute(std::string_view bytes) {
  const llhttp_errno_t error = llhttp_execute(&parser_, bytes.data(), bytes.size());
  Check(error);
  if (error != HPE_PAUSED) return bytes.size();
  return static_cast<std::size_t>(llhttp_get_error_pos(&parser_) - bytes.data());
}

void Parser::Check(llhttp_errno_t error) {
  if (error == HPE_OK || done()) return;
  Refuse(400,
         absl::StrCat(past_headers_ ? "the body" : "the message", " is incomplete or malformed"));
}

int Parser::OnBegin() {
  begun_ = true;
  return 0;
}

int Parser::OnTarget(std::string_view part) {
  if (target_.size() + part.size() > kMaxTargetBytes) {
    return Refuse(414, AtMost("a target is", kMaxTargetBytes));
  }
  target_ += part;
  return 0;
}

int Parser::OnTargetEnd() {
  past_target_ = true;
  message_.method = llhttp_method_name(static_cast<llhttp_method_t>(parser_.method));
  message_.path = PercentDecode(std::string_view(target_).substr(0, target_.find_first_of("?#")));
  return 0;
}

int Parser::OnName(std::string_view part) { return AddHeaderText(name_, part); }
int Parser::OnValue(std::string_view part) { return AddHeaderText(value_, part); }

int Parser::AddHeaderText(std::string& text, std::string_view part) {
  header_bytes_ += part.size();
  if (header_bytes_ > kMaxHeaderBytes) return Refuse(431, AtMost("headers are", kMaxHeaderBytes));
  text += part;
  return 0;
}

int Parser::OnValueEnd() {
  if (++header_count_ > kMaxHeaders) {
    return Refuse(431, absl::StrCat("a message has at most ", kMaxHeaders, " headers"));
  }
  if (!past_headers_) {  // A trailer must not pass for a header.
    std::string& value = message_.headers[absl::AsciiStrToLower(name_)];
    absl::StrAppend(&value, value.empty() ? "" : ",", absl::StripAsciiWhitespace(value_));
  }
  name_.clear();
  value_.clear();
  return 0;
}

int Parser::OnHeadersEnd() {
  past_headers_ = true;
  parser_.upgrade = 0;  // An offer of another protocol is ignored.
  if (parser_.http_major != 1) return Refuse(400, "only HTTP/1.0 and HTTP/1.1 are spoken");
  if (parser_.content_length > kMaxBodyBytes) {
    return Refuse(413, AtMost("a body is", kMaxBodyBytes));
  }
  const std::string coding = message_.Header("transfer-encoding");
  if (!coding.empty() && !absl::EqualsIgnoreCase(coding, "chunked")) {
    return Refuse(400, "the only transfer coding is chunked");
  }
  message_.status = parser_.status_code;
  message_.keep_alive = llhttp_should_keep_alive(&parser_) != 0;
  expects_ =
      parser_.http_minor > 0 && absl::EqualsIgnoreCase(message_.Header("expect"), "100-continue");
  return 0;
}

int Parser::OnBody(std::string_view part) {
  if (message_.body.size() + part.size() > kMaxBodyBytes) {
    return Refuse(413, AtMost("a body is", kMaxBodyBytes));
  }
  message_.body += part;
  return 0;
}

int Parser::OnEnd() {
  // A GET may name a coding and have no body. An empty PUT that names one has been cut short.
  if (!message_.body.empty() || message_.method == "PUT") {
    switch (Decompress(message_.Header("content-encoding"), kMaxBodyBytes, message_.body)) {
      case Decompressed::kTooLong:
        return Refuse(413, AtMost("a body is", kMaxBodyBytes));
      case Decompressed::kMalformed:
        return Refuse(400, "the body is incomplete or malformed");
      case Decompressed::kWhole:
        break;
    }
  }
  complete_ = true;
  return HPE_PAUSED;
}

int Parser::Refuse(int status, const std::string& reason) {
  refusal_ = Reply::Refusal(status, reason);
  return -1;
}

}  // namespace example::http
