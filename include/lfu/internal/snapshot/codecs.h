// The built-in codecs. Their bytes and their names are stored in users' files, and cannot change.
//
// They are bases of the primary template of Codec, so a user's specialisation always wins, even
// over a built-in codec that a later version adds.

#ifndef LFU_INTERNAL_SNAPSHOT_CODECS_H_
#define LFU_INTERNAL_SNAPSHOT_CODECS_H_

#include <bit>
#include <concepts>
#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/internal/base/as_value.h"
#include "lfu/internal/snapshot/bytes.h"

namespace lfu {

template <class T>
struct Codec;

namespace internal {

template <class T>
struct BuiltInCodec {};

template <class T>
using CodecOf = Codec<std::remove_const_t<T>>;

template <class T>
using Decoded = absl::StatusOr<std::remove_const_t<T>>;

template <class T>
concept HasCodec = requires(const T& value, std::string& out, std::string_view bytes) {
  CodecOf<T>::Encode(value, out);
  { CodecOf<T>::Decode(bytes) } -> std::convertible_to<Decoded<T>>;
};

template <class T>
concept HasBuiltInCodec = std::derived_from<CodecOf<T>, BuiltInCodec<std::remove_const_t<T>>>;

// A number or an enum, which takes Codec<T>::kWidth bytes whatever its value.
template <class T>
concept HasFixedWidth = HasBuiltInCodec<T> && requires {
  CodecOf<T>::kWidth;
};

// What a snapshot calls T. Types with the same name have the same bytes and the same meaning.
template <class T>
std::string TypeName() {
  if constexpr (HasBuiltInCodec<T>) {
    return CodecOf<T>::Name();
  } else {
    return "user";
  }
}

inline absl::Status TooFewBytes() {
  return absl::InvalidArgumentError("the bytes end in the middle of a value");
}

inline absl::Status TooManyBytes() {
  return absl::InvalidArgumentError("there are bytes left over after the value");
}

// A field is a value that others may follow: its bytes, after their length unless that is fixed.
template <class T>
void AppendField(const T& value, std::string& out) {
  if constexpr (HasFixedWidth<T>) {
    CodecOf<T>::Encode(value, out);
  } else {
    AppendSized(out, [&] { CodecOf<T>::Encode(value, out); });
  }
}

template <class T>
Decoded<T> TakeField(std::string_view& in) {
  std::string_view bytes;
  if constexpr (HasFixedWidth<T>) {
    if (!TakeBytes(in, CodecOf<T>::kWidth, bytes)) return TooFewBytes();
  } else {
    if (!TakeSized(in, bytes)) return TooFewBytes();
  }
  return CodecOf<T>::Decode(bytes);
}

template <class T>
bool TakeFieldInto(std::string_view& in, T& field, absl::Status& status) {
  Decoded<T> decoded = TakeField<T>(in);
  status = decoded.status();
  if (status.ok()) field = *std::move(decoded);
  return status.ok();
}

template <class T, class... Others>
concept Among = (std::same_as<T, Others> || ...);

template <class T>
requires std::is_arithmetic_v<T>
struct BuiltInCodec<T> {
  static constexpr std::size_t kWidth = std::same_as<T, long double> ? 16 : sizeof(T);

  static std::string Name() {
    if (std::same_as<T, bool>) return "bool";
    std::string name = std::is_signed_v<T> ? "int" : "uint";
    if (std::floating_point<T>) name = "float";
    // Whether these are signed is up to the platform.
    if (Among<T, char, wchar_t, char8_t, char16_t, char32_t>) name = "char";
    return name.append(std::to_string(8 * kWidth));
  }

  static void Encode(const T& value, std::string& out) {
    if constexpr (std::same_as<T, long double>) {
      Binary128::Append(value, out);
    } else {
      static_assert(!Among<T, float, double> || std::numeric_limits<T>::is_iec559);
      AppendFixed(value, out);
    }
  }

  static absl::StatusOr<T> Decode(std::string_view bytes) {
    if (bytes.size() != kWidth) return bytes.size() < kWidth ? TooFewBytes() : TooManyBytes();
    if constexpr (std::same_as<T, long double>) {
      return Binary128::Load(bytes.data());
    } else if constexpr (std::same_as<T, bool>) {
      if (bytes[0] != 0 && bytes[0] != 1) return absl::InvalidArgumentError("a flag is not 0 or 1");
      return bytes[0] == 1;
    } else {
      return LoadFixed<T>(bytes.data());
    }
  }
};

template <class T>
requires std::is_enum_v<T>
struct BuiltInCodec<T> {
  using Number = BuiltInCodec<std::underlying_type_t<T>>;
  static constexpr std::size_t kWidth = Number::kWidth;

