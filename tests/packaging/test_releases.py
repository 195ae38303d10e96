"""Programs in C and C++ that were written against earlier releases work once this is installed."""

from pathlib import Path

import pytest
from outside import CHECKOUT, run

RELEASES = sorted(CHECKOUT.glob("tests/releases/*/"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)

CALL_THE_EXAMPLES = r"""
#include "cpp_examples.inc"

#include <cassert>
#include <sstream>

int main() {
  std::string text;
  for (int i = 0; i < 300000; ++i) text += std::to_string(i * 7) + "\n";
  const auto bytes = std::as_bytes(std::span(text));
  const auto restored = [](const std::string& packed) {
    const auto original = lanezip::decompress(std::as_bytes(std::span(packed)));
    return std::string(reinterpret_cast<const char*>(original.data()), original.size());
  };
  assert(std::ranges::equal(round_trip(bytes), bytes));

  const auto records = compress_records({"one", "two"});
  assert(!first_bad_record({records[0], records[1]}));
  assert(first_bad_record({records[0], std::span(records[1]).first(30)}) == 1);

  std::istringstream input(text);
  std::ostringstream whole, lines, halves, saved, log;
  compress_stream(input, whole);
  compress_lines({"one", "two"}, lines);
  compress_in_halves(bytes, halves);
  assert(restored(whole.str()) == text && restored(halves.str()) == text);
  assert(restored(lines.str()) == "one\ntwo\n");

  std::istringstream file(whole.str()), again(whole.str());
  assert(std::ranges::equal(read_page(file, 3000), bytes.subspan(3000, 4096)));
  assert(salvage(again, saved, log) && saved.str() == text);

#if MINOR_VERSION >= 1
  struct File : lanezip::SeekableSource {
    std::vector<std::byte> bytes;
    std::uint64_t size() override { return bytes.size(); }
    void read_at(std::uint64_t offset, std::span<std::byte> buffer) override {
      std::copy_n(bytes.data() + offset, buffer.size(), buffer.data());
    }
  } source;
  source.bytes = lanezip::compress(bytes.first(20 * 1024), {.block_size = 1024});
  std::vector<std::byte> task;
  run_task(source, plan_task(lanezip::Reader(source), 3), [&](std::span<const std::byte> part) {
    task.insert(task.end(), part.begin(), part.end());
  });
  assert(std::ranges::equal(task, bytes.subspan(3 * 1024, 16 * 1024)));
#endif
}
"""


def test_a_c_program_compiled_with_the_old_header(release: Path, library: Path) -> None:
    run("cc", "-std=c99", "-I", release, "-c", "-x", "c", release / "c_program.inc", "-o", "old.o")
    run("cc", "old.o", library, "-o", "program")
    run("./program", LD_LIBRARY_PATH=library.parent)


def test_the_old_examples_in_cpp(release: Path, prefix: Path, library: Path) -> None:
    Path("main.cc").write_text(CALL_THE_EXAMPLES)
    minor = release.name.partition(".")[2]
    flags = ["-I", prefix / "include", "-idirafter", release, f"-DMINOR_VERSION={minor}"]
    run("c++", "-std=c++20", *flags, "main.cc", library, "-o", "program")
    run("./program", LD_LIBRARY_PATH=library.parent)
