"""--dtype."""

import json
from array import array
from pathlib import Path

import pytest
from tool import compress, decompress, lanezip, refusal

# Too short to be recognised without a hint.
SQUARES = array("i", (number * number for number in range(1000))).tobytes()


def test_a_hint_gains_and_a_reader_needs_none() -> None:
    packed = compress(SQUARES, "--dtype", "<i4")
    assert len(packed) < len(compress(SQUARES)) / 2
    assert packed == compress(SQUARES, "--dtype=int32")
    assert decompress(packed) == decompress(compress(SQUARES, "--dtype", "(7,)>f8")) == SQUARES


@pytest.mark.parametrize("words", ["f5", "f4 --method lz", "f4 --format bz2", "f5 --bench"])
def test_a_bad_hint_is_refused(words: str, plain: Path) -> None:
    assert "dtype" in refusal("--dtype", *words.split(), plain)


def test_the_benchmark_reports_the_hint() -> None:
    words = ["--bench", "--backend", "cpu", "-T1", "--dtype", "<i4"]
    assert b"dtype <i4" in lanezip(*words, input=SQUARES).stdout
    assert json.loads(lanezip(*words, "--json", input=SQUARES).stdout)["dtype"] == "<i4"
