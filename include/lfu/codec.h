// Turns values into bytes and back, for snapshots and for Redis. The bytes of the built-in codecs
// are a stored format: they are the same on every platform, and docs/snapshots.md gives them.
//
//   template <>
//   struct lfu::Codec<User> {
//     static void Encode(const User& user, std::string& out) {
//       lfu::EncodeFields(out, user.id, user.name);
//     }
//     static absl::StatusOr<User> Decode(std::string_view bytes) {
//       User user;
//       absl::Status status = lfu::DecodeFields(bytes, user.id, user.name);
//       if (!status.ok()) return status;
//       return user;
//     }
//   };

#ifndef LFU_CODEC_H_
#define LFU_CODEC_H_

#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/internal/snapshot/codecs.h"

namespace lfu {

// Given for integers, floating point, enums and std::string, and for std::vector, std::pair,
// std::optional and std::shared_ptr of any type that has a codec. Specialise it for your own, with:
//
//   // Appends to `out`, and leaves what is already there alone.
//   static void Encode(const T& value, std::string& out);
//
//   // Gets all that one Encode appended, and no more. The bytes last only for the call, and
//   // another program may have written them. The built-in codecs refuse with InvalidArgument.
//   static absl::StatusOr<T> Decode(std::string_view bytes);
template <class T>
struct Codec : internal::BuiltInCodec<T> {};

template <class T>
concept Encodable = internal::HasCodec<T>;

// Appends each field by its own codec, in such a way that DecodeFields can tell them apart.
template <Encodable... Fields>
void EncodeFields(std::string& out, const Fields&... fields) {
  (internal::AppendField<Fields>(fields, out), ...);
}

// Undoes an EncodeFields of the same types. Fails unless the fields use up `bytes` exactly, and
// may then have assigned to some of them.
template <Encodable... Fields>
absl::Status DecodeFields(std::string_view bytes, Fields&... fields) {
  absl::Status status;
  if (!(internal::TakeFieldInto(bytes, fields, status) && ...)) return status;
  return bytes.empty() ? absl::OkStatus() : internal::TooManyBytes();
}

}  // namespace lfu

#endif  // LFU_CODEC_H_
