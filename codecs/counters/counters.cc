// Much of what a log costs is its clocks and counters. They never repeat, so each breaks a copy or
// a context, yet each differs little from the one before. This method takes them out, and leaves
// one marker byte in place of each:
//
//   10:08:36.470 job 17611 done      ▢ job △ done      ▢  100836470, +2
//   10:08:36.472 job 17612 done      ▢ job △ done      △  17611, +1
//
// The digits of a token are read as one decimal number, so a time needs no calendar, and its shape
// keeps the spelling. A hexadecimal identifier leaves too. It is packed when it is new, and later
// given by how many identifiers ago it last came.
//
// Unlike `records` this needs no syntax, and each line stays whole, with the context that foretells
// its words. plan.cc picks the columns, take_out.cc and put_back.cc move them, and this file has
// the payload: docs/formats/counters.md.
#include "codecs/counters/counters.h"

#include "codecs/counters/streams.h"
#include "codecs/records/streams.h"

namespace lanezip {
namespace counters {
namespace {

using records::Content;

records::Limits limits_for(size_t size) {
  return {.cells = 0, .stream = size, .thorough = size};
}

void put_layout(const Layout& layout, records::StreamWriter& writer) {
  writer.put_bytes({&layout.first_marker, 1});
  writer.put_varint(layout.columns.size());
  for (const Column& column : layout.columns) {
    writer.put_varint(static_cast<size_t>(column.kind));
    writer.put_varint(column.size);
    writer.put_bytes(column.bytes());
  }
}

Layout get_layout(ByteReader& reader) {
  Layout layout{reader.bytes(1)[0], {}};
  layout.columns.resize(reader.varint(kMostColumns));
  for (Column& column : layout.columns) {
    column.kind = static_cast<Kind>(reader.varint(static_cast<size_t>(Kind::upper_hex)));
    const bool is_counter = column.kind == Kind::counter;
    column.size = static_cast<u8>(reader.varint(is_counter ? kLongestCounter : kLongestIdentifier));
    std::ranges::copy(reader.bytes(column.size), column.shape.begin());
    require_intact(is_counter ? column.size != 0 && column.digits() <= records::kDigits
                              : column.size >= kShortestIdentifier,
                   "a column has no valid shape");
  }
  return layout;
}

void decode(Bytes payload, MutableBytes block, const Backend& backend, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  records::StreamReader reader(payload, block.size(), backend, workspace);
  const Layout layout = get_layout(reader);
  Streams streams{reader.stream(), {}};
  for (size_t i = 0; i < layout.columns.size(); ++i)
    streams.numbers.push_back({reader.stream(), reader.stream()});
  streams.numbers.push_back({reader.stream(), {}});
  require_intact(reader.empty(), "there is more coded data than its block needs");
  put_back(layout, streams, block, workspace);
}

size_t decode_memory(size_t size, const Backend& backend) {
  return records::StreamReader::memory(size, backend) + put_back_memory(size);
}

// Such as "numbers like 00:00:00.000 and 2 more, 1 kind of identifier". The longest shape is most
// often the clock.
std::string describe(Bytes payload, size_t) {
  ByteReader reader(payload);
  std::vector<Column> columns = get_layout(reader).columns;
  const size_t identifiers =
      std::erase_if(columns, [](const Column& own) { return own.kind != Kind::counter; });
  std::string text;
  if (!columns.empty()) {
    const Column& longest = *std::ranges::max_element(columns, {}, &Column::size);
    // Any digits before the last 16 stay in the text.
    text += longest.digits() == records::kDigits ? "numbers like ..." : "numbers like ";
    for (const u8 byte : longest.bytes())
      text += byte >= ' ' && byte <= '~' ? static_cast<char>(byte) : '?';
    if (columns.size() > 1)
      text.append(" and ").append(std::to_string(columns.size() - 1)).append(" more");
    if (identifiers != 0) text += ", ";
  }
  if (identifiers != 0)
    text +=
        std::to_string(identifiers) + (identifiers == 1 ? " kind" : " kinds") + " of identifier";
  return text;
}

}  // namespace

size_t encode_planned(Bytes block, const Plan& plan, MutableBytes payload, Tuning tuning,
                      const Backend& backend, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const Streams streams = take_out(block, plan, workspace);
  records::StreamWriter writer(payload, block.size(), limits_for(block.size()), tuning, backend,
                               workspace);
  put_layout(plan.layout, writer);
  writer.put_stream(streams.text, Content::text);
  for (size_t i = 0; i < plan.layout.columns.size(); ++i) {
    writer.put_stream(streams.numbers[i].heads, Content::symbols);
    writer.put_stream(streams.numbers[i].tails, Content::text);
  }
  writer.put_stream(streams.numbers.back().heads, Content::text);
  return writer.size();
}

size_t encode_memory(size_t size, Tuning tuning, const Backend& backend) {
  return take_out_memory(size) + records::StreamWriter::memory(limits_for(size), tuning, backend);
}

}  // namespace counters

const Codec& counters_codec() {
  static constexpr Codec kCodec{
      .number = 21,
      .name = "counters",
      .decode = counters::decode,
      .decode_memory = counters::decode_memory,
      .needs_no_slack = [](Bytes) { return true; },
      .nests_methods = true,
      .describe = counters::describe,
  };
  return kCodec;
}

}  // namespace lanezip
