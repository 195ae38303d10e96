// The compiler vectorises a loop only if its body has no choice left to make, and its arrays are
// contiguous and do not overlap. So the field's width and map become template arguments, outside
// the loop; the pointers are __restrict; and the Mapper is passed by value, so that no store can
// change it. hot_loop() then compiles each loop for the instruction set in use.
#include "codecs/numbers/columns.h"

#include "base/hot_loop.h"

namespace lanezip::numbers {
namespace {

// Between the field's byte order and the machine's, either way.
template <typename Stored>
Stored in_order(Stored bits, bool big_endian) {
  if constexpr (sizeof bits == 2) return big_endian ? __builtin_bswap16(bits) : bits;
  if constexpr (sizeof bits == 4) return big_endian ? __builtin_bswap32(bits) : bits;
  if constexpr (sizeof bits == 8) return big_endian ? __builtin_bswap64(bits) : bits;
  return bits;
}

// Calls loop(Stored()), for the unsigned type of the field's width.
template <typename Word, typename Loop>
void with_stored_type(const Field& field, Loop loop) {
  const auto run = [&](auto stored) { hot_loop([&] { loop(stored); }); };
  if constexpr (sizeof(Word) == 8) {
    run(u64{});
  } else {
    field.width == 4 ? run(u32{}) : field.width == 2 ? run(u16{}) : run(u8{});
  }
}

// Only values that lie side by side become vectors. So those of a record's field are first moved
// together, this many at a time, or moved apart afterwards.
constexpr size_t kGathered = 256;

template <typename Stored>
void move_strided(const u8* from, size_t from_stride, u8* to, size_t to_stride, size_t count) {
  LANEZIP_UNROLL(8)
  for (size_t i = 0; i < count; ++i)
    store(to + i * to_stride, load<Stored>(from + i * from_stride));
}

template <typename Stored, typename Word>
void load_each(Mapper<Word> mapper, bool big_endian, const u8* __restrict from,
               Word* __restrict keys, size_t count) {
  for (size_t i = 0; i < count; ++i) {
    keys[i] = mapper.key_of(in_order(load<Stored>(from + i * sizeof(Stored)), big_endian));
  }
}

template <typename Stored, typename Word>
void store_each(Mapper<Word> mapper, bool big_endian, const Word* __restrict keys, size_t count,
                u8* __restrict to) {
  for (size_t i = 0; i < count; ++i) {
    store(to + i * sizeof(Stored),
          in_order(static_cast<Stored>(mapper.flipped(keys[i])), big_endian));
  }
}

// A correction is what the inverse of the map misses. Returns whether any is not 0.
template <Map kMap, typename Word>
bool map_each(Mapper<Word> mapper, Word* __restrict words, Word* __restrict corrections,
              size_t count) {
  Word any = 0;
  for (size_t i = 0; i < count; ++i) {
    const Word value = mapper.template value_of<kMap>(words[i]);
    any |= corrections[i] = words[i] - mapper.template key_near<kMap>(value);
    words[i] = value;
  }
  return any != 0;
}

template <Map kMap, typename Word>
void unmap_each(Mapper<Word> mapper, Word* __restrict words, size_t count) {
  for (size_t i = 0; i < count; ++i) words[i] = mapper.template key_near<kMap>(words[i]);
}

}  // namespace

template <typename Word>
void load_keys(const Field& field, const u8* first, size_t stride, std::span<Word> keys) {
  const Mapper<Word> mapper(field);
  with_stored_type<Word>(field, [&]<typename Stored>(Stored) {
    if (stride == sizeof(Stored))
      return load_each<Stored>(mapper, field.big_endian, first, keys.data(), keys.size());
    std::array<u8, kGathered * sizeof(Stored)> values;
    for (size_t done = 0; done < keys.size(); done += kGathered) {
      const size_t count = lesser(kGathered, keys.size() - done);
      move_strided<Stored>(first + done * stride, stride, values.data(), sizeof(Stored), count);
      load_each<Stored>(mapper, field.big_endian, values.data(), &keys[done], count);
    }
  });
}

template <typename Word>
void store_keys(const Field& field, std::span<const Word> keys, u8* first, size_t stride) {
  const Mapper<Word> mapper(field);
  with_stored_type<Word>(field, [&]<typename Stored>(Stored) {
    if (stride == sizeof(Stored))
      return store_each<Stored>(mapper, field.big_endian, keys.data(), keys.size(), first);
    std::array<u8, kGathered * sizeof(Stored)> values;
    for (size_t done = 0; done < keys.size(); done += kGathered) {
      const size_t count = lesser(kGathered, keys.size() - done);
      store_each<Stored>(mapper, field.big_endian, &keys[done], count, values.data());
      move_strided<Stored>(values.data(), sizeof(Stored), first + done * stride, stride, count);
    }
  });
}

template <typename Word>
bool map_keys(const Column& column, std::span<Word> words, Word* corrections) {
  if (column.field.map == Map::plain) return false;
  return hot_loop([&] {
    return with_map(column.field.map, [&]<Map kMap>(MapConstant<kMap>) {
      return map_each<kMap>(column.mapper<Word>(), words.data(), corrections, words.size());
    });
  });
}

template <typename Word>
void unmap_values(const Column& column, std::span<Word> words) {
  hot_loop([&] {
    with_map(column.field.map, [&]<Map kMap>(MapConstant<kMap>) {
      unmap_each<kMap>(column.mapper<Word>(), words.data(), words.size());
    });
  });
}

template void load_keys(const Field&, const u8*, size_t, std::span<u32>);
template void load_keys(const Field&, const u8*, size_t, std::span<u64>);
template void store_keys(const Field&, std::span<const u32>, u8*, size_t);
template void store_keys(const Field&, std::span<const u64>, u8*, size_t);
template bool map_keys(const Column&, std::span<u32>, u32*);
template bool map_keys(const Column&, std::span<u64>, u64*);
template void unmap_values(const Column&, std::span<u32>);
template void unmap_values(const Column&, std::span<u64>);

}  // namespace lanezip::numbers
