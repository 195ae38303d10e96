#include "codecs/recoded/utf16.h"

#include "base/hot_loop.h"

namespace lanezip::recoded {
namespace {

// A run of ASCII goes so many units at a time, in loops that the compiler makes into vectors.
constexpr size_t kAsciiRun = 32;

u16 in_order(u16 unit, Utf16 form) {
  return form.big_endian ? __builtin_bswap16(unit) : unit;
}

// Mostly ASCII, with no control character but white space. An array of small numbers may be that
// too, so there must also be the ends of lines, or the quotes of JSON.
bool reads_as_text(Bytes units, Utf16 form) {
  size_t ascii = 0;
  size_t line_ends = 0;
  size_t quotes = 0;
  for (size_t at = 0; at + 2 <= units.size(); at += 2) {
    const u16 unit = in_order(load<u16>(&units[at]), form);
    const bool ends_line = unit == '\n' || unit == '\r';
    if (unit < ' ' && !ends_line && unit != '\t') return false;
    ascii += unit < 0x80 ? 1 : 0;
    line_ends += ends_line ? 1 : 0;
    quotes += unit == '"' ? 1 : 0;
    if (at == 128 && ascii == 0) return false;  // as for any text of single bytes
  }
  return 8 * ascii >= 3 * units.size() && (line_ends != 0 || 32 * quotes > ascii);
}

}  // namespace

std::optional<Utf16> find_utf16(Bytes window, size_t offset) {
  window = window.subspan(offset % 2, lesser(window.size() - offset % 2, 8 * kKiB));
  for (const Utf16 form : {Utf16{false}, Utf16{true}}) {
    if (reads_as_text(window, form)) return form;
  }
  return {};
}

size_t narrow(Bytes units, Utf16 form, MutableBytes room) {
  return hot_loop([=]() -> size_t {
    size_t size = 0;
    for (size_t first = 0; first < units.size() && size <= room.size(); first += 2 * kAsciiRun) {
      const size_t count = lesser(kAsciiRun, (units.size() - first) / 2);
      const u8* __restrict const from = &units[first];
      u8* __restrict out = room.data() + size;
      u16 any = 0;
      for (size_t i = 0; i < kAsciiRun; ++i) {
        const u16 unit = in_order(load<u16>(from + 2 * i), form);
        any |= unit;
        out[i] = static_cast<u8>(unit);
      }
      if (any < 0x80) {
        size += count;
        continue;
      }
      for (size_t i = 0; i < count; ++i) {
        const u16 unit = in_order(load<u16>(from + 2 * i), form);
        if (unit >= 0x800) *out++ = 0xE0 | unit >> 12;
        if (unit >= 0x80) *out++ = (unit >= 0x800 ? 0x80 : 0xC0) | (unit >> 6 & 0x3F);
        *out++ = unit >= 0x80 ? 0x80 | (unit & 0x3F) : static_cast<u8>(unit);
      }
      size = out - room.data();
    }
    return size <= room.size() ? size : 0;
  });
}

void widen(Bytes text, Utf16 form, MutableBytes units) {
  const bool fits = hot_loop([=] {
    size_t at = 0;
    size_t size = 0;
    while (at < text.size() && size < units.size()) {
      const u8* __restrict const from = &text[at];
      u8* __restrict const out = &units[size];
      u64 any = 0;
      for (size_t i = 0; i < kAsciiRun; i += 8) any |= load<u64>(from + i);
      if ((any & 0x8080808080808080) == 0 && at + kAsciiRun <= text.size() &&
          size + 2 * kAsciiRun <= units.size()) {
        for (size_t i = 0; i < kAsciiRun; ++i) store(out + 2 * i, in_order(from[i], form));
        at += kAsciiRun;
        size += 2 * kAsciiRun;
        continue;
      }
      const size_t length = from[0] < 0x80 ? 1 : from[0] < 0xE0 ? 2 : 3;
      u32 unit = length == 1 ? from[0] : from[0] & 0x1F;
      for (size_t i = 1; i < length; ++i) unit = unit << 6 | (from[i] & 0x3F);
      store(out, in_order(static_cast<u16>(unit), form));
      at += length;
      size += 2;
    }
    return at == text.size() && size == units.size();
  });
  require_intact(fits, "a text in UTF-16 does not fill its block");
}

}  // namespace lanezip::recoded
