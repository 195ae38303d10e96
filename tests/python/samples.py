"""Inputs that the tests of the Python package share."""

import random


def prose(size: int) -> bytes:
    generator = random.Random(1)
    words = [generator.randbytes(generator.randint(1, 4)).hex() + " " for _ in range(200)]
    return "".join(generator.choices([*words, *["\n"] * 20], k=size // 2)).encode()[:size]


def flip(data: bytes, offset: int) -> bytes:
    return data[:offset] + bytes([data[offset] ^ 0x10]) + data[offset + 1 :]


TEXT = prose(350_000)

# Options that cut TEXT into several blocks.
LNZ = {"format": "lnz", "level": 1, "block_size": 8192}
BZ2 = {"format": "bz2", "level": 1}
