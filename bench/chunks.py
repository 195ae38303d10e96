#!/usr/bin/env python3
"""Compares sizes in chunks, with and without a byte shuffle, in a Markdown table.

    pip install blosc2 numpy
    PYTHONPATH=build/python bench/chunks.py *.f32 *.i16

An array is raw and little-endian. Its suffix gives its type, and no codec is told of rows.
"""

import argparse
import zlib
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean

import blosc2
import numpy as np
from performance import print_table

import lanezip

KINDS = {"i": "int", "u": "uint", "f": "float", "bf": "bfloat"}
CHUNK_KIB = (4, 16, 64, 256, 1024)
GZIP_LEVEL = 4  # h5py's default


def shuffled(chunk: bytes, width: int) -> bytes:
    return np.frombuffer(chunk, "u1").reshape(-1, width).T.tobytes()


# Each takes a chunk, its type, and the bytes in a value. As in HDF5, a shuffle means no hint.
CODERS: dict[str, Callable[[bytes, str, int], bytes]] = {
    "`-1`": lambda chunk, dtype, _: lanezip.compress(chunk, 1, dtype=dtype),
    "`-5`": lambda chunk, dtype, _: lanezip.compress(chunk, 5, dtype=dtype),
    "`-5`, no hint": lambda chunk, *_: lanezip.compress(chunk, 5),
    "`-5`, shuffle": lambda chunk, _, width: lanezip.compress(shuffled(chunk, width), 5),
    "Blosc, shuffle": lambda chunk, _, width: blosc2.compress(
        chunk, typesize=width, clevel=5, codec=blosc2.Codec.ZSTD
    ),
    "gzip": lambda chunk, *_: zlib.compress(chunk, GZIP_LEVEL),
    "gzip, shuffle": lambda chunk, _, width: zlib.compress(shuffled(chunk, width), GZIP_LEVEL),
}


def share(path: Path, coder: str, size: int) -> float:
    """The chunks' compressed size, as a share of the file's."""
    kind = path.suffix[1:].rstrip("0123456789")
    bits = int(path.suffix[1 + len(kind) :])
    data = path.read_bytes()
    chunks = (data[start : start + size] for start in range(0, len(data), size))
    packed = (CODERS[coder](chunk, f"{KINDS[kind]}{bits}", bits // 8) for chunk in chunks)
    return sum(map(len, packed)) / len(data)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arrays", type=Path, nargs="+")
    arrays = parser.parse_args().arrays

    def cell(coder: str, kib: int) -> str:
        return f"{geometric_mean(share(path, coder, kib << 10) for path in arrays):.3f}"

    rows = ([f"{kib:,} KiB", *(cell(coder, kib) for coder in CODERS)] for kib in CHUNK_KIB)
    print_table("Compressed size as a share of the original", ["Chunk", *CODERS], rows)


if __name__ == "__main__":
    main()
