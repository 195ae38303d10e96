// The contexts of `ppmc`. Each points to the context one byte shorter, and each of its entries to
// the context that comes next, so none is ever searched for. They lie in one arena, which is
// emptied when it is full.
#pragma once

#include <algorithm>
#include <new>

#include "codecs/codec.h"
#include "codecs/papers/model_bound.h"
#include "codecs/papers/ppmc/exclusion.h"
#include "entropy/arithmetic.h"

namespace lanezip::ppmc {

class Model {
 public:
  // The size of `arena` is the memory bound.
  Model(MutableBytes arena, int order) : arena_(arena), order_(order) { restart(); }

  void encode(ArithmeticEncoder& encoder, u8 symbol) {
    code([&](const Prediction& next) { return exclusion_.encode(encoder, next, symbol); },
         [&] {
           exclusion_.encode_novel(encoder, symbol);
           return symbol;
         });
  }

  u8 decode(ArithmeticDecoder& decoder) {
    return code([&](const Prediction& next) { return exclusion_.decode(decoder, next); },
                [&] { return exclusion_.decode_novel(decoder); });
  }

 private:
  // Room for one entry follows it, since most contexts never get a second.
  struct Context {
    u32 shorter;
    u32 entries;
    u16 size;
    u16 total;
  };

  static constexpr u32 kRoot = 0;
  // Counts are halved at this total. A limit of 8 bits on each would tax long runs.
  static constexpr u32 kMaxTotal = 8192;
  static constexpr size_t kContextSize = sizeof(Context) + sizeof(Entry);
  // The most that one byte adds for each order.
  static constexpr size_t kMaxGrowth = kContextSize + kAlphabet * sizeof(Entry);

  static_assert(kContextSize == 20 && sizeof(Entry) == 8, "the format counts these bytes");
  static_assert(kContextSize + (kMaxOrder + 1) * kMaxGrowth <= model_bound::kUnit);
  static_assert(kMaxTotal + 2 * kAlphabet <= kCertain);

  template <typename InContext, typename Novel>
  u8 code(InContext in_context, Novel novel) {
    if (used_ + (order_ + 1) * kMaxGrowth > arena_.size()) [[unlikely]]
      restart();
    exclusion_.clear();
    int escapes = 0;
    for (u32 place = current_;;) {
      Context& context = *at<Context>(place);
      prefetch_at(arena_.data(), context.shorter);
      if (Entry* entry = in_context(predict(context))) {
        const Entry found = *entry;
        prefetch_at(arena_.data(), found.successor);
        reward(context, entry);
        advance(found.symbol, found.successor, escapes);
        return found.symbol;
      }
      escaped_[escapes++] = &context;
      if (place == kRoot) break;
      place = context.shorter;
    }
    const u8 symbol = novel();
    advance(symbol, kRoot, escapes);
    return symbol;
  }

  // Method C: the escape counts once for each distinct symbol. A full context has no escape.
  Prediction predict(const Context& context) {
    return {entries_of(context), context.total, context.size == kAlphabet ? 0U : context.size};
  }

  // Update exclusion: shorter contexts than the one that coded a symbol do not count it.
  void reward(Context& context, Entry* entry) {
    const std::span<Entry> entries = entries_of(context);
    if (context.total >= kMaxTotal) [[unlikely]] {
      context.total = 0;
      for (Entry& other : entries) {
        other.count -= other.count / 2;
        context.total += other.count;
      }
    }
    ++entry->count;
    ++context.total;
    // Frequent symbols drift to the front, where scans end early.
    if (entry != entries.data() && entry->count > entry[-1].count) std::swap(*entry, entry[-1]);
  }

  // Teaches the symbol to the contexts that missed it, shortest first, and moves on.
  void advance(u8 symbol, u32 successor, int escapes) {
    while (escapes-- > 0) {
      if (depth_ - escapes < order_) successor = new_context(successor);
      append(*escaped_[escapes], {.symbol = symbol, .count = 1, .successor = successor});
    }
    current_ = successor;
    depth_ = std::min(depth_ + 1, order_);
  }

  void append(Context& context, Entry entry) {
    if (std::has_single_bit(context.size)) {
      const std::span<Entry> old = entries_of(context);
      context.entries = allocate(2 * old.size_bytes());
      std::copy(old.begin(), old.end(), at<Entry>(context.entries));
    }
    at<Entry>(context.entries)[context.size++] = entry;
    ++context.total;
  }

  u32 new_context(u32 shorter) {
    const u32 place = allocate(kContextSize);
    new (arena_.data() + place) Context{shorter, place + u32{sizeof(Context)}, 0, 0};
    return place;
  }

  u32 allocate(size_t size) {
    used_ += size;
    return static_cast<u32>(used_ - size);
  }

  void restart() {
    used_ = 0;
    depth_ = 0;
    current_ = new_context(kRoot);
  }

  template <typename T>
  T* at(u32 place) {
    return reinterpret_cast<T*>(arena_.data() + place);
  }

  std::span<Entry> entries_of(const Context& context) {
    return {at<Entry>(context.entries), context.size};
  }

  MutableBytes arena_;
  size_t used_ = 0;
  int order_;
  int depth_ = 0;  // the order of the current context, which is lower just after a restart
  u32 current_ = kRoot;
  std::array<Context*, kMaxOrder + 1> escaped_{};
  Exclusion exclusion_;
};

}  // namespace lanezip::ppmc
