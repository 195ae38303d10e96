// lanezip.h: checks the pointers, calls the C++ interface, and turns exceptions into statuses.
#include <algorithm>
#include <cstdio>
#include <variant>

#include "formats/batch.h"
#include "lanezip/lanezip.h"

namespace lanezip {
namespace {

// The fields of the first release, which every program has.
constexpr size_t kFirstOptionsSize = offsetof(lanezip_options, warn_user) + sizeof(void*);
// Anything larger was never initialised.
constexpr size_t kMaxOptionsSize = 4 * kKiB;
static_assert(std::has_unique_object_representations_v<lanezip_options>,
              "a later field must not land in padding, which programs leave uninitialised");

lanezip_status status_of(ErrorCode code) {
  switch (code) {
    case ErrorCode::invalid_argument:
      return LANEZIP_INVALID_ARGUMENT;
    case ErrorCode::backend:
      return LANEZIP_BACKEND_FAILED;
    case ErrorCode::memory:
      return LANEZIP_OUT_OF_MEMORY;
    case ErrorCode::io:
      return LANEZIP_IO_FAILED;
    case ErrorCode::output_limit:
      return LANEZIP_OUTPUT_LIMIT;
    case ErrorCode::unknown_format:
      return LANEZIP_UNKNOWN_FORMAT;
    case ErrorCode::unsupported:
      return LANEZIP_UNSUPPORTED;
    case ErrorCode::damaged:
      return LANEZIP_DAMAGED;
    case ErrorCode::truncated:
      return LANEZIP_TRUNCATED;
  }
  return LANEZIP_UNEXPECTED;
}

template <typename Work>
lanezip_status guarded(lanezip_error* error, Work work) noexcept {
  const auto report = [error](lanezip_status status, const char* message) {
    if (error != nullptr) std::snprintf(error->message, sizeof error->message, "%s", message);
    return status;
  };
  try {
    work();
    return report(LANEZIP_OK, "");
  } catch (const Error& failure) {
    return report(status_of(failure.code()), failure.what());
  } catch (const std::bad_alloc&) {
    return report(LANEZIP_OUT_OF_MEMORY, "memory ran out");
  } catch (const std::exception& failure) {
    return report(LANEZIP_UNEXPECTED, failure.what());
  } catch (...) {
    return report(LANEZIP_UNEXPECTED, "a callback threw an exception");
  }
}

Error null_argument(const char* name) {
  return {ErrorCode::invalid_argument, std::string(name) + " is null"};
}

template <typename T>
T& required(T* pointer, const char* name) {
  if (pointer == nullptr) throw null_argument(name);
  return *pointer;
}

// Cleared first, so that it holds nothing stale after a failure.
template <typename T>
T& result(T* pointer, const char* name) {
  return required(pointer, name) = T{};
}

std::span<const std::byte> input_of(const void* data, size_t size) {
  if (data == nullptr && size != 0) throw null_argument("input");
  return {static_cast<const std::byte*>(data), size};
}

std::span<std::byte> output_of(void* data, size_t size) {
  if (data == nullptr && size != 0) throw null_argument("output");
  return {static_cast<std::byte*>(data), size};
}

// The caller's options as this release knows them, whichever release the caller was built for.
lanezip_options known_fields(const lanezip_options* given) {
  lanezip_options known = LANEZIP_OPTIONS_INIT;
  if (given == nullptr) return known;
  const size_t size = given->struct_size;
  if (size < kFirstOptionsSize || size > kMaxOptionsSize) {
    throw Error(ErrorCode::invalid_argument, "the options do not start from LANEZIP_OPTIONS_INIT");
  }
  const Bytes bytes(reinterpret_cast<const u8*>(given), size);
  const size_t common = std::min(size, sizeof known);
  if (std::ranges::any_of(bytes.subspan(common), [](u8 byte) { return byte != 0; })) {
    throw Error(ErrorCode::unsupported,
                "an option is set that lanezip " + std::string(version()) + " does not have");
  }
  std::memcpy(&known, given, common);
  return known;
}

Options options_of(const lanezip_options* given) {
  const lanezip_options known = known_fields(given);
  Options options{.level = known.level, .block_size = known.block_size, .order = known.order};
  if (known.method != nullptr) options.method = known.method;
  if (known.format != nullptr) options.format = known.format;
  return options;
}

Resources resources_of(const lanezip_options* given) {
  const lanezip_options known = known_fields(given);
  Resources resources;
  resources.threads = std::min<size_t>(known.threads, std::numeric_limits<unsigned>::max());
  resources.memory = known.memory;
  if (known.backend != nullptr) resources.backend = known.backend;
  if (known.warn != nullptr) {
    resources.warn = [known](std::string_view message) {
      known.warn(known.warn_user, std::string(message).c_str());
    };
  }
  return resources;
}

void check_callback(int returned, const char* name) {
  if (returned == 0) return;
  throw Error(ErrorCode::io,
              "the " + std::string(name) + " callback returned " + std::to_string(returned));
}

Sink sink_of(lanezip_write_callback* write, void* user) {
  required(write, "the write callback");
  return [write, user](std::span<const std::byte> piece) {
    if (!piece.empty()) check_callback(write(user, piece.data(), piece.size()), "write");
  };
}

class CallbackSource final : public SeekableSource {
 public:
  CallbackSource(lanezip_read_callback* read, void* user, u64 size)
      : read_(required(read, "the read callback")), user_(user), size_(size) {}

