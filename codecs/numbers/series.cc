// The stages of a series, in the order of encoding. Decoding undoes them in reverse.
//
//   1. Differences between rows, and then between neighbours (residuals.h).
//   2. From kFirstAdaptiveLevel on, a linear filter, where it gains (filter.h).
//   3. Each residual is split into a symbol for its bin, and raw bits (kernels/bins.h).
//   4. The symbols are coded with one ANS table, a table for each context (contexts.h), or
//      adaptively (adaptive.h). The raw bits are nearly uniform, and are stored as they are.
//
// Each stage is a pass over the whole series, so that it can be a simple loop, most often of
// vectors. The planner has chosen the predictor and the bins from a sample. The filter and the
// coder are chosen here, where all residuals are known.
#include "codecs/numbers/series.h"

#include <algorithm>

#include "codecs/numbers/adaptive.h"
#include "codecs/numbers/contexts.h"
#include "codecs/numbers/estimate.h"
#include "codecs/numbers/filter.h"
#include "codecs/numbers/residuals.h"
#include "entropy/ans/array.h"

namespace lanezip::numbers {
namespace {

// The planned bins are too wide once a filter has shrunk the residuals. This fits new ones to about
// 2,048 of them, at an odd step.
template <typename Word>
Bins refit_bins(std::span<const Word> residuals) {
  Sample sample;
  for (size_t i = 0; i < residuals.size(); i += residuals.size() / 2048 | 1) {
    sample.push_back(as_signed(residuals[i]));
  }
  return fit_bins(sample, kWordBits<Word>, residuals.size());
}

}  // namespace

Bytes encode_symbols(Bytes symbols, Series& series, int level, Workspace& workspace) {
  const u32 row = series.predictor.row;
  u8* const coded = workspace.take<u8>(contexts_room(symbols.size())).data();
  size_t size = level > kLastLaneLevel ? encode_with_contexts(symbols, row, coded, workspace) : 0;
  series.coder = size != 0 ? Coder::contexts : Coder::table;
  if (size == 0) size = ans::encode_array(symbols, coded);
  if (level < kFirstAdaptiveLevel) return {coded, size};
  // The adaptive coder decodes ten times as slowly, so it must gain a 256th of the size. It gets
  // only that much room, and gives up if it needs more.
  const MutableBytes room = workspace.take<u8>(size - size / 256);
  const size_t adaptive_size = encode_adaptively(symbols, row, room, workspace);
  if (adaptive_size == 0) return {coded, size};
  series.coder = Coder::adaptive;
  return room.first(adaptive_size);
}

Bytes decode_symbols(Coder coder, u32 row, Bytes coded, MutableBytes room, Workspace& workspace) {
  if (coder == Coder::table) return ans::decode_array(coded, room);
  (coder == Coder::contexts ? decode_with_contexts : decode_adaptively)(coded, row, room,
                                                                        workspace);
  return room;
}

size_t series_memory(size_t count, size_t word_size, int level) {
  size_t coding = level > kLastLaneLevel ? contexts_memory(count) : 0;
  if (level >= kFirstAdaptiveLevel) {
    coding = std::max(coding, contexts_room(count) + Workspace::kOverhead + kAdaptiveMemory);
  }
  // The symbols, the raw bits, and the coded symbols. The filter is done with before any of this is
  // taken, and needs less.
  return (1 + word_size) * count + contexts_room(count) + 3 * Workspace::kOverhead + coding;
}

template <typename Word>
bool encode_series(std::span<Word> words, Series& series, int level, MutableBytes out,
                   Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const ResidualKernels<Word> kernels = residual_kernels<Word>();
  const Predictor predictor = series.predictor;
  for (u32 i = 0; i < predictor.row_order; ++i) kernels.subtract(words, predictor.row);
  for (u32 i = 0; i < predictor.order; ++i) kernels.subtract(words, 1);
  // Bins from fit_float_bins() mean floats that cannot be predicted.
  if (level >= kFirstAdaptiveLevel && series.bins.precision != kMostPrecision) {
    series.filter = try_filter(words, predictor.row, workspace);
    if (series.filter.clip != 0) series.bins = refit_bins<Word>(words);
  }
  const MutableBytes symbols = workspace.take<u8>(words.size());
  u8* const raw = workspace.take<u8>(words.size_bytes()).data();
  series.raw_size = kernels.split(words, series.bins, symbols.data(), raw);
  const Bytes coded = encode_symbols(symbols, series, level, workspace);
  series.symbols_size = coded.size();
  if (series.body_size() > out.size()) return false;
  std::copy_n(raw, series.raw_size, std::ranges::copy(coded, out.data()).out);
  return true;
}

template <typename Word>
void decode_series(const Series& series, Bytes body, std::span<Word> words, Workspace& workspace) {
  if (series.coder == Coder::zeros) return static_cast<void>(std::ranges::fill(words, 0));
  const Workspace::Scope scope(workspace);
  const Predictor predictor = series.predictor;
  const Bytes coded = body.first(series.symbols_size);
  const MutableBytes room = workspace.take<u8>(words.size());
  const Bytes symbols = decode_symbols(series.coder, predictor.row, coded, room, workspace);
  const ResidualKernels<Word> kernels = residual_kernels<Word>();
  require_intact(
      kernels.join(symbols.data(), body.subspan(coded.size(), series.raw_size), series.bins, words),
      "the raw bits of a series do not fit its symbols");
  if (series.filter.clip != 0) undo_filter(words, series.filter, predictor.row, workspace);
  for (u32 i = 0; i < predictor.order; ++i) kernels.accumulate(words, 1);
  for (u32 i = 0; i < predictor.row_order; ++i) kernels.accumulate(words, predictor.row);
}

template bool encode_series(std::span<u32>, Series&, int, MutableBytes, Workspace&);
template bool encode_series(std::span<u64>, Series&, int, MutableBytes, Workspace&);
template void decode_series(const Series&, Bytes, std::span<u32>, Workspace&);
template void decode_series(const Series&, Bytes, std::span<u64>, Workspace&);

}  // namespace lanezip::numbers
