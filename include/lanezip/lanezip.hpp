// The C++ interface of lanezip. Failures are thrown as lanezip::Error; an exception from a Source
// or Sink passes through unchanged. Sources, sinks and callbacks run on the calling thread only.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "lanezip/error.hpp"

#pragma GCC visibility push(default)
namespace lanezip {

std::string_view version() noexcept;

// With the input, these alone decide the bytes that a release writes.
struct Options {
  int level = 0;               // 1 to 9, or 0 for the default
  std::string method{};        // empty: the level's method
  std::size_t block_size = 0;  // 0: the level's size
  std::string format{};        // "lnz", the default, or "bz2", which takes only a level
  int order = 0;               // for the method "ppmc" only: 1 to 16, or 0 for the default, 3
  int parity = 0;              // 1 to 100: the percentage to add so that damage can be repaired
  std::string protect{};       // what parity covers: "all", the default, or for "wavelet" "prefix"
  // For the method "wavelet" only. These two are the only ways to lose detail.
  int lossy = 0;    // the step of the quantiser
  double clip = 0;  // drops at least this many small coefficients for each one that is kept
  // Takes repeats out across large blocks: true for blocks of 128 MiB, or else their size.
  std::size_t long_range = 0;
  // A hint that the input is an array of this type, as NumPy spells it: "<f4", "int16", or with
  // rows of 512 values "(512,)<f4". A wrong one costs only size. For a bare level, or the method
  // "numbers".
  std::string dtype{};
};

// How the work gets done. None of these changes an output byte.
struct Resources {
  // "auto" uses a GPU only if the process has started CUDA. "auto:cuda" may start it.
  std::string backend = "auto";
  unsigned threads = 0;                          // 0: the cores this process may use
  std::uint64_t memory = 0;                      // a budget in bytes; 0: what this process may use
  std::function<void(std::string_view)> warn{};  // hears of trouble that did not stop the work
  // Runs after each piece of output of compress, decompress and their variants. Throw to give up.
  std::function<void()> progress{};
};

// `resources` with the threads and the memory that a call would spread its work over. For sharing
// them out among calls that run at once.
Resources available(Resources resources = {});

struct BackendInfo {
  std::string name;
  bool usable = false;
  std::string note;  // what it is, or why it is unusable
};

std::vector<BackendInfo> backends();

struct MethodInfo {
  std::string name;
  // False if the method takes only one kind of input, such as an image, and all of it as one block.
  bool any_input = true;
};

// The values that Options::method takes.
std::vector<MethodInfo> methods();

// ---- Whole buffers ----

// No input of this size compresses to more.
std::size_t compress_bound(std::size_t size, const Options& options = {});

std::vector<std::byte> compress(std::span<const std::byte> input, const Options& options = {},
                                const Resources& resources = {});
std::vector<std::byte> decompress(std::span<const std::byte> input, const Resources& resources = {},
                                  std::size_t limit = std::numeric_limits<std::size_t>::max());

// These return the bytes written, or throw ErrorCode::output_limit.
std::size_t compress_into(std::span<const std::byte> input, std::span<std::byte> output,
                          const Options& options = {}, const Resources& resources = {});
std::size_t decompress_into(std::span<const std::byte> input, std::span<std::byte> output,
                            const Resources& resources = {});

// The size of the original of a whole .lnz file, from the indexes of all its frames. These are
// checked, but no block is decoded. .bz2 records no size, and gives ErrorCode::unsupported.
std::uint64_t original_size(std::span<const std::byte> input);

// ---- Batches ----

// The failure of the first item that has one. what() names the item too.
class BatchError : public Error {
 public:
  BatchError(const Error& cause, std::size_t item);

  [[nodiscard]] std::size_t item() const noexcept { return item_; }  // counted from 0

 private:
  std::size_t item_;
};

// Each input gets what the call for one buffer would give it, but the inputs share the threads and
// devices. `limit` holds for each output.
std::vector<std::vector<std::byte>> compress_batch(
    std::span<const std::span<const std::byte>> inputs, const Options& options = {},
    const Resources& resources = {});
std::vector<std::vector<std::byte>> decompress_batch(
    std::span<const std::span<const std::byte>> inputs, const Resources& resources = {},
    std::size_t limit = std::numeric_limits<std::size_t>::max());

// ---- Streams ----

class Source {
 public:
  virtual ~Source() = default;
  // Fills the start of `buffer` and returns how much; 0 means the end.
  virtual std::size_t read(std::span<std::byte> buffer) = 0;
  // False if read() would still block after `patience`. A source that can stall overrides this, so
  // that finished blocks and errors are delivered in the meantime.
  virtual bool wait(std::chrono::milliseconds /*patience*/) { return true; }
};

// A source that the workers can read for themselves, such as a regular file. Give it to any call
// that takes a Source.
class ParallelSource : public Source {
 public:
  // How many bytes are known to lie ahead of read().
  virtual std::uint64_t remaining() = 0;
  // Makes read() pass over so many of those, and returns the offset of the first.
  virtual std::uint64_t skip(std::uint64_t size) = 0;
  // Fills all of `buffer` with bytes that were skipped, or throws. Unlike the other calls, this one
  // comes from any thread, and from many at once.
  virtual void read_at(std::uint64_t offset, std::span<std::byte> buffer) = 0;
};

// Takes the output piece by piece, in order. The bytes are valid during the call only.
using Sink = std::function<void(std::span<const std::byte>)>;

// These read straight into the block buffers, so they copy least.
void compress(Source& source, const Sink& sink, const Options& options = {},
              const Resources& resources = {});
void decompress(Source& source, const Sink& sink, const Resources& resources = {});

// An output that the workers can write for themselves, such as a regular file.
class ParallelSink {
 public:
  virtual ~ParallelSink() = default;
  // From any thread, and from many at once, in no order. Each byte is written once.
  virtual void write_at(std::uint64_t offset, std::span<const std::byte> bytes) = 0;
  // On the calling thread: the output has at least this size. The last call gives the whole. If
  // decompression fails, the bytes before the last size are right, and any after it are not output.
  virtual void reached(std::uint64_t size) = 0;
};

// With a ParallelSource as well, no work for each byte is left to the calling thread.
void compress(Source& source, ParallelSink& sink, const Options& options = {},
              const Resources& resources = {});
void decompress(Source& source, ParallelSink& sink, const Resources& resources = {});

// For callers that have the input in pieces. After finish(), write() starts a new stream with the
// same threads and memory. After an exception the object can only be destroyed.
class Compressor {
 public:
  explicit Compressor(Sink sink, const Options& options = {}, const Resources& resources = {});
  Compressor(Compressor&&) noexcept;
  Compressor& operator=(Compressor&&) noexcept;
  ~Compressor();

