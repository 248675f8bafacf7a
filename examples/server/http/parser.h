#ifndef LFU_EXAMPLES_SERVER_HTTP_PARSER_H_
#define LFU_EXAMPLES_SERVER_HTTP_PARSER_H_

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "http/message.h"
#include "llhttp.h"

namespace example::http {

// Reads one message with llhttp. It refuses one that passes a limit of message.h as soon as that
// shows, so its memory is bounded whatever is sent.
class Parser {
 public:
  enum class Kind { kRequest, kResponse };

  explicit Parser(Kind kind);
  Parser(const Parser&) = delete;
  Parser& operator=(const Parser&) = delete;

  // Takes bytes from the front of `input`, and leaves those that follow the message.
  void Feed(std::string_view& input);

  // Says that no more bytes will come, which completes the message or refuses it.
  void FeedEnd();

  bool begun() const { return begun_; }
  bool done() const { return complete_ || refusal_; }

  // True once, when the sender waits for leave to send the body.
  bool TakeExpectation();

  // Once done: what to answer if the message is not acceptable, and else the message.
  const std::optional<Reply>& refusal() const { return refusal_; }
  Message& message() { return message_; }

 private:
  static const llhttp_settings_t& Settings();
  std::size_t Execute(std::string_view bytes);
  void Check(llhttp_errno_t error);

  // These return what llhttp asks of a callback.
  int OnBegin();
  int OnTarget(std::string_view part);
  int OnTargetEnd();
  int OnName(std::string_view part);
  int OnValue(std::string_view part);
  int OnValueEnd();
  int OnHeadersEnd();
  int OnBody(std::string_view part);
  int OnEnd();
  int AddHeaderText(std::string& text, std::string_view part);
  int Refuse(int status, const std::string& reason);

  llhttp_t parser_{};
  Message message_;
  std::optional<Reply> refusal_;
  std::string target_, name_, value_;
  std::size_t header_bytes_ = 0;
  std::size_t header_count_ = 0;
  bool begun_ = false;
  bool past_target_;
  bool past_headers_ = false;
  bool expects_ = false;
  bool complete_ = false;
};

}  // namespace example::http

#endif  // LFU_EXAMPLES_SERVER_HTTP_PARSER_H_
