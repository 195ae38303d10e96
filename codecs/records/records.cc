// The payload as a whole: its two numbers for people, the rows, and then each column. A block with
// no syntax, or too many cells, is one row of one cell, and so is a matrix of counts. There are two
// codecs, since a block that has floats or counts must be method 22, and any other stays 19.
#include "codecs/records/records.h"

#include "base/floating_point.h"
#include "codecs/records/bases.h"
#include "codecs/records/column_writer.h"
#include "codecs/records/counts.h"
#include "codecs/records/joins.h"
#include "codecs/records/rows.h"
#include "codecs/stages/nested.h"
#include "codecs/stages/survey.h"

namespace lanezip {
namespace records {
namespace {

// The syntax comes from no more text than this. Longer lines leave a block too few rows to pay
// for its columns.
constexpr size_t kMostWindow = 64 * kKiB;

// A block with more cells is left whole. Beyond the largest block of any level, it may have only
// one for each 16 bytes, which is what a cell takes while it is sorted.
Limits usual_limits(size_t size) {
  constexpr size_t kLargestUsual = 16 * kMiB;
  return {size <= kLargestUsual ? size / kLeastCellBytes + 16
                                : size / 16 + kLargestUsual / kLeastCellBytes,
          size, size};
}

// These keep the workspace to twice the block, besides what the level needs for a block of its own.
// They suit sequences of bases in lines of 40 or more, which pack to a quarter.
Limits long_limits(size_t size, Tuning tuning) {
  const size_t usual_size = codec_for_level(tuning.level)->block_size(tuning);
  // The level's own need has room for a short block of any shape.
  const size_t spare = std::min(size, usual_size / 2);
  return {size / 40 + spare / 8 + 16, std::max(divide_up(size, 4), spare), usual_size};
}

size_t memory_within(Limits limits, size_t size, Tuning tuning, const Backend& backend) {
  const size_t table = table_memory(size, limits.cells);
  const size_t kept = limits.cells * (sizeof(u16) + sizeof(Cell)) + 2 * Workspace::kOverhead;
  return std::max(table, kept + put_column_memory(size, limits.cells,
                                                  StreamWriter::memory(limits, tuning, backend)));
}

// The payload starts with two numbers for people: one of these, and a count of fields.
constexpr std::string_view kNamedDelimiters = ",\t;| ";
constexpr std::array kSyntaxNames{"comma",  "tab",         "semicolon",       "bar",
                                  "spaces", "fixed width", "JSON lines",      "JSON array",
                                  "FASTQ",  "FASTA",       "matrix of counts"};

// Release 1.1 takes a name beyond FASTA for damage. So two more are an old name with no count.
constexpr size_t kOtherDelimiterName = 1;
constexpr size_t kMatrixName = 5;

void put_description(const Syntax& syntax, size_t fields, StreamWriter& writer) {
  if (syntax.kind == Kind::matrix) {
    writer.put_varint(kMatrixName);
    return writer.put_varint(0);
  }
  const size_t name = syntax.kind == Kind::delimited
                          ? kNamedDelimiters.find(static_cast<char>(syntax.delimiter))
                          : kNamedDelimiters.size() - 1 + static_cast<size_t>(syntax.kind);
  writer.put_varint(name < kSyntaxNames.size() ? name : kOtherDelimiterName);
  writer.put_varint(name < kSyntaxNames.size() ? std::min(fields, kMostStatedFields) : 0);
}

// All that comes before the columns.
void put_rows(const Syntax& syntax, const Table& table, StreamWriter& writer) {
  put_description(syntax, table.fields, writer);
  writer.put_varint(table.rows.size());
  writer.put_varint(table.columns.size());
  std::vector<u8> templates = table.templates;
  templates.resize(templates.size() + kSlack);
  writer.put_stream({templates.data(), table.templates.size()}, Content::text);
  put_codes(table.rows, table.template_count, writer);
}

CodedBlock encode_table(Bytes block, const Syntax& syntax, const Table& table, MutableBytes payload,
                        Limits limits, Form last_form, Tuning tuning, const Backend& backend,
                        Workspace& workspace) {
  StreamWriter writer(payload, block.size(), limits, tuning, backend, workspace);
  put_rows(syntax, table, writer);
  if (syntax.kind == Kind::matrix) writer.expect_repeated_rows();
  if (syntax.fields >= kLeastWideFields) writer.expect_short_columns();
  // Their values must fit in one stream.
  const size_t most_floats = last_form >= Form::floats ? block.size() / sizeof(i64) : 0;
  bool has_floats = false;
  // A decoder counts the cells that are taken again too. They are never more than the others.
  size_t cells = 0;
  for (const std::span<Cell> column : table.columns) {
    has_floats |= put_column(block, column, most_floats, writer);
    cells += column.size();
    if (writer.size() == 0 || 2 * cells > block.size()) return {};
  }
  return {has_floats ? &float_records_codec() : &records_codec(), writer.size()};
}

// Any block can be one cell. Only Kind::counts makes more of that than text.
CodedBlock encode_whole(Bytes block, const Syntax& syntax, MutableBytes payload, Tuning tuning,
                        const Backend& backend, Workspace& workspace) {
  u16 row = 0;
  Cell cell{0, static_cast<u32>(block.size())};
  const Table table{{0, 1, 0, 0}, 1, {&row, 1}, {{&cell, 1}}};
  const Limits limits = usual_limits(block.size());
  if (syntax.kind != Kind::counts) {
    return encode_table(block, syntax, table, payload, limits, kLastFormOf19, tuning, backend,
                        workspace);
  }
  StreamWriter writer(payload, block.size(), limits, tuning, backend, workspace);
  put_rows(syntax, table, writer);
  put_column_of_counts(block, syntax.delimiter, writer);
  return {&float_records_codec(), writer.size()};
}

CodedBlock encode_within(Limits limits, Form last_form, Bytes block, const Syntax& syntax,
                         const Joins& joins, MutableBytes payload, Tuning tuning,
                         const Backend& backend, Workspace& workspace) {
  if (syntax.kind == Kind::counts) {
    if (last_form >= Form::counts)
      return encode_whole(block, syntax, payload, tuning, backend, workspace);
    return encode_within(limits, last_form, block,
                         {.kind = Kind::matrix, .delimiter = syntax.delimiter}, joins, payload,
                         tuning, backend, workspace);
  }
  const Workspace::Scope scope(workspace);
  const std::optional<Table> table = build_table(block, syntax, joins, limits.cells, workspace);
  if (!table) return {};
  return encode_table(block, syntax, *table, payload, limits, last_form, tuning, backend,
                      workspace);
}

Form last_form_for(Tuning tuning) {
  return tuning.inner == nullptr ? Form::counts : kLastFormOf19;
}

CodedBlock encode_up_to(Form last_form, Bytes block, MutableBytes payload, Tuning tuning,
                        const Backend& backend, Workspace& workspace) {
  const DefaultFloatingPoint rules;
  if (const std::optional<Syntax> surveyed = syntax_of(block, tuning.level)) {
    const Syntax syntax = checked_in_block(block, *surveyed);
    const CodedBlock coded =
        encode_within(usual_limits(block.size()), last_form, block, syntax,
                      find_joins(block, syntax, workspace), payload, tuning, backend, workspace);
    if (coded.size != 0) return coded;
  }
  return {&records_codec(), encode_whole(block, {}, payload, tuning, backend, workspace).size};
}

template <Form kLastForm>
size_t encode(Bytes block, MutableBytes payload, Tuning tuning, const Backend& backend,
              Workspace& workspace) {
  return encode_up_to(kLastForm, block, payload, tuning, backend, workspace).size;
}

template <Form kLastForm>
void decode(Bytes payload, MutableBytes block, const Backend& backend, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  StreamReader reader(payload, block.size(), backend, workspace);
  reader.varint(~size_t{0});  // the syntax, which is only for people
  reader.varint(kMostStatedFields);
  write_rows(reader, block, kLastForm);
}

size_t encode_memory(size_t size, Tuning tuning, const Backend& backend) {
  const Limits limits = usual_limits(size);
  return std::max(
      memory_within(limits, size, tuning, backend),
      put_counts_memory(size) + std::max(StreamWriter::memory(limits, tuning, backend),
                                         StreamWriter::sorting_memory(size / 2, backend)));
}

size_t decode_memory(size_t size, const Backend& backend) {
  return StreamReader::memory(size, backend) + get_bases_memory(size);
}

std::string describe(Bytes payload, size_t) {
  ByteReader reader(payload);
  const size_t syntax = reader.varint(~size_t{0});
  const size_t fields = reader.varint(kMostStatedFields);
  if (syntax >= kSyntaxNames.size()) return "another syntax";
  if (syntax == kOtherDelimiterName && fields == 0) return "columns, with another delimiter";
  if (syntax == kMatrixName && fields == 0) return "matrix";
  std::string name = kSyntaxNames[syntax];
  if (name.starts_with("FAST") || name.ends_with("counts")) return name;
  if (fields <= 1) return fields == 0 ? "no columns" : "1 column";
  return std::to_string(fields) +
         (fields == kMostStatedFields ? " columns or more, " : " columns, ") + name;
}

std::string describe_with_floats(Bytes payload, size_t size) {
  const std::string table = describe(payload, size);
  return table.ends_with("counts") ? table : table + ", with floats";
}

}  // namespace

std::optional<Syntax> syntax_of(Bytes block, int level) {
  const Survey survey(block, level);
  const Bytes window = survey.bytes(survey.window());
  // Text in any script has no zero bytes, and few kinds of control character: the ends of its lines
  // and perhaps a delimiter. Numbers nearly always have more.
  constexpr int kMostControls = 5;
  u32 controls = 0;
  for (const u8 byte : window.first(std::min(window.size(), kKiB)))
    controls |= byte < ' ' ? 1U << byte : 0;
  if (controls % 2 != 0 || std::popcount(controls) > kMostControls) return {};
  return find_syntax(window.first(std::min(window.size(), kMostWindow)));
}

Syntax checked_in_block(Bytes block, Syntax surveyed) {
  if (surveyed.kind != Kind::matrix || surveyed.has_whole_lines) return surveyed;
  const size_t size = std::min(block.size(), kMostWindow);
  const std::optional<Syntax> own = find_syntax(block.subspan((block.size() - size) / 2, size));
  return own && own->kind == Kind::delimited ? *own : surveyed;
}

CodedBlock encode_named(Bytes block, MutableBytes payload, Tuning tuning, const Backend& backend,
                        Workspace& workspace) {
  return encode_up_to(last_form_for(tuning), block, payload, tuning, backend, workspace);
}

CodedBlock encode_as(Bytes block, const Syntax& syntax, const Joins& joins, MutableBytes payload,
                     Tuning tuning, const Backend& backend, Workspace& workspace) {
  return encode_within(usual_limits(block.size()), last_form_for(tuning), block, syntax, joins,
                       payload, tuning, backend, workspace);
}

size_t encode_long(Bytes block, const Syntax& syntax, MutableBytes payload, Tuning tuning,
                   const Backend& backend, Workspace& workspace) {
  return encode_within(long_limits(block.size(), tuning), kLastFormOf19, block, syntax, {}, payload,
                       tuning, backend, workspace)
      .size;
}

size_t encode_long_memory(size_t size, Tuning tuning, const Backend& backend) {
  return memory_within(long_limits(size, tuning), size, tuning, backend);
}

}  // namespace records

const Codec& records_codec() {
  static constexpr Codec kCodec{
      .number = 19,
      .name = "records",
      .block_size = [](Tuning tuning) { return codec_for_level(tuning.level)->block_size(tuning); },
      .encode = records::encode<records::kLastFormOf19>,
      .decode = records::decode<records::kLastFormOf19>,
      .encode_memory = records::encode_memory,
      .decode_memory = records::decode_memory,
      .needs_no_slack = [](Bytes) { return true; },
      .codes_parts = true,
      .nests_methods = true,
      .describe = records::describe,
  };
  return kCodec;
}

const Codec& float_records_codec() {
  static constexpr Codec kCodec{
      .number = 22,
      .name = "records",
      .encode = records::encode<records::Form::counts>,
      .decode = records::decode<records::Form::counts>,
      .encode_memory = records::encode_memory,
      .decode_memory = records::decode_memory,
      .needs_no_slack = [](Bytes) { return true; },
      .nests_methods = true,
      .describe = records::describe_with_floats,
  };
  return kCodec;
}

}  // namespace lanezip
