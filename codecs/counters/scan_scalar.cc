// The reference for the kernels of scan.cc, which must give the same results. It is written to be
// plainly right.
#include "codecs/counters/scan.h"

namespace lanezip::counters {
namespace scalar {
namespace {

bool is_digit(u8 byte) {
  return byte >= '0' && byte <= '9';
}

bool is_hex(u8 byte) {
  return is_digit(byte) || (byte >= 'a' && byte <= 'f') || (byte >= 'A' && byte <= 'F');
}

// A date and a time are one token. An address and its port are two, as are the numbers of a list.
bool is_in_token(const u8* at) {
  if (is_hex(*at)) return true;
  if (*at == '-') return is_hex(at[-1]) && is_hex(at[1]);
  if (!is_digit(at[-1]) || !is_digit(at[1])) return false;
  switch (*at) {
    case '.':
    case '/':
      return true;
    case ':':  // before minutes or seconds, or after seconds
      return !is_digit(at[3]) || at[-3] == ':';
    case ',':  // after seconds
      return at[-3] == ':';
    case ' ':
    case 'T':  // between a day and an hour
      return (at[-3] == '-' || at[-3] == '.' || at[-3] == '/') && at[3] == ':';
    default:
      return false;
  }
}

u32* find_edges(const u8* text, u32 begin, u32 end, bool full_before, u32* list) {
  for (u32 at = begin; at < end; ++at) {
    bool full = true;
    for (u32 i = 0; full && i < kShortestToken; ++i) full = is_in_token(text + at + i);
    if (full != std::exchange(full_before, full)) *list++ = at;
  }
  return list;
}

u32* find_markers(Bytes text, u8 first, u8 count, u32* list) {
  for (u32 at = 0; at < text.size(); ++at) {
    if (static_cast<u8>(text[at] - first) < count) *list++ = at;
  }
  return list;
}

void read_values(const u8* text, std::span<const u32> starts, const u8* columns,
                 const Stencil* stencils, u64* values) {
  for (const u32 start : starts) {
    const Stencil& stencil = stencils[*columns++];
    u64 value = 0;
    for (size_t i = 0; i < kLongestCounter && value != kNoValue; ++i) {
      const auto digit = static_cast<u8>(text[start + i] - stencil.least[i]);
      if (stencil.digit[i] != Stencil::kNone) value = 10 * value + digit;
      if (digit > stencil.range[i]) value = kNoValue;
    }
    *values++ = value;
  }
}

void spell(const u8* digits, Bytes columns, const Stencil* stencils, Slot* slots) {
  for (const u8 column : columns) {
    const Stencil& stencil = stencils[column];
    for (size_t i = 0; i < kLongestCounter; ++i) {
      const u8 digit = stencil.digit[i];
      (*slots)[i] = digit == Stencil::kNone ? stencil.least[i] : digits[digit];
    }
    digits += records::kDigits;
    ++slots;
  }
}

}  // namespace
}  // namespace scalar

Stencil::Stencil(const Column& column) : Stencil() {
  u8 next = records::kDigits;
  for (size_t i = kLongestCounter; i-- != 0;) {
    const bool is_digit = i < column.size && column.shape[i] == '0';
    least[i] = column.shape[i];
    range[i] = is_digit ? 9 : i < column.size ? 0 : 255;
    if (!is_digit) continue;
    digit[i] = --next;
    place[i / 16 * 16 + next] = i % 16;
  }
}

Stencil::Stencil() {
  digit.fill(kNone);
  place.fill(kNone);
}

ScanKernels scalar_scan_kernels() {
  return {scalar::find_edges, scalar::find_markers, scalar::read_values, scalar::spell};
}

}  // namespace lanezip::counters
