"""Tiny inputs, and those that end beside the end of a block, through every call."""

import io

import pytest
from samples import TEXT

import lanezip

SIZES = [*range(301), *(1024 * blocks + extra for blocks in range(1, 9) for extra in (-1, 0, 1))]


@pytest.mark.parametrize("options", [{"block_size": 1024}, {"format": "bz2"}], ids=["lnz", "bz2"])
def test_every_call_round_trips(options: dict) -> None:
    for size in SIZES:
        data = TEXT[:size]
        packed = lanezip.compress(data, **options)
        assert lanezip.decompress(packed) == data

        compressor = lanezip.LanezipCompressor(**options)
        assert compressor.compress(data) + compressor.flush() == packed
        decompressor = lanezip.LanezipDecompressor()
        assert decompressor.decompress(packed) == data
        assert decompressor.eof

        written = io.BytesIO()
        with lanezip.open(written, "wb", **options) as file:
            file.write(data)
        assert written.getvalue() == packed
        with lanezip.open(io.BytesIO(packed)) as file:
            assert file.read() == data
