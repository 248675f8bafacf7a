#include "http/coding.h"

#include <brotli/decode.h>
#include <zlib.h>

#include <array>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <string>
#include <string_view>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"

namespace example::http {
namespace {

Decompressed Inflate(std::string& in, std::size_t limit, std::string& out) {
  z_stream stream{};
  constexpr int kGzipOrZlib = 32;
  if (inflateInit2(&stream, MAX_WBITS + kGzipOrZlib) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> end(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<Bytef*>(in.data());
  stream.avail_in = static_cast<uInt>(in.size());
  std::array<char, 16384> block{};
  while (true) {
    stream.next_out = reinterpret_cast<Bytef*>(block.data());
    stream.avail_out = static_cast<uInt>(block.size());
    const int result = inflate(&stream, Z_NO_FLUSH);
    if (result != Z_OK && result != Z_STREAM_END) return Decompressed::kMalformed;
    out.append(block.data(), block.size() - stream.avail_out);
    if (out.size() > limit) return Decompressed::kTooLong;
    if (result == Z_STREAM_END) {
      if (stream.avail_in == 0) return Decompressed::kWhole;
      inflateReset(&stream);  // A gzip file may have several members.
    }
  }
}

Decompressed Unbrotli(const std::string& in, std::size_t limit, std::string& out) {
  const std::unique_ptr<BrotliDecoderState, decltype(&BrotliDecoderDestroyInstance)> state(
      BrotliDecoderCreateInstance(nullptr, nullptr, nullptr), BrotliDecoderDestroyInstance);
  if (!state) throw std::bad_alloc();
  const auto* next = reinterpret_cast<const std::uint8_t*>(in.data());
  std::size_t left = in.size();
  std::array<char, 16384> block{};
  while (true) {
    auto* into = reinterpret_cast<std::uint8_t*>(block.data());
    std::size_t room = block.size();
    const BrotliDecoderResult result =
        BrotliDecoderDecompressStream(state.get(), &left, &next, &room, &into, nullptr);
    out.append(block.data(), block.size() - room);
    if (out.size() > limit) return Decompressed::kTooLong;
    if (result == BROTLI_DECODER_RESULT_SUCCESS && left == 0) return Decompressed::kWhole;
    if (result != BROTLI_DECODER_RESULT_NEEDS_MORE_OUTPUT) return Decompressed::kMalformed;
  }
}

}  // namespace

std::string PercentEncode(std::string_view bytes) {
  std::string text;
  for (const char c : bytes) {
    const auto byte = static_cast<unsigned char>(c);
    if (absl::ascii_isalnum(byte)) {
      text += c;
    } else {
      absl::StrAppend(&text, "%", absl::Hex(byte, absl::kZeroPad2));
    }
  }
  return text;
}

std::string PercentDecode(std::string_view text) {
  std::string bytes;
  while (!text.empty()) {
    unsigned char byte = 0;
    const bool escape = text.size() >= 3 && text[0] == '%' &&
                        std::from_chars(&text[1], text.data() + 3, byte, 16).ptr == text.data() + 3;
    bytes += escape ? static_cast<char>(byte) : text[0];
    text.remove_prefix(escape ? 3 : 1);
  }
  return bytes;
}

Decompressed Decompress(const std::string& encoding, std::size_t limit, std::string& body) {
  const std::string name = absl::AsciiStrToLower(encoding);
  if (name != "gzip" && name != "deflate" && name != "br") return Decompressed::kWhole;
  std::string content;
  const Decompressed result =
      name == "br" ? Unbrotli(body, limit, content) : Inflate(body, limit, content);
  body = std::move(content);
  return result;
}

}  // namespace example::http
