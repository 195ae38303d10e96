// The targets that take whole files through the public API. Every way to read must agree.
#include <bzlib.h>

#include "lanezip/recover.hpp"
#include "tests/fuzz/repair.h"
#include "tests/support/streams.h"

namespace lanezip::fuzz {
namespace {

using test::view;

constexpr size_t kOutputLimit = 128 * kKiB;

// Threads are slow to start, so few inputs get them.
Resources resources_for(const FileKnobs& knobs) {
  return {.backend = "cpu", .threads = knobs.route >= 240 ? 2U : 1U, .memory = 48 * kMiB};
}

size_t step_of(const FileKnobs& knobs) {
  return knobs.step == 0 ? SIZE_MAX / 2 : knobs.step;
}

// What `work` writes to its sink, or nothing if it refuses the input.
template <typename Work>
std::optional<Data> attempt(Work work) {
  Data output;
  try {
    work(Sink([&](std::span<const std::byte> piece) {
      if (output.size() + piece.size() > kOutputLimit) throw Error(ErrorCode::output_limit, "full");
      test::append_to(output)(piece);
    }));
  } catch (const Error& error) {
    // A block may be too large for the budget, but never for the workspace that it asked for.
    const ErrorCode code = error.code();
    if (code == ErrorCode::invalid_argument || code == ErrorCode::backend ||
        code == ErrorCode::io || std::strstr(error.what(), "than was reserved") != nullptr) {
      throw;
    }
    return {};
  }
  return output;
}

struct Reading {
  std::optional<Data> original;
  // Whether readers that search the file, or start at its end, must find the same. After a warning
  // they need not: it may hold a forged descriptor, or .bz2 blocks after garbage. The parity that
  // the knobs add is never forged.
  bool is_binding;
};

Reading read_whole(Bytes file, const FileKnobs& knobs) {
  bool warned = false;
  Resources resources = resources_for(knobs);
  resources.warn = [&](std::string_view) { warned = true; };
  const std::optional<Data> original =
      attempt([&](const Sink& sink) { sink(decompress(view(file), resources, kOutputLimit)); });
  return {original,
          original && (!warned || (knobs.has(FileKnobs::kParity) && file.front() != 'B'))};
}

std::optional<Data> read_otherwise(Bytes file, const FileKnobs& knobs) {
  const Resources resources = resources_for(knobs);
  return attempt([&](const Sink& sink) {
    if (knobs.route % 3 == 0) {
      test::PieceSource source(file, step_of(knobs));
      decompress(source, sink, resources);
    } else if (knobs.route % 3 == 1) {
      Decompressor decompressor(sink, resources);
      const size_t half = std::min<size_t>(knobs.damage_at, file.size());
      decompressor.write(view(file.first(half)));
      decompressor.flush();
      test::push(decompressor, file.subspan(half), step_of(knobs));
    } else {
      sink(decompress_batch(std::array{view(file)}, resources, kOutputLimit).front());
    }
  });
}

void check_reader(Bytes file, const FileKnobs& knobs, const Reading& whole) {
  const size_t start = knobs.route % 2 == 0 ? 0 : knobs.damage_at;
  const std::optional<Data> range = attempt([&](const Sink& sink) {
    test::MemoryFile source(file);
    Reader reader(source, resources_for(knobs));
    if (!reader.blocks().empty()) reader.method(knobs.step % reader.blocks().size());
    reader.read(start, UINT64_MAX, sink);
  });
  if (!whole.is_binding) return;
  const Bytes original = *whole.original;
  expect(range.has_value(), "what can be decompressed can be read by its index");
  expect(std::ranges::equal(*range, original.subspan(std::min(start, original.size()))),
         "a range is part of the whole");
}

void check_join(Bytes file, const FileKnobs& knobs, const std::optional<Data>& original) {
  const std::optional<Data> joined = attempt([&](const Sink& sink) {
    test::PieceSource source(file, step_of(knobs));
    join(source, sink, {.parity = knobs.route % 4 == 3 ? 1 + knobs.percent % 100 : 0});
  });
  if (!original) return;
  expect(joined && read_whole(*joined, knobs).original == original, "joining keeps the original");
}

// libbz2 stops after one stream.
void check_against_libbz2(Data file, Bytes original) {
  Data output(original.size() + 1);
  auto size = static_cast<unsigned>(output.size());
  const int status = BZ2_bzBuffToBuffDecompress(reinterpret_cast<char*>(output.data()), &size,
                                                reinterpret_cast<char*>(file.data()),
                                                static_cast<unsigned>(file.size()), 0, 0);
  expect(status == BZ_OK, "libbz2 accepts what we do");
  expect(size <= original.size() &&
             std::ranges::equal(Bytes(output).first(size), original.first(size)),
         "libbz2 reads the same bytes");
}

void check_account(const Recovery& recovery, Bytes output) {
  expect(recovery.size == output.size(), "the account gives the size of the output");
  for (const auto* ranges : {&recovery.lost, &recovery.approximate}) {
    u64 earliest = 0;
    for (const auto [offset, size] : *ranges) {
      expect(offset >= earliest && size != 0 && offset + size <= output.size(),
             "ranges are in order, merged and within the output");
      earliest = offset + size + 1;
    }
  }
  for (const auto [offset, size] : recovery.lost) {
    expect(std::ranges::equal(output.subspan(offset, size), Data(size)), "what is lost is zeros");
  }
  expect(std::ranges::is_sorted(recovery.gaps) &&
             (recovery.gaps.empty() || recovery.gaps.back() <= output.size()),
         "gaps are in order and within the output");
}

}  // namespace

bool fuzz_lnz(Bytes input) {
  const auto knobs = take_knobs<FileKnobs>(input);
  const Data file = make_lnz(input, knobs);
  if (!file.empty() && file.front() == 'B') return false;  // for the other target
  const Reading whole = read_whole(file, knobs);
  expect(read_otherwise(file, knobs) == whole.original, "every way to decompress agrees");
  check_reader(file, knobs, whole);
  check_join(file, knobs, whole.original);
  return whole.original.has_value();
}

bool fuzz_bz2(Bytes input) {
  const auto knobs = take_knobs<FileKnobs>(input);
  const Data file = make_bz2(input, knobs);
  const std::optional<Data> original = read_whole(file, knobs).original;
  expect(read_otherwise(file, knobs) == original, "every way to decompress agrees");
  if (original && file.front() == 'B') check_against_libbz2(file, *original);
  return original.has_value();
}

bool fuzz_recover(Bytes input) {
  const auto knobs = take_knobs<FileKnobs>(input);
  const Data file = (knobs.has(FileKnobs::kBz2) ? make_bz2 : make_lnz)(input, knobs);
  Recovery recovery;
  const std::optional<Data> output = attempt([&](const Sink& sink) {
    test::PieceSource source(file, step_of(knobs));
    recovery = recover(source, sink, resources_for(knobs), kOutputLimit);
  });
  if (output) check_account(recovery, *output);
  const auto [original, is_binding] = read_whole(file, knobs);
  if (is_binding) {
    expect(output == original && recovery.whole(), "what can be decompressed is recovered whole");
  } else if (!original) {
    expect(!output || recovery.damaged || !recovery.whole(), "recovery reports damage");
  }
  return output.has_value();
}

}  // namespace lanezip::fuzz
