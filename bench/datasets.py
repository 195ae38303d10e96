#!/usr/bin/env python3
"""Compares levels with their peers' libraries, in memory on one thread, in a Markdown table.

    pip install lz4 numpy openzl pcodec zstandard
    PYTHONPATH=build/python bench/datasets.py --mixed silesia/* --arrays *.f32 --tables *.csv

An array is raw and little-endian. Its suffix gives its type, to the peers alone.
"""

import argparse
import ctypes
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

from libraries import Entrant, lz4, openzl, own, pcodec, zstd
from performance import print_table

Maker = Callable[[Path], Entrant]


def ours(level: int, method: str | None = None, *, long: bool = False) -> Maker:
    return partial(own, level=level, method=method, long=long)


def zstd_at(level: int, *, long: bool = False) -> Maker:
    return partial(zstd, level=level, long=long)


FAST_RACES = [(ours(1), lz4), (ours(1), zstd_at(1)), (ours(2), zstd_at(3)), (ours(3), zstd_at(5))]
RACES: dict[str, list[tuple[Maker, Maker]]] = {
    "mixed": FAST_RACES,
    "logs": [*FAST_RACES, (ours(5), zstd_at(3))],
    "everyday": [*FAST_RACES, (ours(5), zstd_at(3))],
    "tables": [*FAST_RACES[:3], (ours(5), zstd_at(3)), (ours(9), zstd_at(3))],
    "arrays": [*FAST_RACES[:2], (ours(2), pcodec), (ours(5), pcodec), (ours(9), openzl)],
    "genomes": [(ours(5, long=True), zstd_at(3, long=True))],
    "strong": [(ours(9, "lz"), zstd_at(19))],
}
COLUMNS = ("Data", "Level", "Peer", "Size", "Compress", "Slowest file", "Decompress")


def keep_heap_warm() -> None:
    """Otherwise glibc maps each large result afresh, and both sides are timed on page faults."""
    trim_threshold, mmap_max = -1, -4  # from malloc.h
    libc = ctypes.CDLL(None)
    libc.mallopt(mmap_max, 0)
    libc.mallopt(trim_threshold, 2**31 - 1)


def lead(first: Callable[[], object], second: Callable[[], object], rounds: int) -> float:
    ratios = []
    for _ in range(rounds):
        start = time.perf_counter()
        first()
        middle = time.perf_counter()
        second()
        ratios.append((time.perf_counter() - middle) / (middle - start))
    return median(ratios)


def compare(entrant: Entrant, peer: Entrant, rounds: int) -> tuple[float, float, float]:
    """Size, and speed both ways, as ratios to the peer's."""
    packed, other = entrant.compress(), peer.compress()
    return (
        len(packed) / len(other),
        lead(entrant.compress, peer.compress, rounds),
        lead(partial(entrant.decompress, packed), partial(peer.decompress, other), rounds),
    )


def race(make: Maker, make_peer: Maker, files: list[Path], rounds: int) -> list[str]:
    ratios = []
    for file in files:
        entrant, peer = make(file), make_peer(file)
        ratios.append(compare(entrant, peer, rounds))
    sizes, packs, unpacks = zip(*ratios, strict=True)
    speeds = geometric_mean(packs), min(packs), geometric_mean(unpacks)
    cells = [f"{geometric_mean(sizes):.3f}", *(f"{speed:.2f}" for speed in speeds)]
    return [f"`{entrant.name}`", peer.name, *cells]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    for kind in RACES:
        parser.add_argument(f"--{kind}", type=Path, nargs="+", default=[], metavar="FILE")
    parser.add_argument("--rounds", type=int, default=5, help="default: 5")
    given = parser.parse_args()
    keep_heap_warm()
    rows = (
        [kind.capitalize(), *race(*makers, files, given.rounds)]
        for kind, races in RACES.items()
        if (files := vars(given)[kind])
        for makers in races
    )
    print_table("lanezip ÷ the peer, as geometric means over the files:", COLUMNS, rows, labels=3)


if __name__ == "__main__":
    main()
