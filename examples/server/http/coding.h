// The codings of targets and of bodies.

#ifndef LFU_EXAMPLES_SERVER_HTTP_CODING_H_
#define LFU_EXAMPLES_SERVER_HTTP_CODING_H_

#include <cstddef>
#include <string>
#include <string_view>

namespace example::http {

// Escapes every byte but letters and digits.
std::string PercentEncode(std::string_view bytes);

// A % that begins no escape stands for itself.
std::string PercentDecode(std::string_view text);

enum class Decompressed { kWhole, kTooLong, kMalformed };

// Replaces `body` with its content if `encoding` is gzip, deflate or br, and else leaves it. Stops
// as soon as the content passes `limit`.
Decompressed Decompress(const std::string& encoding, std::size_t limit, std::string& body);

}  // namespace example::http

#endif  // LFU_EXAMPLES_SERVER_HTTP_CODING_H_
