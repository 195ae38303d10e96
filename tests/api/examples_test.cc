// The examples of docs/use/cpp.md, and what only C++ can do to the C interface.
#include <gtest/gtest.h>

#include <sstream>

#include "cpp_examples.inc"
#include "lanezip/lanezip.h"
#include "tests/support/streams.h"

namespace lanezip::test {
namespace {

std::string to_string(Bytes bytes) {
  return {bytes.begin(), bytes.end()};
}

TEST(Examples, WholeBuffers) {
  const Data text = prose(3000);
  EXPECT_EQ(to_data(round_trip(view(text))), text);
}

TEST(Examples, Streams) {
  const Data text = prose(3000);
  std::istringstream input(to_string(text));
  std::ostringstream pulled;
  compress_stream(input, pulled);
  EXPECT_EQ(pulled.str(), to_string(pack(text)));

  std::ostringstream pushed;
  compress_lines({"one", "two"}, pushed);
  EXPECT_EQ(pushed.str(), to_string(pack(from_string("one\ntwo\n"))));
}

TEST(Examples, RangeReads) {
  const Data text = prose(10'000);
  std::istringstream file(to_string(pack(text, {.block_size = kKiB})));
  EXPECT_EQ(to_data(read_page(file, 3000)), join({Bytes(text).subspan(3000, 4096)}));
}

TEST(Examples, Recovery) {
  std::string text = to_string(prose(3000));
  std::string packed = to_string(pack(from_string(text), {.method = "store", .block_size = kKiB}));
  packed[1700] ^= 1;
  std::istringstream input(packed);
  std::ostringstream output;
  std::ostringstream log;
  EXPECT_FALSE(salvage(input, output, log));
  EXPECT_EQ(output.str(), text.replace(kKiB, kKiB, kKiB, '\0'));
  EXPECT_EQ(log.str(), "lost 1024 bytes at 1024\n");
}

TEST(CInterface, NoExceptionCrossesIt) {
  const auto status_after = [](lanezip_write_callback* write) {
    lanezip_stream* stream = nullptr;
    EXPECT_EQ(lanezip_compressor_new(write, nullptr, &stream, nullptr, nullptr), LANEZIP_OK);
    const lanezip_status status = lanezip_stream_finish(stream, nullptr);
    lanezip_stream_free(stream);
    return status;
  };
  EXPECT_EQ(status_after([](void*, const void*, size_t) -> int { throw std::bad_alloc(); }),
            LANEZIP_OUT_OF_MEMORY);
  EXPECT_EQ(status_after([](void*, const void*, size_t) -> int { throw std::logic_error("no"); }),
            LANEZIP_UNEXPECTED);
  EXPECT_EQ(status_after([](void*, const void*, size_t) -> int { throw 1; }), LANEZIP_UNEXPECTED);
}

}  // namespace
}  // namespace lanezip::test
