#include "formats/lnz/dtype.h"

#include "tests/support/arrays.h"
#include "tests/support/errors.h"
#include "tests/support/streams.h"

namespace lanezip::test {
namespace {

std::string reading_of(std::string_view dtype) {
  const TypeHint hint = lnz::parse_dtype(dtype);
  if (hint.width == 0) return "none";
  return std::to_string(hint.row) + (hint.big_endian ? ">" : "<") + std::to_string(hint.parts) +
         "uifb"[static_cast<size_t>(hint.type)] + std::to_string(hint.width);
}

TEST(Dtype, IsReadAsNumPySpellsIt) {
  const std::pair<const char*, const char*> readings[] = {{"<f4", "0<1f4"},
                                                          {"f4", "0<1f4"},
                                                          {"float32", "0<1f4"},
                                                          {"=f", "0<1f4"},
                                                          {">i2", "0>1i2"},
                                                          {"uint64", "0<1u8"},
                                                          {"half", "0<1f2"},
                                                          {"bfloat16", "0<1b2"},
                                                          {"<c16", "0<2f8"},
                                                          {"<M8[ns]", "0<1i8"},
                                                          {"datetime64[25ms]", "0<1i8"},
                                                          {"timedelta64", "0<1i8"},
                                                          {"(512,)<f4", "512<1f4"},
                                                          {">(3, 40)u2", "40>1u2"},
                                                          {"|u1", "none"},
                                                          {"bool", "none"},
                                                          {"|S12", "none"},
                                                          {"<U3", "none"},
                                                          {"|V24", "none"},
                                                          {"<f16", "none"}};
  for (const auto& [dtype, reading] : readings) EXPECT_EQ(reading_of(dtype), reading) << dtype;
}

TEST(Dtype, AnyOtherTextIsRefusedByName) {
  for (const char* dtype : {"float33", "f3", "i0", "<", "f4 ", "x4", "c9", "f4[ns]", "M4", "(5",
                            "()f4", "(a,)f4", "(-1,)f4", "(5,)", "i99999999999999999999999"}) {
    EXPECT_TRUE(fails([&] { pack(prose(9), {.dtype = dtype}); }, ErrorCode::invalid_argument,
                      "no dtype '" + std::string(dtype) + "'"));
  }
}

TEST(Dtype, GoesOnlyWithABareLevelOrNumbers) {
  const Data data = walk<i32>(1000, 9);
  EXPECT_TRUE(pack(data, {.level = 1, .method = "numbers", .dtype = "i4"}) ==
              pack(data, {.level = 1, .dtype = "i4"}));
  for (const Options& options :
       {Options{.method = "bwt", .dtype = "i4"}, Options{.format = "bz2", .dtype = "i4"}}) {
    EXPECT_TRUE(
        fails([&] { pack(data, options); }, ErrorCode::invalid_argument, "a dtype goes only"));
  }
}

TEST(Dtype, MakesAShortChunkAnArray) {
  const Data data = walk<i64>(512, 50, 2e7, 6e10);
  for (const int level : {1, 3, 5, 9}) {
    EXPECT_LT(pack(data, {.level = level, .dtype = "<i8"}).size(),
              pack(data, {.level = level}).size() / 2)
        << level;
  }
}

TEST(Dtype, ItsRowIsUsedWithoutASearch) {
  const Data data = grid<i32>(40, 100);
  EXPECT_LT(pack(data, {.level = 1, .dtype = "(100,)i4"}).size(),
            pack(data, {.level = 1, .dtype = "i4"}).size() * 9 / 10);
}

TEST(Dtype, LosesLittleThatDetectionFinds) {
  const Data plane = grid<i32>(64, 100);
  const Data few = weights(200);
  std::mt19937 random(1);
  const auto value = [](const Data& array, size_t i) { return load<i32>(&array[4 * i]); };
  const Data pixels = array_of<i32>(3 * 6400, [&](size_t i) {
    return value(plane, (i / 3 + i % 3 * 2130) % 6400) + 9000 * (i % 3);
  });
  const Data drawn = array_of<i32>(16'000, [&](size_t) { return value(few, random() % 200); });
  const Data runs = array_of<i32>(3200, [&](size_t i) { return value(few, i / 16); });
  for (const auto& [data, dtype] :
       {std::pair(plane, "i4"), std::pair(pixels, "(3,)i4"), std::pair(pixels, "i4"),
        std::pair(drawn, "f4"), std::pair(runs, "f4")}) {
    for (const int level : {1, 5}) {
      EXPECT_LT(pack(data, {.level = level, .dtype = dtype}).size(),
                pack(data, {.level = level}).size() * 6 / 5)
          << data.size() << dtype << level;
    }
  }
}

TEST(Dtype, ATileStillGoesToTheByteMethod) {
  const Data data = repeated(weights(500), 60'000);
  for (const int level : {1, 2, 5})
    EXPECT_LT(pack(data, {.level = level, .dtype = "f4"}).size(), 3000U);
}

TEST(Dtype, AWrongOneCostsNoByteAndEveryBackendAgrees) {
  std::mt19937 random(1);
  const std::array dtypes{"i2",  ">u2",    "f2", "bfloat16",    "(7,)f4",
                          ">f8", "(2,)i8", "c8", "(99999,)c16", "(1,)u4"};
  for (const size_t size : {255, 257, 1001, 9000, 270'001}) {
    std::vector<Sample> all = arrays(std::max<size_t>(size, 4000));
    all.insert(all.end(),
               {{"prose", prose(size)}, {"noise", random_bytes(size)}, {"zeros", Data(size)}});
    for (auto& [name, data] : all) {
      data.resize(size);
      const Options options{.level = 1 + static_cast<int>(random() % (size > 9000 ? 4 : 9)),
                            .block_size = random() % 3 == 0 && size <= 9000 ? 1027 : size_t{0},
                            .dtype = dtypes[random() % dtypes.size()]};
      const Data packed = pack(data, options);
      ASSERT_TRUE(unpack(packed) == data) << name << size << options.dtype;
      if (size <= 9000) {
        EXPECT_TRUE(pack(data, options, {.backend = "scalar"}) == packed)
            << name << size << options.dtype;
      }
    }
  }
}

}  // namespace
}  // namespace lanezip::test
