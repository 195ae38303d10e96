"""lanezip on .bz2 files, and their exchange with other programs."""

import bz2
import functools
import json
import os
import re
import subprocess
from pathlib import Path

import pytest
from tool import (
    PATIENCE,
    TEXT,
    compress,
    decompress,
    flip,
    lanezip,
    names,
    needs,
    prose,
    refusal,
    running,
)

RUNS = (4, 5, 255, 256, 259)
others = needs("bzip2", "lbzip2", "pbzip2", "7z")


def output_of(*command: str) -> bytes:
    return subprocess.run(command, capture_output=True, check=True, timeout=PATIENCE).stdout


@functools.cache
def filler() -> bytes:
    """Text without runs, so that each byte takes one place in a block."""
    return re.sub(rb"(.)\1{3,}", rb"\1", prose(910_000))


def run_at_block_end(level: int, length: int, room: int) -> bytes:
    """A run that starts when the first block has `room` bytes left."""
    return filler()[: 100_000 * level - 19 - room] + b"\xff" * length + b"tail"


def exchange(level: int, *inputs: bytes) -> None:
    """Each program reads ours and we read theirs, with a stream for each input."""
    whole = b"".join(inputs)
    files = [f"input{index}" for index in range(len(inputs))]
    for name, data in zip(files, inputs, strict=True):
        Path(name).write_bytes(data)
    Path("whole").write_bytes(whole)

    lanezip(f"-{level}", *files, "-o", "ours.bz2")
    ours = Path("ours.bz2").read_bytes()
    assert ours.startswith(b"BZh%d" % level)
    decoded = {"Python": bz2.decompress(ours), "7z": output_of("7z", "e", "-so", "ours.bz2")}
    for program in ("bzip2", "lbzip2"):
        decoded[program] = output_of(program, "-dc", "ours.bz2")

    # Python's encoder is the library of the bzip2 program, so it would add nothing.
    output_of("7z", "a", "-mx1", f"-md={level}00000b", "7z.bz2", "whole")
    written = {"lanezip": ours, "7z": Path("7z.bz2").read_bytes()}
    for program in ("bzip2", "lbzip2", "pbzip2"):
        written[program] = output_of(program, f"-{level}", "-c", *files)
    decoded |= {f"from {program}": decompress(data) for program, data in written.items()}
    assert [name for name, data in decoded.items() if data != whole] == []


@others
@pytest.mark.parametrize("level", range(1, 10))
def test_every_level_is_exchanged(level: int) -> None:
    exchange(level, run_at_block_end(level, RUNS[level % len(RUNS)], 2), b"", bytes(range(256)))


@others
@pytest.mark.parametrize("length", RUNS)
def test_runs_across_a_block_end_are_exchanged(length: int) -> None:
    exchange(1, *(run_at_block_end(1, length, room) for room in (1, 3, 4, 5)))


@others
@pytest.mark.parametrize(
    "data",
    [b"", b"ab" * 55_000, b"abc" * 1000, bytes(range(256)) * 40, b"\xfb" * 255 * 400],
    ids=["empty", "period 2", "period 3", "period 256", "period 1"],
)
def test_empty_and_periodic_input_is_exchanged(data: bytes) -> None:
    exchange(1, data)


def test_one_stream_is_written_whatever_the_threads() -> None:
    data = filler()[:250_000]
    packed = compress(data, "--format", "bz2", "-1", "-T3")
    assert packed == compress(data, "--format", "bz2", "-1", "-T1", "--backend", "scalar")
    assert bz2.BZ2Decompressor().decompress(packed) == data


