// Codes one byte through ever shorter contexts, leaving out what the longer ones have ruled out.
//
// Every context must hold all the symbols of the longer ones before it. The weight of the escape
// is the caller's choice.
#pragma once

#include <array>

#include "base/bytes.h"

namespace lanezip::ppmc {

inline constexpr u32 kAlphabet = 256;

struct Entry {
  u8 symbol;
  u16 count;
  u32 successor;  // the context that follows this symbol
};

struct Prediction {
  std::span<Entry> entries;
  u32 total;  // of the entries' counts
  u32 escape;
};

class Exclusion {
 public:
  Exclusion() { allowed_.fill(kAll); }

  // Before each byte.
  void clear() {
    if (excluded_ != 0) allowed_.fill(kAll);
    excluded_ = 0;
  }

  // These two return the symbol's entry, or null after an escape. A context with nothing new to
  // offer is passed for free.
  template <typename Encoder>
  Entry* encode(Encoder& encoder, const Prediction& prediction, u8 symbol) {
    if (prediction.entries.size() == excluded_) return nullptr;
    u32 start = 0;
    for (Entry& entry : prediction.entries) {
      if (entry.symbol == symbol) {
        encoder.encode(start, entry.count, allowed_total(prediction) + prediction.escape);
        return &entry;
      }
      start += allowed_count(entry);
    }
    encoder.encode(start, prediction.escape, start + prediction.escape);
    exclude(prediction.entries);
    return nullptr;
  }

  template <typename Decoder>
  Entry* decode(Decoder& decoder, const Prediction& prediction) {
    if (prediction.entries.size() == excluded_) return nullptr;
    const u32 total = allowed_total(prediction);
    const u32 target = decoder.peek(total + prediction.escape);
    if (target >= total) {
      decoder.consume(total, prediction.escape);
      exclude(prediction.entries);
      return nullptr;
    }
    Entry* entry = prediction.entries.data();
    u32 end = allowed_count(*entry);
    while (end <= target) end += allowed_count(*++entry);
    decoder.consume(end - entry->count, entry->count);
    return entry;
  }

  // Order -1: the symbols that are left, of which there must be one, are equally likely.
  template <typename Encoder>
  void encode_novel(Encoder& encoder, u8 symbol, u32 alphabet = kAlphabet) const {
    u32 rank = 0;
    for (u32 other = 0; other < symbol; ++other) rank += allowed_[other] & 1;
    encoder.encode(rank, 1, alphabet - excluded_);
  }

  template <typename Decoder>
  u8 decode_novel(Decoder& decoder) const {
    const u32 rank = decoder.peek(kAlphabet - excluded_);
    decoder.consume(rank, 1);
    u32 next = 0;
    for (u32 passed = 0; passed <= rank; ++next) passed += allowed_[next] & 1;
    return static_cast<u8>(next - 1);
  }

 private:
  static constexpr std::int8_t kAll = -1;  // widens to a mask, so that sums need no branch

  [[nodiscard]] u32 allowed_count(const Entry& entry) const {
    return entry.count & allowed_[entry.symbol];
  }

  [[nodiscard]] u32 allowed_total(const Prediction& prediction) const {
    if (excluded_ == 0) return prediction.total;
    u32 total = 0;
    for (const Entry& entry : prediction.entries) total += allowed_count(entry);
    return total;
  }

  void exclude(std::span<const Entry> entries) {
    for (const Entry& entry : entries) allowed_[entry.symbol] = 0;
    excluded_ = static_cast<u32>(entries.size());
  }

  std::array<std::int8_t, kAlphabet> allowed_{};
  u32 excluded_ = 0;
};

}  // namespace lanezip::ppmc