  u64 size() override { return size_; }
  void read_at(u64 offset, std::span<std::byte> buffer) override {
    check_callback(read_(user_, offset, buffer.data(), buffer.size()), "read");
  }

 private:
  lanezip_read_callback* read_;
  void* user_;
  u64 size_;
};

// `code` takes the inputs, the capacities of their outputs, and a sink.
template <typename Code>
void run_batch(lanezip_item* first, size_t count, size_t* completed, Code code) {
  size_t& done = result(completed, "completed");
  if (first == nullptr && count != 0) throw null_argument("items");
  const std::span items(first, count);
  for (lanezip_item& item : items) item.output_size = 0;

  // A null buffer fails in its turn like any other item, so those before it still run.
  std::vector<std::span<const std::byte>> inputs;
  std::vector<size_t> capacities;
  std::optional<Error> refusal;
  try {
    for (const lanezip_item& item : items) {
      capacities.push_back(output_of(item.output, item.output_capacity).size());
      inputs.push_back(input_of(item.input, item.input_size));
    }
  } catch (const Error& error) {
    refusal = error;
  }

  const auto copy = [&](size_t number, std::span<const std::byte> piece) {
    lanezip_item& item = items[number];
    if (piece.size() > item.output_capacity - item.output_size) {
      throw_output_limit(item.output_capacity);
    }
    std::ranges::copy(piece, static_cast<std::byte*>(item.output) + item.output_size);
    item.output_size += piece.size();
  };
  const auto stop_at = [&](size_t number) {
    done = number;
    for (lanezip_item& item : items.subspan(number)) item.output_size = 0;
  };
  try {
    code(inputs, capacities, copy);
  } catch (const BatchError& error) {
    stop_at(error.item());
    throw;
  } catch (...) {
    stop_at(0);
    throw;
  }
  stop_at(inputs.size());
  if (refusal) throw BatchError(*refusal, done);
}

}  // namespace
}  // namespace lanezip

using namespace lanezip;

struct lanezip_stream {
  std::variant<Compressor, Decompressor> coder;
};

struct lanezip_reader {
  lanezip_reader(const CallbackSource& file, const Resources& resources)
      : source(file), reader(source, resources) {}

  CallbackSource source;
  Reader reader;
};

const char* lanezip_version() {
  return LANEZIP_VERSION;
}

const char* lanezip_status_text(int status) {
  constexpr std::array kTexts{"success",
                              "invalid argument",
                              "the back end failed",
                              "out of memory",
                              "input or output failed",
                              "the output does not fit",
                              "unknown format",
                              "not supported by this release",
                              "the data is damaged",
                              "the data is truncated",
                              "unexpected failure"};
  static_assert(kTexts.size() == LANEZIP_UNEXPECTED + 1);
  return static_cast<size_t>(status) < kTexts.size() ? kTexts[status] : "unknown status";
}

lanezip_status lanezip_backends(lanezip_backend_callback* visit, void* user, lanezip_error* error) {
  return guarded(error, [&] {
    required(visit, "the callback");
    for (const BackendInfo& info : backends()) {
      visit(user, info.name.c_str(), info.usable ? 1 : 0, info.note.c_str());
    }
  });
}

