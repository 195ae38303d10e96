// The calls that do a whole job and keep nothing.
#pragma once

#include "aside.h"
#include "growing_result.h"
#include "interpreter.h"
#include "lanezip/recover.hpp"

namespace lanezip::python {

class MemorySource final : public ParallelSource {
 public:
  explicit MemorySource(Bytes bytes) : bytes_(bytes) {}

  std::size_t read(std::span<std::byte> buffer) override {
    const size_t size = std::min(buffer.size(), bytes_.size() - position_);
    read_at(position_, buffer.first(size));
    position_ += size;
    return size;
  }

  std::uint64_t remaining() override { return bytes_.size() - position_; }
  std::uint64_t skip(std::uint64_t size) override {
    return std::exchange(position_, position_ + size);
  }

  void read_at(std::uint64_t offset, std::span<std::byte> buffer) override {
    std::copy_n(bytes_.data() + offset, buffer.size(), buffer.data());
  }

 private:
  Bytes bytes_;
  size_t position_ = 0;
};

// Runs work(resources, gil) without the GIL, but open to Ctrl-C, and returns the size that it
// gives.
template <typename Work>
size_t run_engine(const Resources& given, Work work) {
  Warnings warnings;
  size_t size = 0;
  {
    Unlocked gil;
    Resources resources = warnings.heard(given);
    resources.progress = [&] { gil.check_signals(); };
    size = work(resources, gil);
  }
  warnings.issue();
  return size;
}

// Runs work(source, sink, resources) aside, from `input` into `output`, and returns the size.
template <typename Work>
size_t fill_aside(Bytes input, std::span<std::byte> output, const Resources& given, Work work) {
  return run_engine(given, [&](const Resources& resources, Unlocked& gil) {
    MemorySource source(input);
    size_t size = 0;
    const Sink sink = [&](Bytes piece) {
      require_within(output.size(), size + piece.size());
      std::copy_n(piece.data(), piece.size(), output.data() + size);
      size += piece.size();
    };
    Caller::stream(gil, source, sink, resources, work);
    return size;
  });
}

inline nb::object compress_whole(nb::handle data, const Options& options, const Resources& given) {
  // Below this, a copy from memory that malloc keeps warm costs less than the fresh pages of an
  // object that is allocated large and then shrunk.
  constexpr size_t kSmallResult = size_t{1} << 20;
  const View view(data);
  const size_t bound = compress_bound(view.bytes().size(), options);
  const auto fill = [&](std::span<std::byte> room) {
    if (view.bytes().size() > kQuickSize && encodes_slowly(options) && on_main_thread()) {
      return fill_aside(view.bytes(), room, given,
                        [options](Source& source, const Sink& sink, const Resources& resources) {
                          compress(source, sink, options, resources);
                        });
    }
    return run_engine(given, [&](const Resources& resources, Unlocked&) {
      return compress_into(view.bytes(), room, options, resources);
    });
  };
  if (bound < kSmallResult) {
    const auto scratch = std::make_unique_for_overwrite<std::byte[]>(bound);
    const auto size = static_cast<Py_ssize_t>(fill({scratch.get(), bound}));
    return checked(PyBytes_FromStringAndSize(reinterpret_cast<char*>(scratch.get()), size));
  }
  Result result;
  result.commit(fill(result.reserve(bound)));
  return result.take();
}

// The size in the index, if there is one. It is untrusted, so it counts only up to a ratio that
// ordinary data reaches, or a size that does no harm.
inline std::optional<size_t> plausible_size(Bytes input) {
  constexpr std::uint64_t kPlausibleRatio = 32;
  constexpr std::uint64_t kHarmlessSize = std::uint64_t{16} << 20;
  // The index of a longer input may take long enough to read that other threads should run.
  constexpr size_t kShortInput = size_t{1} << 20;
  if (!may_have_index(input)) return {};
  std::optional<Unlocked> gil;
  if (input.size() > kShortInput) gil.emplace();
  try {
    const std::uint64_t size = original_size(input);
    if (size <= std::max(kPlausibleRatio * input.size(), kHarmlessSize)) return size;
  } catch (const Error&) {
    // Decoding from the front says what is wrong, if anything is.
  }
  return {};
}

inline bool worth_decoding_aside(Bytes input, size_t limit) {
  if (limit <= kQuickBlockSize || !may_have_index(input)) return false;
  // A short input can still hold a large block, so it is the original's size that counts.
  if (input.size() <= kQuickSize && plausible_size(input).value_or(limit) <= kQuickBlockSize)
    return false;
  if (!on_main_thread()) return false;
  const Unlocked gil;
  return decodes_slowly(input);
}

inline void decompress_stream(Source& source, const Sink& sink, const Resources& resources) {
  decompress(source, sink, resources);
}

inline size_t decompress_to_span(Bytes input, std::span<std::byte> output, const Resources& given) {
  if (worth_decoding_aside(input, output.size())) {
    return fill_aside(input, output, given, decompress_stream);
  }
  return run_engine(given, [&](const Resources& resources, Unlocked&) {
    return decompress_into(input, output, resources);
  });
}

inline nb::object decompress_whole(nb::handle data, size_t limit, const Resources& given) {
  const View view(data);
  if (const std::optional<size_t> size = plausible_size(view.bytes()); size && *size <= limit) {
    try {
      Result result;
      result.commit(decompress_to_span(view.bytes(), result.reserve(*size), given));
      return result.take();
    } catch (const Error& error) {
      if (error.code() != ErrorCode::output_limit) throw;  // otherwise the index is wrong
    }
  }
  const bool aside = worth_decoding_aside(view.bytes(), limit);
  Result result;
  run_engine(given, [&](const Resources& resources, Unlocked& gil) {
    MemorySource source(view.bytes());
    if (aside) {
      const Sink sink = [&](Bytes piece) {
        require_within(limit, result.size() + piece.size());
        result.append(piece, gil);
      };
      Caller::stream(gil, source, sink, resources, decompress_stream);
    } else {
      GrowingResult sink(result, limit, gil);
      decompress(source, sink, resources);
    }
    return result.size();
  });
  return result.take();
}

inline size_t decompress_to_buffer(nb::handle data, nb::handle buffer, const Resources& given) {
  const View output_view(buffer, PyBUF_ANY_CONTIGUOUS | PyBUF_WRITABLE);
  const View input_view(data);
  const std::span<std::byte> output = output_view.bytes();
  const Bytes input = input_view.bytes();
  const std::less<const std::byte*> before;
  if (!output.empty() && before(input.data(), output.data() + output.size()) &&
      before(output.data(), input.data() + input.size())) {
    throw Error(ErrorCode::invalid_argument, "the buffer overlaps the compressed data");
  }
  return decompress_to_span(input, output, given);
}

inline std::uint64_t original_size_of(nb::handle data) {
  const View view(data);
  const Unlocked gil;
  return original_size(view.bytes());
}

class CallableSource final : public Source {
 public:
  CallableSource(nb::handle read, Unlocked& gil) : read_(read), gil_(gil) {}

