"""Each limit in docs/use/limits.md: input past it is refused, with little time and memory."""

import os
import re
import subprocess
from collections.abc import Callable
from pathlib import Path

import forge
import pytest
from capped import SANITIZED, capped, endless_refusal
from forge import Frame, frame_header
from tool import (
    PATIENCE,
    PROGRAM,
    TEXT,
    block_offsets,
    compress,
    flip,
    lanezip,
    methods,
    noise,
    refusal,
    running,
)

MIB = 1 << 20
GIB = 1 << 30
IMAGE = b"P5 64 64 255\n" + bytes(4096)


def file_refusal(data: bytes, *arguments: str, status: int) -> str:
    Path("file.lnz").write_bytes(data)
    return capped(*arguments, "file.lnz", status=status).stderr.decode()


@pytest.mark.parametrize(
    ("words", "last", "past", "cause"),
    [
        ("--block-size", 1024, 1023, "1 KiB to 1 GiB"),
        ("--block-size", GIB, GIB + 1, "1 KiB to 1 GiB"),
        ("--parity", 1, 0, "1 to 100"),
        ("--parity", 100, 101, "1 to 100"),
        ("--method ppmc --order", 16, 17, "1 to 16"),
        ("--method wavelet --lossy", 65535, 65536, "1 to 65535"),
        ("--method wavelet --clip", 1_000_000, 1_000_001, "to 1000000"),
        ("--method wavelet --block-size", len(IMAGE), len(IMAGE) - 1, "cannot be cut"),
    ],
)
def test_an_option_at_and_past_its_limit(words: str, last: int, past: int, cause: str) -> None:
    packed = capped(*words.split(), str(last), input=IMAGE).stdout
    assert capped("-d", input=packed).stdout == IMAGE
    assert cause in endless_refusal(IMAGE, *words.split(), str(past), status=1)


def test_a_block_past_1_gib_is_damage() -> None:
    frame = Frame()
    start = frame_header() + frame.block(2, GIB + 1, 0, b"\0")
    assert "1 byte to 1 GiB" in endless_refusal(start, "-d", status=2)
    assert "1 byte to 1 GiB" in file_refusal(start + frame.end(), "-d", "--range=0:1", status=2)


@pytest.mark.parametrize("method", range(20))
def test_a_block_past_the_budget_is_refused_by_its_header(method: int) -> None:
    header = Frame().block_header(method, GIB, GIB if method == 0 else 1, 0)
    # The input stops here, so a decoder that went on to the payload would give status 2.
    assert "one block needs" in file_refusal(frame_header() + header, "-dc", status=1)


@pytest.mark.parametrize("words", ["-1", "-5", "-9", "--method=store"])
def test_input_past_the_budget_is_refused(words: str) -> None:
    flags = [words, "--block-size=1G", "--memory=16M"]
    assert "one block needs" in endless_refusal(b"", *flags, status=1)


@pytest.mark.parametrize("words", ["--block-size=1G", "--method=wavelet"])
def test_input_past_the_memory_of_the_process_is_refused(words: str) -> None:
    message = endless_refusal(b"P5 30000 30000 255\n", words, status=1)
    assert re.search("cannot allocate|one block needs", message)


@pytest.mark.parametrize("method", methods(any_input=True))
def test_memory_follows_the_input_and_not_the_block_size(method: str) -> None:
    for data in (b"four", b"four" * 100):  # the first is stored, so the method never decodes it
        packed = capped(f"--method={method}", "--block-size=1G", "--memory=8M", input=data).stdout
        assert capped("-d", "--memory=8M", input=packed).stdout == data


def test_the_size_in_an_image_header_is_only_a_claim() -> None:
    image = b"P5 20000 20000 65535\n" + bytes(100)
    assert b"last sample" in capped("--method=wavelet", input=image, status=1).stderr


def test_an_image_past_the_limit_is_refused_at_its_header() -> None:
    header = b"P5 2000000000 2000000000 65535\n"
    assert "limit of 1 GiB" in endless_refusal(header, "--method=wavelet", status=1)


@pytest.mark.parametrize("method", [9, 10], ids=["ppmc", "dmc"])
def test_a_model_past_its_bound_is_damage(method: int) -> None:
    payload = forge.unsigned(1025, 16) + b"\3" + bytes(20)
    start = frame_header() + Frame().block(method, MIB, 0, payload)
    assert "bound" in endless_refusal(start, "-d", "-T1", status=2)


