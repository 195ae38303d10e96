#include "cli/damage.h"

#include "cli/transfer.h"

namespace lanezip::cli {
namespace {

using std::to_string;

std::uint64_t total_size(std::span<const Range> ranges) {
  std::uint64_t size = 0;
  for (const Range& range : ranges) size += range.size;
  return size;
}

std::string describe(const Range& range) {
  return "bytes " + to_string(range.offset) + "-" + to_string(range.offset + range.size - 1) +
         " (" + to_string(range.size) + " bytes)";
}

std::string totals(const Recovery& recovery) {
  const std::uint64_t lost = total_size(recovery.lost);
  const std::uint64_t approximate = total_size(recovery.approximate);
  std::string text = to_string(recovery.size - lost - approximate) + " bytes are exact";
  if (approximate != 0) text += ", " + to_string(approximate) + " approximate";
  if (lost != 0) text += ", " + to_string(lost) + " lost";
  if (const std::size_t gaps = recovery.gaps.size(); gaps != 0) {
    text += ", with " + to_string(gaps) + (gaps == 1 ? " gap" : " gaps") + " of unknown size";
  }
  return text;
}

}  // namespace

Status report_recovery(const std::string& name, const Recovery& recovery, Console& console) {
  if (recovery.whole()) {
    if (recovery.damaged) console.warn(name + ": the file is damaged, but all its data is whole");
    return Status::success;
  }
  const auto say = [&](const std::string& message) { console.error(name + ": " + message); };
  for (const Range& range : recovery.lost) say("lost " + describe(range) + ", filled with zeros");
  for (const Range& range : recovery.approximate) {
    say("approximate " + describe(range) + ": the image is near the original, with bounded error");
  }
  for (const std::uint64_t offset : recovery.gaps) {
    say("gap at byte " + to_string(offset) + " of the output: an unknown amount may be lost there");
  }
  say(totals(recovery));
  return Status::damaged;
}

std::string survey_damage(Input& input, Resources resources, Console& console) {
  resources.warn = nullptr;  // the test has given its warnings
  input.rewind();
  try {
    const Recovery recovery = recover(input, nullptr, resources, console);
    return recovery.whole() ? "-d --recover restores all the data"
                            : "with -d --recover, " + totals(recovery);
  } catch (const Error& error) {
    if (error.code() == ErrorCode::memory) {
      return std::string("how much can be saved is not known: ") + error.what();
    }
    if (status_of(error) != Status::damaged) throw;
    return "no block can be recovered";
  }
}

}  // namespace lanezip::cli