lanezip_status lanezip_compress_bound(size_t input_size, size_t* bound,
                                      const lanezip_options* options, lanezip_error* error) {
  return guarded(error, [&] {
    size_t& size = result(bound, "bound");
    size = compress_bound(input_size, options_of(options));
  });
}

lanezip_status lanezip_compress(const void* input, size_t input_size, void* output,
                                size_t output_capacity, size_t* output_size,
                                const lanezip_options* options, lanezip_error* error) {
  return guarded(error, [&] {
    size_t& size = result(output_size, "output_size");
    size = compress_into(input_of(input, input_size), output_of(output, output_capacity),
                         options_of(options), resources_of(options));
  });
}

lanezip_status lanezip_decompress(const void* input, size_t input_size, void* output,
                                  size_t output_capacity, size_t* output_size,
                                  const lanezip_options* options, lanezip_error* error) {
  return guarded(error, [&] {
    size_t& size = result(output_size, "output_size");
    size = decompress_into(input_of(input, input_size), output_of(output, output_capacity),
                           resources_of(options));
  });
}

lanezip_status lanezip_compress_batch(lanezip_item* items, size_t count, size_t* completed,
                                      const lanezip_options* options, lanezip_error* error) {
  const auto code = [&](Inputs inputs, std::span<const size_t>, const ItemSink& sink) {
    compress_items(inputs, sink, options_of(options), Budget(resources_of(options)));
  };
  return guarded(error, [&] { run_batch(items, count, completed, code); });
}

lanezip_status lanezip_decompress_batch(lanezip_item* items, size_t count, size_t* completed,
                                        const lanezip_options* options, lanezip_error* error) {
  const auto code = [&](Inputs inputs, std::span<const size_t> limits, const ItemSink& sink) {
    decompress_items(inputs, limits, sink, Budget(resources_of(options)));
  };
  return guarded(error, [&] { run_batch(items, count, completed, code); });
}

lanezip_status lanezip_compressor_new(lanezip_write_callback* write, void* user,
                                      lanezip_stream** stream, const lanezip_options* options,
                                      lanezip_error* error) {
  return guarded(error, [&] {
    lanezip_stream*& made = result(stream, "stream");
    made = new lanezip_stream{
        Compressor(sink_of(write, user), options_of(options), resources_of(options))};
  });
}

lanezip_status lanezip_decompressor_new(lanezip_write_callback* write, void* user,
                                        lanezip_stream** stream, const lanezip_options* options,
                                        lanezip_error* error) {
  return guarded(error, [&] {
    lanezip_stream*& made = result(stream, "stream");
    made = new lanezip_stream{Decompressor(sink_of(write, user), resources_of(options))};
  });
}

lanezip_status lanezip_stream_write(lanezip_stream* stream, const void* input, size_t input_size,
                                    lanezip_error* error) {
  return guarded(error, [&] {
    std::visit([&](auto& coder) { coder.write(input_of(input, input_size)); },
               required(stream, "stream").coder);
  });
}

lanezip_status lanezip_stream_finish(lanezip_stream* stream, lanezip_error* error) {
  return guarded(error, [&] {
    std::visit([](auto& coder) { coder.finish(); }, required(stream, "stream").coder);
  });
}

void lanezip_stream_free(lanezip_stream* stream) {
  delete stream;
}

lanezip_status lanezip_reader_new(lanezip_read_callback* read, void* user, uint64_t file_size,
                                  lanezip_reader** reader, const lanezip_options* options,
                                  lanezip_error* error) {
  return guarded(error, [&] {
    lanezip_reader*& made = result(reader, "reader");
    made = new lanezip_reader({read, user, file_size}, resources_of(options));
  });
}

lanezip_status lanezip_reader_size(const lanezip_reader* reader, uint64_t* size,
                                   lanezip_error* error) {
  return guarded(error, [&] {
    uint64_t& original = result(size, "size");
    original = required(reader, "reader").reader.size();
  });
}

lanezip_status lanezip_reader_read(lanezip_reader* reader, uint64_t offset, void* output,
                                   size_t output_capacity, size_t* output_size,
                                   lanezip_error* error) {
  return guarded(error, [&] {
    size_t& size = result(output_size, "output_size");
    size = required(reader, "reader").reader.read(offset, output_of(output, output_capacity));
  });
}

void lanezip_reader_free(lanezip_reader* reader) {
  delete reader;
}