def test_an_index_has_at_most_4096_blocks() -> None:
    def frame_of(count: int) -> bytes:
        frame = Frame()
        return frame_header() + b"".join(frame.stored(b"x") for _ in range(count)) + frame.end()

    assert capped("-d", "-T1", input=frame_of(4096)).stdout == b"x" * 4096
    for words in ("-dc -T1", "-d --range=0:"):
        assert "index is missing" in file_refusal(frame_of(4097), *words.split(), status=2)


def test_a_record_past_65535_bytes_is_damage() -> None:
    envelope = 11
    for size, cause in ((65_535, "fails its check"), (65_536, "too long"), (1 << 62, "overrun")):
        start = frame_header() + forge.SYNC_WORD + b"I" + forge.varint(size - envelope)
        assert cause in endless_refusal(start, "-d", status=2)


def test_a_position_past_63_bits_is_damage() -> None:
    start = frame_header() + Frame(position=1 << 63).stored(b"x")
    assert "number is too long" in endless_refusal(start, "-d", status=2)


def test_only_a_range_reader_needs_memory_for_each_frame() -> None:
    frames = compress(b"x") * 30_000
    assert "table of blocks" in file_refusal(frames, "-d", "--range=0:1", "--memory=1M", status=1)
    assert capped("-d", "--range=29999:", "--memory=2M", "file.lnz").stdout == b"x"
    assert capped("-dc", "-T1", "--memory=1M", "file.lnz").stdout == b"x" * 30_000


def test_threads_are_clamped() -> None:
    most = max(2 * len(os.sched_getaffinity(0)), 8)
    with running("-T1000000", "--method=store", "--block-size=1k") as process:
        process.stdin.write(noise(50 << 10))
        received = 0
        while received < 40 << 10:
            piece = process.stdout.read(1 << 16)
            assert piece
            received += len(piece)
        assert len(os.listdir(f"/proc/{process.pid}/task")) <= most + 1


def test_threads_give_way_to_the_memory_of_the_process() -> None:
    data = TEXT * 400
    packed = capped("-T1000000", input=data).stdout
    for _ in range(10):  # which threads get a heap of their own is a race
        same = capped("-d", "-T1000000", input=packed).stdout == data
        assert same


def test_parity_past_the_budget_is_refused() -> None:
    assert "parity needs" in endless_refusal(b"", "--parity=100", "--memory=4M", status=1)
    packed = compress(noise(MIB), "--method=store", "--block-size=4k", "--parity=100")
    assert "parity needs" in endless_refusal(packed, "-d", "--memory=1M", status=1)


def parity_head(percent: int, size: int) -> bytes:
    fields = bytes([0, 1, percent]) + bytes(8) + forge.unsigned(size, 32) + forge.unsigned(4, 16)
    descriptor = forge.checked(frame_header(flags=1) + fields)
    return descriptor + 2 * descriptor[8:]


def test_a_parity_group_past_its_limits_is_damage() -> None:
    # A head that counts asks for the memory of its group, which is more than this.
    flags = ["-d", "--memory=2M"]
    assert "parity needs" in endless_refusal(parity_head(100, 6 * MIB - 1), *flags, status=1)
    for head in (parity_head(100, 6 * MIB), parity_head(100, 4 * GIB - 1), parity_head(101, MIB)):
        assert "parity" in endless_refusal(head, *flags, status=2)


def test_the_search_for_a_lost_head_ends() -> None:
    assert "not in" in endless_refusal(b"", "-d", status=2)


def recovery_report(*records: bytes) -> str:
    return file_refusal(frame_header() + b"".join(records), "-t", "--recover", status=2)


@pytest.mark.parametrize(
    ("lost", "report"), [(GIB, "filled"), (GIB + MIB, "gap"), (1 << 62, "gap")]
)
def test_recovery_fills_only_so_much_with_zeros(lost: int, report: str) -> None:
    frame = Frame()
    first = frame.stored(b"first")
    frame.position += lost
    found = recovery_report(first, frame.stored(b"last"), frame.end())
    assert re.findall("filled|gap at", found)[0].startswith(report)
    assert "9 bytes are exact" in found