def test_a_million_fold_expansion_streams() -> None:
    size, copies = 45_800_000, 10
    stream = bz2.compress(bytes(size))
    assert size > 900_000 * len(stream)
    Path("bomb.bz2").write_bytes(stream * copies)
    # ASan would otherwise hold on to freed memory.
    environment = os.environ | {
        "ASAN_OPTIONS": os.environ["ASAN_OPTIONS"] + ":quarantine_size_mb=1"
    }
    with running("-dc", "-T2", "bomb.bz2", env=environment) as process:
        buffer = bytearray(1 << 20)
        total = 0
        while total < size * copies - 4 * len(buffer):  # more than a pipe holds, so it still runs
            count = process.stdout.readinto(buffer)
            assert count > 0
            total += count
        status = Path(f"/proc/{process.pid}/status").read_text()
        rest = process.stdout.read()
        assert process.wait(PATIENCE) == 0
    assert total + rest.count(0) == size * copies
    assert int(re.findall(r"VmHWM:\s*(\d+) kB", status)[0]) < 150_000


def test_the_format_follows_the_option_and_then_the_name(plain: Path) -> None:
    lanezip("--format", "bz2", plain)
    for name in ("x.bz2", "x.tbz2", "x.tbz"):
        lanezip(plain, "-o", name)
        assert Path(name).read_bytes() == Path("plain.bz2").read_bytes()
    assert Path("plain.bz2").read_bytes().startswith(b"BZh9")
    lanezip("--format", "lnz", plain, "-o", "y.bz2")
    assert Path("y.bz2").read_bytes() == compress(TEXT)
    assert "already ends in .tbz" in refusal("--format", "bz2", "x.tbz")
    assert "not lnz or bz2" in refusal("--format", "zip")
    assert "method" in refusal("--format", "bz2", "--method", "lz")
    assert "block" in refusal("--format", "bz2", "--block-size", "4k")


def test_suffixes_recursion_and_removal(plain: Path) -> None:
    lanezip("-r", "--rm", "--format", "bz2", ".")
    for name in ("a.tbz2", "b.tbz"):
        Path(name).write_bytes(bz2.compress(TEXT))
    Path("c.lnz").write_bytes(compress(TEXT))
    assert lanezip("-trv", ".").stderr.count(b": OK") == 4
    lanezip("-dr", "--rm", "--format", "lnz", ".")
    assert names() == {"plain.bz2", "a.tbz2", "b.tbz", "c"}
    lanezip("-dr", "--rm", ".")
    assert names() == {plain.name, "a.tar", "b.tar", "c"}
    assert all(Path(name).read_bytes() == TEXT for name in names())


def test_a_source_with_damage_or_trailing_bytes_is_kept() -> None:
    Path("bad.bz2").write_bytes(flip(bz2.compress(TEXT), 11))
    Path("junk.bz2").write_bytes(bz2.compress(TEXT) + b"junk")
    assert "bad.bz2" in refusal("-t", "bad.bz2", status=2)
    assert "junk.bz2: kept" in refusal("-d", "--rm", "bad.bz2", "junk.bz2", status=2)
    assert names() == {"bad.bz2", "junk.bz2", "junk"}
    assert Path("junk").read_bytes() == TEXT


def test_list_and_range_decode(packed: Path) -> None:
    data = bz2.compress(TEXT)
    Path("x.bz2").write_bytes(data)
    rows = [row.split() for row in lanezip("-l", "x.bz2", packed).stdout.decode().splitlines()]
    assert rows[1][:4] == ["-", "-", str(len(data)), str(len(TEXT))]
    assert rows[1][5:] == ["bz2", "x.bz2"]
    assert rows[3][:4] == ["-", "-", str(len(data) + packed.stat().st_size), str(2 * len(TEXT))]
    assert lanezip("-lq", input=data).stdout.decode().split()[:6] == rows[1][:6]
    assert lanezip("-d", "--range", "1000:50", "x.bz2").stdout == TEXT[1000:1050]
    assert decompress(data, "--range", "29000:") == TEXT[29000:]


def test_bench_measures_bz2(plain: Path) -> None:
    words = ("--bench", "--json", "--format", "bz2", "--backend", "scalar")
    report = lanezip(*words, plain).stdout
    assert json.loads(report)["format"] == "bz2"
    assert re.search(rb'size": ?%d\b' % len(compress(TEXT, "--format", "bz2")), report)
