#include "codecs/lz/section_writer.h"

#include <algorithm>

#include "entropy/ans/array.h"
#include "kernels/parse.h"

namespace lanezip::lz {
namespace {

// The indexed parse cuts a copy at the end of each segment. Returns the copies with those parts
// joined.
std::span<Copy> join_cut_copies(std::span<Copy> copies, u32 begin, u32 end) {
  auto kept = copies.begin();  // the end of those that are final
  auto next = kept;
  const auto keep_until = [&](auto stop) {
    kept = kept == next ? stop : std::copy(next, stop, kept);
    next = stop;
  };
  for (u32 cut = begin + kSegmentSize; cut < end; cut += kSegmentSize) {
    keep_until(std::ranges::lower_bound(next, copies.end(), cut, {}, &Copy::position));
    if (kept == copies.begin() || next == copies.end()) continue;
    Copy& before = kept[-1];
    if (before.position + before.length == next->position && before.distance == next->distance) {
      before.length += next++->length;
    }
  }
  keep_until(copies.end());
  return {copies.begin(), kept};
}

size_t coded_room(size_t size) {
  return ans::array_room(size) + 2 * ans::array_room(0);
}

}  // namespace

SectionWriter::SectionWriter(MutableBytes payload, size_t size, Workspace& workspace)
    : writer_(payload.data()), capacity_(payload.size()) {
  size = std::min<size_t>(size, kSectionSize);
  const size_t sequences = most_sequences(size);
  room_ = {workspace.take<u8>(size).data(), workspace.take<u8>(sequences).data(),
           workspace.take<u8>(sequences).data(),
           workspace.take<u8>(kMostRawBytes * sequences).data()};
  coded_ = workspace.take<u8>(coded_room(size)).data();
}

size_t SectionWriter::memory(size_t size) {
  size = std::min<size_t>(size, kSectionSize);
  return size + (2 + kMostRawBytes) * most_sequences(size) + coded_room(size) +
         5 * Workspace::kOverhead;
}

bool SectionWriter::write(Bytes text, u32 begin, std::span<Copy> copies) {
  for (; begin < text.size(); begin += kSectionSize) {
    const auto end = static_cast<u32>(std::min<size_t>(begin + kSectionSize, text.size()));
    const auto own =
        copies.first(std::ranges::lower_bound(copies, end, {}, &Copy::position) - copies.begin());
    copies = copies.subspan(own.size());
    Section section = split(text.first(end), begin, join_cut_copies(own, begin, end), room_);
    u8* out = coded_;
    for (Bytes* array : {&section.literals, &section.tokens, &section.distances}) {
      *array = {out, ans::encode_array(*array, out)};
      out += array->size();
    }
    // The header may run into the slack.
    if (size() + (out - coded_) + section.raw_bits.size() > capacity_) return false;
    write_section(section, end - begin, writer_);
    if (size() > capacity_) return false;
  }
  return true;
}

}  // namespace lanezip::lz
