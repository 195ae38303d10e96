// Recovery from end to end, which docs/internals/recovery.md explains:
//
//     source -> ParityRemover -> InputWindow -> recover_lnz or recover_bz2 -> OutputWriter -> sink
//
// It reads the input once, from the front, so it takes pipes. This file also finds the format from
// whatever is left of it.
#include "lanezip/recover.hpp"

#include <algorithm>

#include "formats/bz2/scan.h"
#include "formats/detect.h"
#include "recover/bz2.h"
#include "recover/lnz.h"
#include "recover/parity_remover.h"
#include "recover/record_selector.h"

namespace lanezip {
namespace {

struct Found {
  Format format;
  u64 start;  // in bytes: there is no record or magic before it
};

bool starts_with(Bytes bytes, Bytes start) {
  return bytes.size() >= start.size() && std::ranges::equal(bytes.first(start.size()), start);
}

// An intact header of a later version is no damage, and its records may mean something else.
void refuse_later_version(Bytes head) {
  if (starts_with(head, parity::kHeader)) return;  // of a group that has lost its descriptors
  try {
    lnz::check_frame_header(head);
  } catch (const Error& error) {
    if (error.code() == ErrorCode::unsupported) throw;
  }
}

// A stored .lnz block shows a .bz2 file as it is, but .bz2 codes all that it holds. So one .lnz
// record within the lookahead outweighs any .bz2 magic.
Found find_format(recovery::InputWindow& input, size_t lookahead) {
  const Bytes first = input.at(0, kDetectSize);
  const std::vector<u8> head(first.begin(), first.end());
  if (starts_with(head, lnz::kMagic)) {
    refuse_later_version(head);
    return {Format::lnz, 0};
  }
  const bool has_bz2_header = starts_with(head, std::array<u8, 3>{'B', 'Z', 'h'});
  recovery::RecordFinder finder(input);
  for (u64 start = 0; !input.ends_by(start); start += lookahead) {
    input.release(start - std::min<u64>(start, lnz::kFrameHeaderSize));
    const auto magic = bz2::find_magic(input.at(start, lookahead + sizeof(u64)), 0);
    const auto record = finder.find(start, start + lookahead + (magic ? magic->bit / 8 : 0));
    // A whole frame after a .bz2 stream is only trailing garbage.
    const bool follows_bz2 = record && has_bz2_header && magic && record->after_frame_header;
    if (record && !follows_bz2) {
      return {Format::lnz, record->offset};
    }
    if (magic) return {Format::bz2, start};
  }
  if (head.empty()) throw Error(ErrorCode::unknown_format, "the input is empty");
  // This names a foreign format, or else knows ours by its first bytes.
  return {detect_format(head), input.bytes_read()};
}

}  // namespace

Recovery recover(Source& source, const Sink& sink, const Resources& resources,
                 std::uint64_t limit) {
  require_sink(sink);
  Budget budget(resources);
  budget.devices = {};  // only the CPU may call a block lost
  recovery::ParityRemover without_parity(source, budget);
  // The window takes its lookahead, and then perhaps a payload of half of what is left.
  budget.memory -= std::min<u64>(recovery::lookahead_of(budget), budget.memory / 4);
  budget.parallel_memory = std::min(budget.parallel_memory, budget.memory / 2);
  const size_t lookahead = recovery::lookahead_of(budget);
  recovery::InputWindow input(without_parity, lookahead);
  recovery::OutputWriter output(sink, resources, limit);
  const Found found = find_format(input, lookahead);
  const auto recover_format =
      found.format == Format::lnz ? recovery::recover_lnz : recovery::recover_bz2;
  recover_format(input, found.start, output, budget);
  // Parity holds only .lnz, so decompress() refuses any other format inside it.
  const bool is_misplaced = found.format != Format::lnz && without_parity.has_found_parity();
  if (without_parity.report() || is_misplaced) output.note_damage();
  return output.finish();
}

}  // namespace lanezip