def test_recovery_refuses_a_block_that_the_budget_cannot_hold() -> None:
    small = compress(b"small", "--method=store")
    large = compress(bytes(4 * MIB), "--method=store", "--block-size=4M")
    Path("file.lnz").write_bytes(flip(small, small.index(b"small")) + small + large)
    assert "one block needs" in refusal("-d", "--recover", "--memory=6M", "file.lnz")
    assert not Path("file").exists()
    assert "is not known: " in refusal("-t", "--memory=6M", "file.lnz", status=2)
    assert ", 5 lost" in refusal("-t", "--memory=32M", "file.lnz", status=2)


@pytest.mark.parametrize("case", ["intact", "nested", "shifted", "parity"])
def test_the_budget_decides_whether_recovery_runs_but_not_what_it_saves(case: str) -> None:
    if case == "parity":  # only the tail of the group is left to find it by
        packed = compress(noise(2 * MIB), "--method=store", "--block-size=64k", "--parity=20")
        packed = b"\xff" * 300_000 + packed[300_000:]
    else:
        inner = compress(noise(100_000), "--method=store", "--block-size=4k")
        data = noise(MIB + 100) + inner + noise(2 * MIB + 800_000)
        packed = compress(b"first") + compress(data, "--method=store", "--block-size=1M")
    if case == "shifted":  # the last block now starts within the payload before it
        packed = packed[:-MIB] + packed[-MIB + 1 :]
    Path("file.lnz").write_bytes(packed)
    if case == "nested":  # the header of the block that holds the inner file
        Path("file.lnz").write_bytes(flip(packed, block_offsets(Path("file.lnz"))[2]))

    def recover(*flags: str) -> tuple[int, bytes, int]:
        command = [PROGRAM, "-dc", "--recover", *flags, "file.lnz"]
        result = subprocess.run(command, capture_output=True, timeout=PATIENCE)
        return result.returncode, result.stderr, hash(result.stdout)

    expected = recover()
    for budget in (2, 3, 4, 6, 8, 10, 12, 16):
        found = recover(f"--memory={budget}M")
        assert found == expected or (found[0] == 1 and b"memory" in found[1]), budget
    assert recover("--memory=32M") == expected


def peak_memory(*arguments: str) -> int:
    """GNU time's child starts small, where one of this process would inherit its peak."""
    command = ["/usr/bin/time", "--format=%M", PROGRAM, *arguments]
    result = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=False)
    return int(result.stderr.split()[-1]) << 10


@pytest.mark.skipif(SANITIZED, reason="the sanitizers hold on to freed memory")
@pytest.mark.parametrize("sizes", ["11M", "1M 11M", "1M", "4k"])
def test_recovery_keeps_within_the_budget(sizes: str) -> None:
    frames = [compress(bytes(45 * MIB), "--method=store", "--block-size", n) for n in sizes.split()]
    Path("file.lnz").write_bytes(flip(b"".join(frames), 20 * MIB))
    flags = ["-t", "--recover", "--memory=32M", "-T8", "file.lnz"]
    assert b"one block needs" not in lanezip(*flags, status=2).stderr
    assert peak_memory(*flags) - peak_memory("--version") < (32 + 2) * MIB  # a huge page


@pytest.mark.parametrize("level", ["-1", "-5", "-9"])
@pytest.mark.parametrize(
    "make",
    [
        lambda: b"1,2.5,abc," * 400_000,
        lambda: (b"7," * 999_999 + b"7\n") * 2,
        lambda: b'{"a":[' * 500_000 + b"]}" * 500_000 + b"\n",
        lambda: b'a,b\n1,"' + b"2,3\n" * 1_000_000,
    ],
    ids=["one line", "a million columns", "nested a million deep", "a quote that never ends"],
)
def test_records_past_their_limits_are_text(make: Callable[[], bytes], level: str) -> None:
    data = make()
    packed = capped("--method=records", "--block-size=2M", level, input=data).stdout
    same = capped("-d", input=packed).stdout == data
    assert same


@pytest.mark.parametrize("width", [64, 68, 2 * 32_768, 2 * 32_769])
def test_records_and_rows_at_and_past_their_limits_come_back(width: int) -> None:
    data = bytearray(noise(width) * (MIB // width))
    data[::2] = bytes(byte % 4 for byte in noise(len(data) // 2))
    packed = capped("--method=numbers", input=bytes(data)).stdout
    same = capped("-d", input=packed).stdout == data
    assert same
