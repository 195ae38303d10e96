"""Offsets past 4 GiB, without reading that much. tests/formats has a whole stream of that size."""

import os
import re
from collections.abc import Iterator

from capped import capped
from forge import Frame, frame_header
from xxhash import xxh3_64_intdigest as xxh3

HORIZON = 1 << 32
ZEROS = bytes(1 << 20)


def large_file() -> Iterator[bytes]:
    """4 GiB of stored zeros, and then a whole block, a damaged one and a whole one."""
    frame = Frame()
    checksum = xxh3(ZEROS)
    yield frame_header()
    while frame.position < HORIZON:
        yield frame.block_header(0, len(ZEROS), len(ZEROS), checksum)
        yield ZEROS
    yield frame.index() + frame.stored(b"beyond")
    yield frame.block(0, 4, 0, b"lost") + frame.stored(b"end") + frame.end()


def test_ranges() -> None:
    with open("large.lnz", "wb") as file:
        for piece in large_file():
            start = file.tell()
            if piece is ZEROS:
                file.seek(len(piece), os.SEEK_CUR)
            else:
                file.write(piece)

    assert capped("-d", f"--range={HORIZON - 2}:8", "large.lnz").stdout == b"\0\0beyond"
    assert capped("-d", f"--range={HORIZON + 10}:", "large.lnz").stdout == b"end"
    message = capped("-d", f"--range={HORIZON + 6}:1", "large.lnz", status=2).stderr.decode()
    assert f"block 4097 at offset {start}:" in message


def test_recovery_of_a_loss_longer_than_4_gib() -> None:
    frame = Frame()
    first = frame.stored(5 * ZEROS)  # enough input to be granted the zeros
    start = frame.position
    frame.position += HORIZON + 1
    rest = frame.stored(b"kept") + frame.block(0, 4, 0, b"lost") + frame.stored(b"kept")
    damaged = frame_header() + first + rest + frame.end()
    report = capped("-t", "--recover", input=damaged, status=2).stderr.decode()
    assert re.findall(r"lost bytes (\d+)-(\d+)", report) == [
        (str(start), str(start + HORIZON)),
        (str(start + HORIZON + 5), str(start + HORIZON + 8)),
    ]