  void write(std::span<const std::byte> input);
  // Ends the current block and delivers it, so that all the input so far can be read back. With
  // parity this ends the frame too. It does nothing if all has been delivered, or if the method
  // takes its input as one block.
  void end_block();
  void finish();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// How much of its input a Decompressor takes. For .bz2, a frame is one stream. With `first`, zeros
// before a .lnz frame are skipped, as the padding of the frame before, and count in its size.
enum class Frames { all, first };

class Decompressor {
 public:
  explicit Decompressor(Sink sink, const Resources& resources = {}, Frames frames = Frames::all);
  Decompressor(Decompressor&&) noexcept;
  Decompressor& operator=(Decompressor&&) noexcept;
  ~Decompressor();

  void write(std::span<const std::byte> input);
  // Delivers every block that has arrived whole, and leaves the stream open. With parity, a block
  // waits for the rest of its group.
  void flush();
  // With Frames::first, after flush(): the compressed size of the frame, if it has ended. The input
  // after it is ignored.
  [[nodiscard]] std::optional<std::uint64_t> frame_size() const noexcept;
  // Delivers the rest, and throws ErrorCode::truncated if the stream is not whole.
  void finish();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// ---- Compressing in pieces ----

// The size of the .lnz blocks that these options give. Throws for any other format.
std::size_t block_size(const Options& options = {});

// Rewrites concatenated .lnz frames as one frame. Every record is checked, but payloads are copied
// without being decoded. If the frames have the same options, and all but the last hold a multiple
// of block_size(), the result is what compress() writes for the whole input. It has the
// parity that `options` ask for, whether or not the frames had any.
void join(Source& source, const Sink& sink, const Options& options = {});

// ---- Range reads ----

class SeekableSource {
 public:
  virtual ~SeekableSource() = default;
  virtual std::uint64_t size() = 0;
  // Fills all of `buffer`, or throws. The range lies within size().
  virtual void read_at(std::uint64_t offset, std::span<std::byte> buffer) = 0;
};

struct BlockInfo {
  std::uint64_t offset = 0;  // in the original
  std::uint64_t size = 0;
  std::uint64_t compressed_offset = 0;
  std::uint64_t compressed_size = 0;  // without any parity that interrupts the block
};

// Reads the block indexes of a .lnz file once, and then only the blocks that a range needs. If
// that meets damage, it repairs what parity allows and tells Resources::warn.
class Reader {
 public:
  // `source` must outlive the reader.
  explicit Reader(SeekableSource& source, const Resources& resources = {});
  // Also opens a file that is cut, unfinished or has damaged records. The reader then has the
  // blocks before the fault, and size() is theirs. A read that reaches beyond them delivers what
  // there is, and throws the fault: ErrorCode::truncated for a cut.
  static Reader partial(SeekableSource& source, const Resources& resources = {});
  // Opens a run of blocks from what slice() gave for the same file, and reads nothing yet. Offsets
  // and size() stay those of the whole original, but blocks() has only the run. A read outside it
  // throws ErrorCode::invalid_argument.
  static Reader from_slice(SeekableSource& source, std::span<const std::byte> slice,
                           const Resources& resources = {});
  Reader(Reader&&) noexcept;
  Reader& operator=(Reader&&) noexcept;
  ~Reader();

  [[nodiscard]] std::uint64_t size() const noexcept;  // of the original
  [[nodiscard]] std::size_t frames() const noexcept;
  [[nodiscard]] int parity() const noexcept;  // the highest percentage among the frames, or 0
  [[nodiscard]] std::span<const BlockInfo> blocks() const noexcept;
  // False if partial() met a fault.
  [[nodiscard]] bool complete() const noexcept;
  // All that from_slice() needs for `count` of blocks() from `first`, to send to another process.
  [[nodiscard]] std::vector<std::byte> slice(std::size_t first, std::size_t count) const;
  // The name of a block's method, from its header.
  std::string method(std::size_t block);
  // What that method found in the block, such as "float32, rows of 1440". It is empty for most
  // methods, and is meant for people: the wording may change.
  std::string details(std::size_t block);

  // A range that passes the end stops there. Both return the bytes delivered.
  std::uint64_t read(std::uint64_t offset, std::uint64_t length, const Sink& sink);
  std::size_t read(std::uint64_t offset, std::span<std::byte> output);

 private:
  struct State;
  explicit Reader(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace lanezip
#pragma GCC visibility pop