  // Without the sign, which the compiler chooses for a plain enum.
  static std::string Name() { return std::string("enum").append(std::to_string(8 * kWidth)); }

  static void Encode(const T& value, std::string& out) {
    Number::Encode(static_cast<std::underlying_type_t<T>>(value), out);
  }

  static absl::StatusOr<T> Decode(std::string_view bytes) {
    const auto number = Number::Decode(bytes);
    if (!number.ok()) return number.status();
    return static_cast<T>(*number);
  }
};

template <>
struct BuiltInCodec<std::string> {
  static std::string Name() { return "string"; }
  static void Encode(const std::string& value, std::string& out) { out.append(value); }
  static absl::StatusOr<std::string> Decode(std::string_view bytes) { return std::string(bytes); }
};

template <HasCodec T>
struct BuiltInCodec<std::vector<T>> {
  // Whether the elements lie in memory just as they are stored.
  static constexpr bool kVerbatim = HasFixedWidth<T> && std::is_arithmetic_v<T> &&
                                    !Among<T, bool, long double> &&
                                    std::endian::native == std::endian::little;

  static std::string Name() { return "vector<" + TypeName<T>() + ">"; }

  static void Encode(const std::vector<T>& values, std::string& out) {
    if constexpr (kVerbatim) {
      if (values.empty()) return;
      out.append(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T));
    } else {
      for (const auto& value : values) AppendField<T>(value, out);
    }
  }

  static absl::StatusOr<std::vector<T>> Decode(std::string_view bytes) {
    std::vector<T> values;
    if constexpr (kVerbatim) {
      if (bytes.size() % sizeof(T) != 0) return TooFewBytes();
      values.resize(bytes.size() / sizeof(T));
      bytes.copy(reinterpret_cast<char*>(values.data()), bytes.size());
    } else {
      while (!bytes.empty()) {
        Decoded<T> value = TakeField<T>(bytes);
        if (!value.ok()) return value.status();
        values.push_back(*std::move(value));
      }
    }
    return values;
  }
};

template <HasCodec A, HasCodec B>
struct BuiltInCodec<std::pair<A, B>> {
  static std::string Name() { return "pair<" + TypeName<A>() + "," + TypeName<B>() + ">"; }

  static void Encode(const std::pair<A, B>& value, std::string& out) {
    AppendField<A>(value.first, out);
    AppendField<B>(value.second, out);
  }

  static absl::StatusOr<std::pair<A, B>> Decode(std::string_view bytes) {
    Decoded<A> first = TakeField<A>(bytes);
    if (!first.ok()) return first.status();
    Decoded<B> second = TakeField<B>(bytes);
    if (!second.ok()) return second.status();
    if (!bytes.empty()) return TooManyBytes();
    return std::pair<A, B>(*std::move(first), *std::move(second));
  }
};

// A `Holder` of a T or of nothing: the byte 0, or the byte 1 and the T.
template <class Holder, class T>
struct NullableCodec {
  static void Encode(const Holder& holder, std::string& out) {
    out.push_back(holder ? '\1' : '\0');
    if (holder) CodecOf<T>::Encode(*holder, out);
  }

  static absl::StatusOr<Holder> Decode(std::string_view bytes) {
    const absl::StatusOr<bool> present = BuiltInCodec<bool>::Decode(bytes.substr(0, 1));
    if (!present.ok()) return present.status();
    bytes.remove_prefix(1);
    if (!*present) {
      if (!bytes.empty()) return TooManyBytes();
      return absl::StatusOr<Holder>(kAsValue);
    }
    Decoded<T> value = CodecOf<T>::Decode(bytes);
    if (!value.ok()) return value.status();
    if constexpr (std::same_as<Holder, std::shared_ptr<T>>) {
      return Holder(std::make_shared<T>(*std::move(value)));
    } else {
      return absl::StatusOr<Holder>(kAsValue, std::in_place, *std::move(value));
    }
  }
};

template <HasCodec T>
struct BuiltInCodec<std::optional<T>> : NullableCodec<std::optional<T>, T> {
  static std::string Name() { return "optional<" + TypeName<T>() + ">"; }
};

template <HasCodec T>
struct BuiltInCodec<std::shared_ptr<T>> : NullableCodec<std::shared_ptr<T>, T> {
  static std::string Name() { return "shared_ptr<" + TypeName<T>() + ">"; }
};

}  // namespace internal
}  // namespace lfu

#endif  // LFU_INTERNAL_SNAPSHOT_CODECS_H_
