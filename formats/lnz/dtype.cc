#include "formats/lnz/dtype.h"

#include <algorithm>
#include <charconv>
#include <optional>

namespace lanezip::lnz {
namespace {

// Each has its kind and size. "b2" is bfloat16, for which NumPy has no code. The sizes of C's types
// are those of 64-bit Linux on every machine, so that a hint means the same everywhere.
// clang-format off
constexpr std::pair<std::string_view, std::string_view> kNames[] = {
    {"int8", "i1"}, {"int16", "i2"}, {"int32", "i4"}, {"int64", "i8"}, {"uint8", "u1"},
    {"uint16", "u2"}, {"uint32", "u4"}, {"uint64", "u8"}, {"float16", "f2"}, {"float32", "f4"},
    {"float64", "f8"}, {"float128", "f16"}, {"complex64", "c8"}, {"complex128", "c16"},
    {"complex256", "c32"}, {"complex", "c16"}, {"half", "f2"}, {"single", "f4"}, {"double", "f8"},
    {"float", "f8"}, {"longdouble", "f16"}, {"byte", "i1"}, {"short", "i2"}, {"intc", "i4"},
    {"int", "i8"}, {"long", "i8"}, {"longlong", "i8"}, {"intp", "i8"}, {"ubyte", "u1"},
    {"ushort", "u2"}, {"uintc", "u4"}, {"uint", "u8"}, {"ulong", "u8"}, {"ulonglong", "u8"},
    {"uintp", "u8"}, {"bool", "b1"}, {"bool_", "b1"}, {"bytes_", "S0"}, {"str_", "U0"},
    {"object_", "O8"}, {"int_", "i8"}, {"csingle", "c8"}, {"cdouble", "c16"},
    {"clongdouble", "c32"}, {"p", "i8"}, {"n", "i8"}, {"P", "u8"}, {"N", "u8"}, {"bytes", "S0"},
    {"str", "U0"}, {"void", "V0"}, {"object", "O8"}, {"datetime64", "M8"}, {"timedelta64", "m8"},
    {"b", "i1"}, {"h", "i2"}, {"i", "i4"}, {"l", "i8"}, {"q", "i8"}, {"B", "u1"}, {"H", "u2"},
    {"I", "u4"}, {"L", "u8"}, {"Q", "u8"}, {"e", "f2"}, {"f", "f4"}, {"d", "f8"}, {"g", "f16"},
    {"F", "c8"}, {"D", "c16"}, {"G", "c32"}, {"?", "b1"}, {"S", "S0"}, {"U", "U0"}, {"V", "V0"},
    {"O", "O8"}, {"M", "M8"}, {"m", "m8"},
};
// clang-format on

std::optional<u64> number_in(std::string_view digits) {
  u64 number = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number);
  return error == std::errc() && end == digits.data() + digits.size() ? number
                                                                      : std::optional<u64>();
}

// Takes the shape off the text, and returns its last number, or 0 if there is no shape.
std::optional<u64> take_row(std::string_view& text) {
  if (!text.starts_with('(')) return 0;
  const size_t close = text.find(')');
  if (close == text.npos) return {};
  std::string shape(text.substr(1, close - 1));
  std::erase(shape, ' ');
  text.remove_prefix(close + 1);
  std::optional<u64> last;
  for (size_t begin = 0; begin < shape.size();) {
    const size_t end = std::min(shape.find(',', begin), shape.size());
    last = number_in(std::string_view(shape).substr(begin, end - begin));
    if (!last) break;
    begin = end + 1;
  }
  return last;
}

std::optional<TypeHint> type_of(std::string_view name) {
  using numbers::Type;
  if (name == "bfloat16") return TypeHint{.width = 2, .type = Type::bfloat};
  // The unit of a date decides nothing.
  const size_t unit = name.ends_with(']') ? name.find('[') : name.npos;
  name = name.substr(0, unit);
  const auto* const named =
      std::ranges::find(kNames, name, [](const auto& own) { return own.first; });
  if (named != std::end(kNames)) name = named->second;
  const std::optional<u64> size = name.empty() ? std::nullopt : number_in(name.substr(1));
  if (!size) return {};
  const char kind = name[0];
  const bool is_date = kind == 'M' || kind == 'm';
  if (unit != name.npos && !is_date) return {};
  const auto of = [&](Type type, u64 width, u8 parts, u64 least,
                      u64 most) -> std::optional<TypeHint> {
    if (width * parts != *size || !std::has_single_bit(width) || width < least || width > most)
      return {};
    if (width == 1 || width > 8) return TypeHint{};
    return TypeHint{.width = static_cast<u8>(width), .parts = parts, .type = type};
  };
  if (is_date || kind == 'i') return of(Type::signed_integer, *size, 1, is_date ? 8 : 1, 8);
  if (kind == 'u' || kind == 'b')
    return of(Type::unsigned_integer, *size, 1, 1, kind == 'b' ? 1 : 8);
  if (kind == 'f') return of(Type::floating, *size, 1, 2, 16);
  if (kind == 'c') return of(Type::floating, *size / 2, 2, 4, 16);
  return std::string_view("SUVO").find(kind) != name.npos ? TypeHint{} : std::optional<TypeHint>();
}

}  // namespace

TypeHint parse_dtype(std::string_view dtype) {
  std::string_view rest = dtype;
  // NumPy also takes the byte order before the shape.
  bool big_endian = false;
  const auto take_order = [&] {
    if (rest.empty() || std::string_view("<>=|").find(rest[0]) == rest.npos) return;
    big_endian = rest[0] == '>';
    rest.remove_prefix(1);
  };
  if (rest.find('(') == 1) take_order();
  const std::optional<u64> row = take_row(rest);
  take_order();
  std::optional<TypeHint> hint = type_of(rest);
  if (!row || !hint) {
    throw Error(ErrorCode::invalid_argument, "there is no dtype '" + std::string(dtype) +
                                                 "'; give one as NumPy spells it, such as '<f4', "
                                                 "'int16' or, with rows of 512, '(512,)<f4'");
  }
  hint->big_endian = big_endian;
  hint->row = *row <= kMaxBlockSize ? static_cast<u32>(*row) : 0;
  return *hint;
}

}  // namespace lanezip::lnz
