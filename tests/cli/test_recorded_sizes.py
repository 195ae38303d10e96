"""What each level makes of real data, so that a change of heuristic shows as a diff.

Run as a program, this rewrites the record.
"""

import bz2
import functools
import os
from pathlib import Path

import pytest
from tool import compress

RECORD = Path(__file__).with_name("recorded_sizes.txt")
DATASETS = Path(os.environ.get("LANEZIP_TEST_DATA", "/nonexistent")) / "corpus/datasets"
LEVELS = (1, 2, 3, 5, 9)


def recorded() -> dict[str, list[int]]:
    rows = (line.split() for line in RECORD.read_text().splitlines()[1:])
    return {name: [int(size) for size in sizes] for name, *sizes in rows}


@functools.lru_cache(1)
def contents(name: str) -> bytes:
    return bz2.decompress((DATASETS / f"{name}.bz2").read_bytes())


def sizes_of(name: str) -> list[int]:
    return [len(compress(contents(name), f"-{level}")) for level in LEVELS]


def row(name: str, cells: list[int] | list[str]) -> str:
    return f"{name:32}" + "".join(f"{cell:>10}" for cell in cells) + "\n"


if __name__ == "__main__":
    names = sorted(str(path.relative_to(DATASETS))[:-4] for path in DATASETS.glob("*/*.bz2"))
    assert names, "LANEZIP_TEST_DATA does not hold corpus/datasets"
    heading = row("file", [f"-{level}" for level in LEVELS])
    RECORD.write_text(heading + "".join(row(name, sizes_of(name)) for name in names))


pytestmark = [
    pytest.mark.skipif(
        not DATASETS.is_dir(), reason="LANEZIP_TEST_DATA does not hold the datasets"
    ),
    pytest.mark.parametrize("name", recorded()),
]


def test_each_level_is_within_a_hundredth_of_its_record(name: str) -> None:
    assert sizes_of(name) == pytest.approx(recorded()[name], rel=0.01)


def test_no_level_loses_much_to_its_byte_method(name: str) -> None:
    for level, size in zip(LEVELS, recorded()[name], strict=True):
        method = ("lz", "bwt", "bwt-cm")[(level - 1) // 3]
        assert size <= 1.02 * len(compress(contents(name), f"-{level}", "--method", method)), level