  std::size_t read(std::span<std::byte> buffer) override {
    gil_.check_signals();
    return gil_.locked([&] {
      const View view(call(read_, nb::int_(buffer.size())));
      const Bytes bytes = view.bytes();
      if (bytes.size() > buffer.size()) {
        throw Error(ErrorCode::invalid_argument, "read() gave more bytes than it was asked for");
      }
      std::copy(bytes.begin(), bytes.end(), buffer.begin());
      return bytes.size();
    });
  }

 private:
  nb::handle read_;
  Unlocked& gil_;
};

inline Sink callable_sink(nb::handle write, Unlocked& gil) {
  return [write, &gil](Bytes piece) {
    gil.check_signals();
    gil.locked([&] { call(write, nb::bytes(piece.data(), piece.size())); });
  };
}

inline void join_frames(nb::handle read, nb::handle write, const Options& options) {
  Unlocked gil;
  CallableSource source(read, gil);
  join(source, callable_sink(write, gil), options);
}

inline nb::list list_of(std::span<const Range> ranges) {
  nb::list list;
  for (const Range& range : ranges) list.append(nb::make_tuple(range.offset, range.size));
  return list;
}

// Returns the fields of a Recovery, in their order.
inline nb::tuple recover_stream(nb::handle read, nb::handle write, std::uint64_t limit,
                                const Resources& given) {
  Recovery recovery;
  Warnings warnings;
  {
    Unlocked gil;
    CallableSource source(read, gil);
    const auto found = std::make_shared<Recovery>();
    Caller::stream(gil, source, callable_sink(write, gil), warnings.heard(given),
                   [found, limit](Source& from, const Sink& to, const Resources& resources) {
                     *found = recover(from, to, resources, limit);
                   });
    recovery = std::move(*found);
  }
  warnings.issue();
  nb::list gaps;
  for (const std::uint64_t offset : recovery.gaps) gaps.append(offset);
  return nb::make_tuple(recovery.damaged, recovery.size, list_of(recovery.lost),
                        list_of(recovery.approximate), gaps);
}

}  // namespace lanezip::python
