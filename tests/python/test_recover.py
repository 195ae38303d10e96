"""Recovery, parity and the options of the method wavelet."""

import bz2
import io
import random
import subprocess
from pathlib import Path

import pytest
from samples import BZ2, LNZ, TEXT, flip

import lanezip

IMAGE = b"P5 64 64 255\n" + bytes(byte % 64 for byte in random.Random(1).randbytes(64 * 64))
EVERY_OPTION = {"method": "wavelet", "parity": 20, "protect": "prefix", "lossy": 4, "clip": 1.5}
WITHOUT_BLOCK_2 = TEXT[:16384] + bytes(8192) + TEXT[24576:]


@pytest.fixture
def damaged() -> Path:
    packed = lanezip.compress(TEXT, **LNZ)
    block = lanezip.open(io.BytesIO(packed)).blocks[2]
    path = Path("damaged.lnz")
    path.write_bytes(flip(packed, block.compressed_offset + 200))
    return path


def test_every_writer_gives_the_tools_bytes(program: Path) -> None:
    flags = [f"--{name}={value}" for name, value in EVERY_OPTION.items()]
    expected = subprocess.run(
        [program, *flags], input=IMAGE, capture_output=True, check=True
    ).stdout
    assert lanezip.compress(IMAGE, **EVERY_OPTION) == expected
    compressor = lanezip.LanezipCompressor(**EVERY_OPTION)
    assert compressor.compress(IMAGE) + compressor.flush() == expected
    with lanezip.open("image.lnz", "wb", **EVERY_OPTION) as file:
        file.write(IMAGE)
    assert Path("image.lnz").read_bytes() == expected


@pytest.mark.parametrize(
    "options",
    [{"parity": 101}, {"parity": -1}, {"protect": "some"}, {"lossy": 2}, {"clip": float("nan")}],
)
def test_bad_options(options: dict[str, object]) -> None:
    with pytest.raises(ValueError, match=next(iter(options))):
        lanezip.compress(TEXT, **options)


def test_a_repair_warns() -> None:
    damaged = flip(lanezip.compress(TEXT, parity=10, **LNZ), 5000)
    with pytest.warns(RuntimeWarning, match="repaired"):
        assert lanezip.decompress(damaged) == TEXT
    with pytest.warns(RuntimeWarning, match="repaired"):
        assert lanezip.open(io.BytesIO(damaged)).read() == TEXT
    with pytest.warns(RuntimeWarning, match="repaired"):
        recovery = lanezip.recover(io.BytesIO(damaged))
    assert (recovery.damaged, recovery.whole) == (True, True)


def test_recover_between_paths_and_between_file_objects(damaged: Path) -> None:
    expected = lanezip.Recovery(True, len(TEXT), (range(16384, 24576),), (), ())
    assert not expected.whole
    damaged.chmod(0o600)
    assert lanezip.recover(damaged, "saved") == lanezip.recover(damaged) == expected
    assert Path("saved").stat().st_mode & 0o777 == 0o600
    with damaged.open("rb") as source, io.FileIO("raw", "w") as target:
        assert lanezip.recover(source, target) == expected
        assert not source.closed
    assert Path("saved").read_bytes() == Path("raw").read_bytes() == WITHOUT_BLOCK_2


def test_recover_reports_a_gap_in_bz2() -> None:
    packed = bz2.compress(TEXT, BZ2["level"])
    saved = io.BytesIO()
    (gap,) = lanezip.recover(io.BytesIO(flip(packed, len(packed) // 2)), saved).gaps
    assert 0 < gap < saved.tell() < len(TEXT)
    assert TEXT.startswith(saved.getvalue()[:gap])
    assert TEXT.endswith(saved.getvalue()[gap:])


def test_recover_harms_no_file_and_leaves_none_after_a_failure(damaged: Path) -> None:
    before = damaged.read_bytes()
    with pytest.raises(FileExistsError):
        lanezip.recover(damaged, damaged)
    with damaged.open("r+b") as target, pytest.raises(ValueError, match="is the source"):
        lanezip.recover(damaged, target)
    with pytest.raises(lanezip.OutputLimitError):
        lanezip.recover(damaged, "saved", limit=20_000)
    with pytest.raises(lanezip.UnknownFormatError):
        lanezip.recover(io.BytesIO(TEXT), "saved")
    assert damaged.read_bytes() == before
    assert list(Path().iterdir()) == [damaged]
