// Writes and reads the descriptions of docs/formats/numbers.md. Each write_ function has a read_
// twin, with the same parts in the same order.
//
//   payload = header size, segment..., body...
//   segment = kind, size, and for an array: field..., then two series for each field
//   field   = width, byte order, type, map, and the map's parameters or dictionary
//   series  = coder, predictor, filter, bins, and the two sizes of its body
//
// The reader checks each count, size and shift as it reads it, so that the code which decodes the
// bodies can trust a Segment. It keeps only the current one, so its memory does not grow with their
// number, and the next array can take over its fields.
#include "codecs/numbers/header.h"

#include <algorithm>
#include <cmath>

#include "codecs/numbers/estimate.h"
#include "codecs/numbers/filter.h"
#include "codecs/numbers/series.h"
#include "entropy/number_io.h"

namespace lanezip::numbers {
namespace {

// No segment takes more than the first, and no column more than the second and its dictionary.
constexpr size_t kMostSegmentBytes = 32;
constexpr size_t kMostColumnBytes = 256;
constexpr const char* kWrongField = "a field of an array has no valid description";

void write_series(const Series& series, BitWriter& writer) {
  writer.put(static_cast<u8>(series.coder), 2);
  if (series.coder == Coder::zeros) return;
  writer.put(series.predictor.order, 2);
  writer.put(series.predictor.row_order, 2);
  put_number(writer, series.predictor.row);
  writer.put(series.filter.clip, 6);
  for (const i32 weight : series.filter.weights) {
    if (series.filter.clip != 0) writer.put(static_cast<u16>(weight), kWeightBits);
  }
  writer.put(series.bins.precision, 3);
  writer.put(series.bins.shift, 6);
  put_number(writer, fold_sign(series.bins.centre));
  put_number(writer, series.bins.floor >> series.bins.shift);
  put_number(writer, fold_sign(series.bins.common));
  put_number(writer, series.symbols_size);
  put_number(writer, series.raw_size);
}

Series read_series(BitReader& reader, unsigned word_bits) {
  Series series{.coder = static_cast<Coder>(reader.get(2))};
  if (series.coder == Coder::zeros) return series;
  const auto get = [&](unsigned bits) { return static_cast<u32>(reader.get(bits)); };
  Predictor& predictor = series.predictor;
  predictor = {get(2), get(2), static_cast<u32>(get_number(reader, kMostArraySize))};
  series.filter.clip = get(6);
  for (i32& weight : series.filter.weights) {
    if (series.filter.clip != 0) weight = static_cast<std::int16_t>(get(kWeightBits));
  }
  Bins& bins = series.bins;
  bins.precision = get(3);
  bins.shift = get(6);
  bins.centre = unfold_sign(get_number(reader));
  bins.floor = get_number(reader) << bins.shift;
  bins.common = unfold_sign(get_number(reader));
  series.symbols_size = get_number(reader, 2 * kMostArraySize);
  series.raw_size = get_number(reader, 2 * kMostArraySize);
  const bool has_rows = predictor.row >= 2 && predictor.row_order <= 2;
  require_intact((has_rows || (predictor.row == 0 && predictor.row_order == 0)) &&
                     series.filter.clip <= kMostClip && bins.precision != 0 &&
                     bins.precision <= kMostPrecision && bins.shift < word_bits,
                 "a series has no valid description");
  return series;
}

// An entry takes under 8 bytes of raw bits, and a symbol. The rest is margin.
size_t dictionary_room(size_t entries) {
  return 10 * entries + 64;
}

// Its keys rise, so they make a series of their own, coded by their gaps.
void write_dictionary(const std::vector<u64>& dictionary, BitWriter& writer, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto keys = workspace.take<u64>(dictionary.size());
  std::ranges::copy(dictionary, keys.begin());
  Sample gaps;
  for (size_t i = 1; i < keys.size(); i += keys.size() / 1024 | 1) {
    gaps.push_back(as_signed(keys[i] - keys[i - 1]));
  }
  Series series{.predictor = {.order = 1}, .bins = fit_bins(gaps, 64, keys.size())};
  const MutableBytes body = workspace.take<u8>(dictionary_room(keys.size()));
  // Level 1 gives one table and no filter, as the format requires here.
  encode_series(keys, series, 1, body, workspace);
  put_number(writer, keys.size());
  write_series(series, writer);
  writer.put_bytes(body.first(series.body_size()));
}

std::vector<u64> read_dictionary(BitReader& reader, size_t most, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto keys = workspace.take<u64>(get_number(reader, most));
  const Series series = read_series(reader, 64);
  require_intact(!keys.empty() && series.coder == Coder::table && series.filter.clip == 0,
                 kWrongField);
  decode_series(series, reader.get_bytes(series.body_size()), keys, workspace);
  return {keys.begin(), keys.end()};
}

void write_field(const Column& column, BitWriter& writer, Workspace& workspace) {
  const Field& field = column.field;
  writer.put(std::countr_zero(field.width), 2);
  writer.put(field.big_endian ? 1 : 0, 1);
  writer.put(static_cast<u8>(field.type), 2);
  writer.put(static_cast<u8>(field.map), 3);
  if (field.map == Map::multiple || field.map == Map::truncated) writer.put(field.shift, 6);
  if (field.map == Map::multiple) {
    put_number(writer, field.odd / 2);
    put_number(writer, fold_sign(field.offset));
  }
  // A round scale ends in zero bytes. Reversed, they are leading zeros, which cost nothing.
  if (field.map == Map::quotient || field.map == Map::product) {
    put_number(writer, __builtin_bswap64(same_bits<u64>(field.scale)));
  }
  if (field.map == Map::rank) write_dictionary(column.dictionary, writer, workspace);
}

Field read_field(BitReader& reader) {
  Field field{static_cast<u8>(1 << reader.get(2)), reader.get(1) != 0,
              static_cast<Type>(reader.get(2)), static_cast<Map>(reader.get(3))};
  if (field.map == Map::multiple || field.map == Map::truncated) {
    field.shift = static_cast<u8>(reader.get(6));
  }
  if (field.map == Map::multiple) {
    field.odd = 2 * get_number(reader) + 1;
    field.offset = unfold_sign(get_number(reader));
  }
  if (field.map == Map::quotient || field.map == Map::product) {
    field.scale = same_bits<double>(__builtin_bswap64(get_number(reader)));
    require_intact(field.is_float() && field.width >= 4 && std::isnormal(field.scale), kWrongField);
  }
  require_intact(field.map <= Map::rank && field.shift < 8 * field.width, kWrongField);
  return field;
}

// `before` has the columns of the segment before, whose fields need not be given again.
void write_columns(std::span<const Column> columns, std::span<const Column> before,
                   BitWriter& writer, Workspace& workspace) {
  const bool same = std::ranges::equal(columns, before, [](const Column& a, const Column& b) {
    return a.field == b.field && a.dictionary == b.dictionary;
  });
  put_number(writer, same ? 0 : columns.size());
  for (const Column& column : columns) {
    if (!same) write_field(column, writer, workspace);
  }
  for (const Column& column : columns) {
    write_series(column.values, writer);
    write_series(column.corrections, writer);
  }
}

std::string name_of(const Field& field) {
  constexpr std::array kNames{"uint", "int", "float", "bfloat"};
  return kNames[static_cast<u8>(field.type)] + std::to_string(8 * field.width) +
         (field.big_endian ? " big-endian" : "");
}

std::string name_of(const Segment& array) {
  const Column& first = array.columns.front();
  const bool alike = std::ranges::all_of(
      array.columns, [&](const Column& own) { return name_of(own.field) == name_of(first.field); });
  std::string name = name_of(first.field);
  if (!alike) {
    name = "records of " + std::to_string(array.record_size()) + " bytes";
  } else if (array.columns.size() > 1) {
    name = std::to_string(array.columns.size()) + " x " + name;
  }
  const Predictor predictor = first.values.predictor;
  return predictor.row == 0 ? name : name + ", rows of " + std::to_string(predictor.row);
}

}  // namespace

size_t header_memory(size_t size) {
  const size_t entries = std::min(size / kLeastRecordSize, kMostEntries);
  return sizeof(u64) * entries + dictionary_room(entries) + 2 * Workspace::kOverhead +
         series_memory(entries, sizeof(u64), 1);
}

std::vector<u8> write_header(std::span<const Segment> segments, Workspace& workspace) {
  size_t room = kSlack;
  for (const Segment& segment : segments) {
    room += kMostSegmentBytes;
    for (const Column& column : segment.columns) {
      room += kMostColumnBytes + dictionary_room(column.dictionary.size());
    }
  }
  std::vector<u8> fields(room);
  BitWriter writer(fields.data());
  std::span<const Column> before;
  for (const Segment& segment : segments) {
    writer.put(static_cast<u8>(segment.kind), 2);
    put_number(writer, segment.size);
    if (segment.kind == Segment::Kind::bytes) {
      writer.put(segment.method, 8);
      put_number(writer, segment.payload_size);
    }
    if (segment.kind == Segment::Kind::copy) put_number(writer, segment.distance);
    if (segment.kind == Segment::Kind::array) {
      write_columns(segment.columns, before, writer, workspace);
    }
    before = segment.columns;
  }
  // The size goes in front, and is known only now.
  std::vector<u8> header(writer.size() + 2 * kMostNumberBytes);
  BitWriter outer(header.data());
  put_number(outer, writer.size());
  outer.put_bytes({fields.data(), writer.size()});
  header.resize(outer.size());
  return header;
}

HeaderReader::HeaderReader(Bytes payload, size_t block_size) : block_size_(block_size) {
  BitReader outer(payload);
  reader_ = BitReader(outer.get_bytes(get_number(outer, payload.size())));
  bodies_ = payload.subspan(outer.position() / 8);
}

bool HeaderReader::next(Workspace& workspace) {
  position_ += segment_.size;
  if (position_ == block_size_) {
    require_intact(bodies_.empty() && divide_up(reader_.position(), 8) == reader_.bytes().size(),
                   "there is more coded data than its block needs");
    return false;
  }
  segment_.kind = static_cast<Segment::Kind>(reader_.get(2));
  segment_.size = get_number(reader_, block_size_ - position_);
  require_intact(segment_.size != 0 && segment_.kind <= Segment::Kind::copy,
                 "a segment has no valid kind or size");
  if (segment_.kind == Segment::Kind::array) {
    read_columns(workspace);
  } else if (segment_.columns.clear(); segment_.kind == Segment::Kind::bytes) {
    segment_.method = static_cast<u8>(reader_.get(8));
    segment_.payload_size = get_number(reader_, segment_.size);
  } else {
    segment_.distance = get_number(reader_, position_);
    require_intact(segment_.distance != 0, "a copy has no distance");
  }
  if (segment_.body_size() > bodies_.size()) throw Overrun();
  body_ = bodies_.first(segment_.body_size());
  bodies_ = bodies_.subspan(body_.size());
  return true;
}

void HeaderReader::read_columns(Workspace& workspace) {
  // A count of 0 keeps the fields of the segment before. If that was no array there are none, and
  // the check of the record's size fails.
  if (const size_t count = get_number(reader_, kMostRecordSize); count != 0) {
    segment_.columns.assign(count, {});
    size_t entries = std::min(segment_.size / kLeastRecordSize, kMostEntries);
    for (Column& column : segment_.columns) {
      column.field = read_field(reader_);
      if (column.field.map != Map::rank) continue;
      column.dictionary = read_dictionary(reader_, entries, workspace);
      entries -= column.dictionary.size();
    }
  }
  const size_t record = segment_.record_size();
  require_intact(record >= kLeastRecordSize && record <= kMostRecordSize &&
                     segment_.size <= kMostArraySize && segment_.size % record == 0,
                 "an array's records do not fit it");
  for (Column& column : segment_.columns) {
    const unsigned word_bits = column.field.width == 8 ? 64 : 32;
    column.values = read_series(reader_, word_bits);
    column.corrections = read_series(reader_, word_bits);
  }
}

std::string describe(Bytes payload, size_t block_size) {
  constexpr size_t kMostNames = 4;
  Workspace workspace(header_memory(block_size));
  std::vector<std::string> names;
  for (HeaderReader reader(payload, block_size); reader.next(workspace);) {
    if (reader.segment().kind != Segment::Kind::array) continue;
    const std::string name = name_of(reader.segment());
    if (std::ranges::find(names, name) != names.end()) continue;
    names.push_back(names.size() == kMostNames ? "more" : name);
    if (names.size() > kMostNames) break;
  }
  std::string text;
  for (const std::string& name : names) text.append(text.empty() ? "" : "; ").append(name);
  return text;
}

}  // namespace lanezip::numbers
