// The reference for the kernels of residuals.cc, which must give the same bytes. It is written to
// be plainly right. Bit i of the raw stream is bit i % 8 of byte i / 8.
#include "codecs/numbers/residuals.h"

namespace lanezip::numbers {
namespace scalar {
namespace {

template <typename Word>
void subtract(std::span<Word> words, size_t lag) {
  for (size_t i = words.size(); i-- > lag;) words[i] -= words[i - lag];
}

template <typename Word>
void accumulate(std::span<Word> words, size_t lag) {
  for (size_t i = lag; i < words.size(); ++i) words[i] += words[i - lag];
}

template <typename Word>
size_t split(std::span<const Word> residuals, Bins bins, u8* symbols, u8* raw) {
  size_t bit = 0;
  for (const Word residual : residuals) {
    const Split<Word> parts = split_residual(residual, bins);
    *symbols++ = static_cast<u8>(parts.symbol);
    for (u32 i = 0; i < parts.bits; ++i, ++bit) {
      if (bit % 8 == 0) raw[bit / 8] = 0;
      raw[bit / 8] |= (parts.raw >> i & 1) << bit % 8;
    }
  }
  return divide_up(bit, 8);
}

template <typename Word>
bool join(const u8* symbols, Bytes raw, Bins bins, std::span<Word> residuals) {
  size_t bit = 0;
  for (Word& residual : residuals) {
    const u32 bits = raw_bits_of<Word>(*symbols, bins);
    if (bit + bits > 8 * raw.size()) return false;
    Word low = 0;
    for (u32 i = 0; i < bits; ++i, ++bit)
      low |= static_cast<Word>(raw[bit / 8] >> bit % 8 & 1) << i;
    residual = join_residual(*symbols++, low, bins);
  }
  return divide_up(bit, 8) == raw.size();
}

}  // namespace
}  // namespace scalar

template <typename Word>
ResidualKernels<Word> scalar_residual_kernels() {
  return {scalar::subtract, scalar::accumulate, scalar::split, scalar::join};
}

template ResidualKernels<u32> scalar_residual_kernels();
template ResidualKernels<u64> scalar_residual_kernels();

}  // namespace lanezip::numbers
