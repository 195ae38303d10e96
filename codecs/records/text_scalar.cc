// The reference for the kernels of text.cc, which must give the same results. It is written to be
// plainly right.
#include "codecs/records/text.h"

namespace lanezip::records {
namespace scalar {
namespace {

void mark(Bytes text, std::array<u8, 3> wanted, u64* bits) {
  for (size_t i = 0; i < text.size(); ++i) {
    if (i % 64 == 0) bits[i / 64] = 0;
    const bool marked = text[i] == wanted[0] || text[i] == wanted[1] || text[i] == wanted[2];
    bits[i / 64] |= u64{marked} << i % 64;
  }
}

void read_digits(const u8* text, std::span<const Cell> cells, u8 point, Digits* digits) {
  for (const Cell cell : cells) {
    Digits own{};
    bool has_point = false;
    // Backward from the cell's end. own.size bytes are taken, and `unit` is the next digit's
    // weight.
    for (u64 unit = 1; own.size < lesser(cell.size(), kDigits); ++own.size) {
      const u8 byte = text[cell.end - 1 - own.size];
      if (byte == point && !has_point) {
        has_point = true;
        own.decimals = own.size;
      } else if (byte >= '0' && byte <= '9') {
        own.value += unit * (byte - '0');
        unit *= 10;
      } else {
        break;
      }
    }
    *digits++ = own;
  }
}

void write_digits(std::span<const u64> numbers, u8* text) {
  for (u64 number : numbers) {
    for (u32 i = kDigits; i-- != 0; number /= 10) text[i] = static_cast<u8>('0' + number % 10);
    text += kDigits;
  }
}

}  // namespace
}  // namespace scalar

TextKernels scalar_text_kernels() {
  return {scalar::mark, scalar::read_digits, scalar::write_digits};
}

}  // namespace lanezip::records
