// The first bytes cannot prove that an input is plain, since parity may restore a lost header. So
// the decoder gets to try, and what it has read is put back if it gives up before any output.
#include "cli/pass_through.h"

#include <vector>

#include "cli/failure.h"
#include "cli/files/paths.h"
#include "cli/formats.h"

namespace lanezip::cli {
namespace {

// Keeps a copy of what is read, until told to stop.
class RecordedSource final : public Source {
 public:
  explicit RecordedSource(Source& source) : source_(source) {}

  std::size_t read(std::span<std::byte> buffer) override {
    const std::size_t count = source_.read(buffer);
    if (record_) record_->append(reinterpret_cast<const char*>(buffer.data()), count);
    return count;
  }

  bool wait(std::chrono::milliseconds patience) override { return source_.wait(patience); }

  void stop() { record_.reset(); }
  [[nodiscard]] const std::optional<std::string>& record() const { return record_; }

 private:
  Source& source_;
  std::optional<std::string> record_{std::in_place};
};

}  // namespace

void copy_unchanged(Source& source, const Sink& sink) {
  std::vector<std::byte> buffer(256 << 10);
  while (const std::size_t count = source.read(buffer)) sink(std::span(buffer).first(count));
}

void decompress_or_copy(Input& input, Source& source, const Sink& sink, const Settings& settings) {
  if (is_bz2(input) || input.peek(kLnzMagic.size()) == kLnzMagic) {
    return decompress(source, sink, settings.resources);
  }
  // The library takes an empty input, or a start such as "BZ", for a damaged header. That is
  // believed only of a file with one of our suffixes, or with a first byte that no text has.
  const bool named_compressed = original_name(input.name(), settings).has_value();
  const bool may_be_damaged = named_compressed || input.peek(1) == kLnzMagic.substr(0, 1);

  RecordedSource recorded(source);
  const Sink decoded = [&](std::span<const std::byte> bytes) {
    recorded.stop();
    sink(bytes);
  };
  try {
    return decompress(recorded, decoded, settings.resources);
  } catch (const Error& error) {
    const bool is_plain = error.code() == ErrorCode::unknown_format ||
                          (status_of(error) == Status::damaged && !may_be_damaged);
    if (!is_plain || !recorded.record()) throw;
    if (named_compressed) settings.resources.warn(error.what() + std::string("; copied as it is"));
  }
  input.unread(*recorded.record());
  copy_unchanged(source, sink);
}

}  // namespace lanezip::cli
