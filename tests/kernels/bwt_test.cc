// The block-sorting kernels of every back end, against the reference and two outside judges.
#include <divsufsort.h>

#include <numeric>
#include <random>

#include "tests/support/backends.h"

namespace lanezip::test {
namespace {

struct Transform {
  Data last;
  std::vector<u32> rows;
  bool operator==(const Transform&) const = default;
};

struct RunList {
  Data heads;
  std::vector<u32> lengths;
  bool operator==(const RunList&) const = default;
};

// Each call gets exactly the memory that the back end asks for.
Transform transform(const Backend& backend, const Data& text, Marks marks) {
  Workspace workspace(backend.bwt_memory(text.size()));
  Padded<u8> last(text.size());
  Padded<u32> rows(marks.count(text.size()));
  backend.bwt(Padded(text).span(), last.span(), marks, rows.span(), workspace);
  return {last.values(), rows.values()};
}

RunList runs_of(const Backend& backend, const Data& bytes) {
  Padded<u8> heads(bytes.size());
  Padded<u32> lengths(bytes.size());
  const size_t count = backend.find_runs(Padded(bytes).span(), heads.span(), lengths.span());
  return {heads.first(count), lengths.first(count)};
}

Data invert(const Backend& backend, const Transform& transformed, Marks marks) {
  const RunList runs = runs_of(scalar_backend(), transformed.last);
  Workspace workspace(backend.inverse_bwt_memory(transformed.last.size()));
  Padded<u8> text(transformed.last.size());
  backend.inverse_bwt({Padded(runs.heads).span(), Padded(runs.lengths).span()}, marks,
                      Padded(transformed.rows).span(), text.span(), workspace);
  return text.values();
}

Transform from_order(const Data& text, const std::vector<int>& order, Marks marks) {
  Transform result{{}, std::vector<u32>(marks.count(text.size()))};
  for (u32 row = 0; row < order.size(); ++row) {
    result.last.push_back(text[(order[row] + text.size() - 1) % text.size()]);
    if (order[row] % marks.stride() == marks.first) result.rows[order[row] / marks.stride()] = row;
  }
  return result;
}

Transform by_naive_sort(const Data& text, Marks marks) {
  std::vector<int> order(text.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](int a, int b) {
    return std::lexicographical_compare(text.begin() + a, text.end(), text.begin() + b, text.end());
  });
  return from_order(text, order, marks);
}

Transform by_divsufsort(const Data& text, Marks marks) {
  std::vector<int> order(text.size());
  divsufsort(text.data(), order.data(), static_cast<int>(text.size()));
  return from_order(text, order, marks);
}

// Every other position is an LMS one and few substrings repeat: the most memory a sort can need.
Data zigzag(size_t size, unsigned alphabet) {
  Data data = random_bytes(size, 5, alphabet);
  for (size_t i = 0; i < size; i += 2) data[i] |= 128;
  return data;
}

// The same at every depth of the recursion.
Data ruler(size_t size) {
  Data data = random_bytes(size, 6, 2);
  for (size_t i = 0; i < size; ++i) data[i] += 2 * (64 - std::countr_zero(i + 1));
  return data;
}

std::vector<Sample> hard_samples(size_t size) {
  std::vector<Sample> all = samples(size);
  all.push_back({"zigzag", zigzag(size, 128)});
  all.push_back({"zigzag twice", repeated(zigzag(size * 2 / 3 / 2 * 2, 128), size)});
  all.push_back({"ruler", ruler(size)});
  all.push_back({"random twice", repeated(random_bytes(size / 2 + 1), size)});
  Data long_substring(size / 5 + 3, 255);
  long_substring[0] = 0;
  all.push_back({"long substrings", repeated(long_substring, size)});
  return all;
}

using BlockSorting = EveryBackend;
LANEZIP_ON_EVERY_BACKEND(BlockSorting);

// The paper sorts rotations. They agree with suffixes once the text is its least rotation.
TEST_P(BlockSorting, AbracaOfThePaper) {
  const Transform result = transform(backend(), from_string("aabrac"), {.first = 1});
  EXPECT_EQ(result.last, from_string("caraab"));
  EXPECT_EQ(result.rows, std::vector<u32>{1});

  MtfList list = sorted_mtf_list();
  std::stable_partition(list.begin(), list.end(),
                        [&](u8 byte) { return std::ranges::count(result.last, byte) != 0; });
  Padded<u8> ranks(result.last);
  backend().mtf_encode(ranks.span(), list);
  EXPECT_EQ(ranks.values(), (Data{2, 1, 3, 1, 0, 3}));
}

TEST_P(BlockSorting, ShortTextsAgreeWithANaiveSort) {
  std::mt19937 random(1);
  for (u32 round = 0; round < 600; ++round) {
    Data text = random_bytes(1 + round / 2, round, 2 + random() % 3);
    if (round % 3 == 0)
      text = repeated(Data(text.begin(), text.begin() + 1 + round / 50), text.size());
    for (u8& byte : text) byte = std::array<u8, 4>{0, 255, 1, 254}[byte];
    const Marks marks{.stride_log2 = static_cast<unsigned>(random() % 9)};
    const Transform expected = by_naive_sort(text, marks);
    ASSERT_EQ(transform(backend(), text, marks), expected) << round;
    ASSERT_EQ(invert(backend(), expected, marks), text) << round;
  }
}

TEST_P(BlockSorting, HardTextsAgreeWithDivsufsort) {
  for (const size_t size : {4097, 70'000}) {
    for (const auto& [name, text] : hard_samples(size)) {
      const Marks marks{.stride_log2 = 11};
      const Transform expected = by_divsufsort(text, marks);
      ASSERT_TRUE(transform(backend(), text, marks) == expected) << name << size;
      ASSERT_TRUE(invert(backend(), expected, marks) == text) << name << size;
    }
  }
}

TEST_P(BlockSorting, MarksMayStartAnywhere) {
  const Data text = prose(5000);
  for (const Marks marks : {Marks{4999}, Marks{1}, Marks{77, 8}}) {
    EXPECT_EQ(transform(backend(), text, marks), by_divsufsort(text, marks));
  }
}

// Few different lines, so that the CPU's sort takes neighbouring suffixes as one.
TEST_P(BlockSorting, RepetitiveTextsAgreeWithDivsufsort) {
  std::mt19937 random(2);
  for (u32 round = 0; round < 24; ++round) {
    Data text = random_bytes(round % 4, round, 6);
    while (text.size() < 3000) {
      const Data line = random_bytes(40, 4 * round + random() % 4, 3 + round % 5);
      text.insert(text.end(), line.begin(), line.end() - random() % 2);
    }
    const auto stride_log2 = static_cast<unsigned>(3 + random() % 9);
    const Marks marks{round % 2 * static_cast<u32>(random() % (1U << stride_log2)), stride_log2};
    ASSERT_TRUE(transform(backend(), text, marks) == by_divsufsort(text, marks)) << round;
  }
}

// Or else a damaged file could pass its checksum on one back end and fail it on another.
TEST_P(BlockSorting, InverseOfNonsenseAgreesWithTheReference) {
  const Marks marks{.stride_log2 = 8};
  for (u32 seed = 0; seed < 20; ++seed) {
    const Transform nonsense{random_bytes(1000, seed, 1 + seed), {seed * 50, 999, 0, 500}};
    EXPECT_EQ(invert(backend(), nonsense, marks), invert(scalar_backend(), nonsense, marks));
  }
  for (size_t mark = 0; mark < 4; ++mark) {
    Transform wrong = by_naive_sort(prose(1000), marks);
    wrong.rows[mark] ^= 1;
    EXPECT_EQ(invert(backend(), wrong, marks), invert(scalar_backend(), wrong, marks)) << mark;
  }
}

// Nonsense has many short cycles, which is also what a periodic text has.
TEST_P(BlockSorting, InverseOfRotationsAgreesWithTheReference) {
  const auto invert_on = [](const Backend& backend, const Data& last, u32 origin) {
    const RunList runs = runs_of(scalar_backend(), last);
    Workspace workspace(backend.inverse_rotations_memory(last.size()));
    Padded<u8> text(last.size());
    backend.inverse_rotations({Padded(runs.heads).span(), Padded(runs.lengths).span()}, origin,
                              text.span(), workspace);
    return text.values();
  };
  EXPECT_EQ(invert_on(backend(), from_string("caraab"), 1), from_string("abraca"));
  for (const u32 size : {1, 1024, 1025, 50'000}) {
    for (const auto& [name, last] : samples(size)) {
      for (const u32 origin : {size / 3, size - 1}) {
        ASSERT_TRUE(invert_on(backend(), last, origin) == invert_on(scalar_backend(), last, origin))
            << name << size;
      }
    }
  }
}

TEST_P(BlockSorting, RunsAgreeWithTheReference) {
  EXPECT_EQ(runs_of(backend(), from_string("caraab")),
            (RunList{from_string("carab"), {1, 1, 1, 2, 1}}));
  for (const size_t size : {1, 2, 63, 64, 65, 4095, 4096, 4097, 20'000}) {
    for (const auto& [name, bytes] : samples(size)) {
      ASSERT_EQ(runs_of(backend(), bytes), runs_of(scalar_backend(), bytes)) << name << size;
    }
  }
}

TEST_P(BlockSorting, MoveToFrontAgreesWithTheReference) {
  for (const unsigned alphabet : {1, 15, 16, 17, 80, 256}) {
    const Data bytes = random_bytes(5000, alphabet, alphabet);
    MtfList first;
    std::iota(first.rbegin(), first.rend(), 0);
    MtfList expected_list = first;
    Padded<u8> expected(bytes);
    scalar_backend().mtf_encode(expected.span(), expected_list);

    MtfList list = first;
    Padded<u8> coded(bytes);
    backend().mtf_encode(coded.span(), list);
    ASSERT_EQ(coded.values(), expected.values());
    EXPECT_EQ(list, expected_list);

    list = first;
    backend().mtf_decode(coded.span(), list);
    ASSERT_EQ(coded.values(), bytes);
    EXPECT_EQ(list, expected_list);
  }
}

TEST(LargeBlock, RoundTripsPastThePackedTable) {
  const Backend& backend = find_backend("cpu");
  Data text = prose(100'000);
  text.resize((size_t{1} << 24) + 77, 'e');
  const Marks marks{.stride_log2 = 20};
  EXPECT_TRUE(invert(backend, transform(backend, text, marks), marks) == text);
}

}  // namespace
}  // namespace lanezip::test
