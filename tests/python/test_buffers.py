"""Whole buffers and the incremental objects."""

import array
import bz2
import inspect
import io
import pickle
import random
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Literal

import pytest
from samples import BZ2, LNZ, TEXT, flip

import lanezip
from lanezip import _core, _settings

formats = pytest.mark.parametrize("options", [LNZ, BZ2], ids=["lnz", "bz2"])


@pytest.mark.parametrize(
    "options", [{}, LNZ, BZ2, {"level": 7}, {"method": "ppmc", "order": 2}], ids=str
)
def test_every_call_writes_the_bytes_of_the_tool(options: dict, program: Path) -> None:
    words = [
        f"-{value}" if name == "level" else f"--{name.replace('_', '-')}={value}"
        for name, value in options.items()
    ]
    expected = subprocess.check_output([program, *words], input=TEXT)
    assert lanezip.compress(TEXT, **options, threads=2) == expected
    assert lanezip.decompress(expected) == TEXT

    compressor = lanezip.LanezipCompressor(**options, threads=1)
    pieces = [compressor.compress(TEXT[at : at + 50_001]) for at in range(0, len(TEXT), 50_001)]
    assert b"".join(pieces) + compressor.flush() == expected

    with lanezip.open("file", "wb", **options) as file:
        file.write(TEXT)
    assert Path("file").read_bytes() == expected


def test_version_and_back_ends_are_those_of_the_tool(program: Path) -> None:
    assert lanezip.__version__ in subprocess.check_output([program, "--version"], text=True).split()
    lines = subprocess.check_output([program, "--backends"], text=True).splitlines()
    assert [backend.name for backend in lanezip.backends()] == [line.split()[0] for line in lines]
    for backend in lanezip.backends():
        if backend.usable:
            assert lanezip.compress(b"abc" * 99, backend=backend.name) == lanezip.compress(
                b"abc" * 99
            )
        else:
            with pytest.raises(lanezip.BackendError, match="unusable"):
                lanezip.compress(b"", backend=backend.name)


def test_any_contiguous_buffer() -> None:
    raw = TEXT[:4096]
    for data in bytearray(raw), array.array("d", raw), memoryview(raw).cast("i", [32, 32]):
        assert lanezip.decompress(bytearray(lanezip.compress(data))) == raw
        with lanezip.open("file", "wb") as file:
            assert file.write(data) == len(raw)
        assert Path("file").read_bytes() == lanezip.compress(raw)
    with pytest.raises(BufferError):
        lanezip.compress(memoryview(raw)[::2])
    with pytest.raises(TypeError):
        lanezip.compress("text")


@formats
@pytest.mark.parametrize("data", [b"", b"x", TEXT, bytes(9_000_000)], ids=len)
def test_limit_is_exact(options: dict, data: bytes) -> None:
    packed = lanezip.compress(data, **options)
    assert lanezip.decompress(packed * 2) == data * 2
    assert lanezip.decompress(packed, limit=len(data)) == data
    if data:
        with pytest.raises(lanezip.OutputLimitError):
            lanezip.decompress(packed, limit=len(data) - 1)


def test_bz2_in_both_directions() -> None:
    assert bz2.decompress(lanezip.compress(TEXT, format="bz2", compresslevel=2)) == TEXT
    assert lanezip.compress(b"", format="bz2", compresslevel=2) == bz2.compress(b"", 2)
    with pytest.warns(RuntimeWarning, match="trailing garbage"):
        assert lanezip.decompress(bz2.compress(TEXT) + b"more") == TEXT


@formats
def test_damage_and_truncation_are_distinct(options: dict) -> None:
    packed = lanezip.compress(TEXT, **options)
    with pytest.raises(lanezip.DamagedError) as damaged:
        lanezip.decompress(flip(packed, len(packed) // 2))
    with pytest.raises(lanezip.TruncatedError) as truncated:
        lanezip.decompress(packed[: len(packed) // 2])
    assert isinstance(damaged.value, OSError)
    assert isinstance(truncated.value, EOFError)
    assert not isinstance(truncated.value, OSError)
    for error in damaged.value, truncated.value:
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), str(copy), copy.block) == (type(error), str(error), error.block)
        assert 0 < copy.offset <= len(packed) // 2


def test_other_refusals() -> None:
    with pytest.raises(lanezip.UnknownFormatError, match="gzip"):
        lanezip.decompress(b"\x1f\x8b" + bytes(20))
    with pytest.raises(lanezip.TruncatedError):
        lanezip.decompress(b"")
    with pytest.raises(lanezip.MemoryLimitError):
        lanezip.compress(TEXT, memory=1000)
    for name, value in ("level", 0), ("level", 2**70), ("method", "zip"), ("threads", -1):
        with pytest.raises(ValueError, match=name):
            lanezip.compress(b"", **{name: value})
    with pytest.raises(TypeError, match="not both"):
        lanezip.compress(b"", 1, compresslevel=1)


def test_compressor_takes_nothing_after_flush() -> None:
    compressor = lanezip.LanezipCompressor()
    assert lanezip.decompress(compressor.flush()) == b""
    for call in compressor.flush, lambda: compressor.compress(b"x"):
        with pytest.raises(ValueError, match="finished"):
            call()


@formats
@pytest.mark.parametrize("threads", [1, 3])
def test_decompressor_in_random_pieces(options: dict, threads: int) -> None:
    generator = random.Random(threads)
    packed = lanezip.compress(TEXT, **options)
    source = io.BytesIO(packed + packed)
    decompressor = lanezip.LanezipDecompressor(threads=threads)
    output = b""
    while not decompressor.eof:
        fed = decompressor.needs_input or generator.random() < 0.2
        piece = bytearray(source.read(generator.choice([1, 7, 9000]) if fed else 0))
        limit = generator.choice([-1, 0, 1, 5000])
        restored = decompressor.decompress(piece, limit)
        piece[:] = b"?"
        assert limit < 0 or len(restored) <= limit
        assert len(restored) == limit or decompressor.needs_input or decompressor.eof
        output += restored
    assert output == TEXT
    assert decompressor.unused_data + source.read() == packed
    with pytest.raises(EOFError):
        decompressor.decompress(b"")


def test_decompressor_returns_each_block_as_it_arrives() -> None:
    packed = lanezip.compress(TEXT, **LNZ)
    decompressor = lanezip.LanezipDecompressor(threads=2)
    fed = 0
    for block in lanezip.open(io.BytesIO(packed)).blocks:
        end = block.compressed_offset + block.compressed_size
        assert decompressor.decompress(packed[fed:end]) == TEXT[block.offset :][: block.size]
        fed = end
    assert decompressor.decompress(packed[fed:-1]) == b""
    assert not decompressor.eof
    assert decompressor.decompress(packed[-1:]) == b""
    assert decompressor.eof


@pytest.mark.parametrize("size", [1, 100, 10_000])
@pytest.mark.parametrize("threads", [1, 2])
def test_decompressor_sees_the_end_behind_a_false_magic(size: int, threads: int) -> None:
    # A block's header has one bit for each byte value in use, so these values spell the magic.
    values = [bit for bit in range(48) if 0x314159265359 >> (47 - bit) & 1]
    generator = random.Random(3)
    data = b"".join(bytes(generator.sample(values, len(values))) for _ in range(60))
    packed = bz2.compress(data)
    assert f"{int.from_bytes(packed):b}".count(f"{0x314159265359:048b}") == 2
    decompressor = lanezip.LanezipDecompressor(threads=threads)
    pieces = [decompressor.decompress(packed[at : at + size]) for at in range(0, len(packed), size)]
    assert (b"".join(pieces), decompressor.eof) == (data, True)


def test_decompressor_stays_failed() -> None:
    packed = lanezip.compress(TEXT, **LNZ)
    decompressor = lanezip.LanezipDecompressor()
    with pytest.raises(lanezip.DamagedError):
        decompressor.decompress(flip(packed, 5000))
    with pytest.raises(ValueError, match="earlier call"):
        decompressor.decompress(packed)


def test_threads_share_a_compressor() -> None:
    compressor = lanezip.LanezipCompressor(method="store", block_size=1 << 20)
    with ThreadPoolExecutor(4) as pool:
        assert not any(pool.map(compressor.compress, [TEXT[:5000]] * 100))
    assert lanezip.decompress(compressor.flush()) == TEXT[:5000] * 100


def test_join_gives_the_bytes_of_one_call() -> None:
    options = _settings.options(**LNZ)
    cut = 3 * _core.block_size(options)
    frames = io.BytesIO(lanezip.compress(TEXT[:cut], **LNZ) + lanezip.compress(TEXT[cut:], **LNZ))
    joined = io.BytesIO()
    _core.join(frames.read, joined.write, options)
    assert joined.getvalue() == lanezip.compress(TEXT, **LNZ)
    with pytest.raises(ZeroDivisionError):
        _core.join(lambda size: 1 / 0, joined.write, options)


@pytest.mark.parametrize(
    ("function", "arguments", "name"),
    [
        (lanezip.compress, [b""], "compress"),
        (lanezip.LanezipCompressor, [], "LanezipCompressor.__init__"),
        (lanezip.LanezipFile, ["absent"], "LanezipFile.__init__"),
    ],
)
def test_keywords_act_as_if_written_out(function: type, arguments: list[object], name: str) -> None:
    parameters = inspect.signature(function).parameters
    assert {"level", "format", "clip", "threads", "compresslevel"} <= set(parameters)
    assert parameters["clip"].default is None
    with pytest.raises(TypeError) as caught:
        function(*arguments, settings=1)
    assert str(caught.value) == f"{name}() got an unexpected keyword argument 'settings'"


@pytest.mark.parametrize("step", [1, 3, 100])
@pytest.mark.parametrize(
    "foreign", [b"no", b'{"error": 404}', b"\x89PNG\r\n", b"BZip", b"\x1f\x8b", b"\0\0\0 ftypisom"]
)
def test_foreign_pieces_are_refused_by_the_end(foreign: bytes, step: int) -> None:
    decompressor = lanezip.LanezipDecompressor()
    pieces = [foreign[at : at + step] for at in range(0, len(foreign), step)]
    with pytest.raises(lanezip.UnknownFormatError):
        [*map(decompressor.decompress, pieces), decompressor.finish()]


@pytest.mark.parametrize(("piece", "count"), [(b"<p>Not found</p>\n", 6000), (b"a\1" * 500, 300)])
def test_long_foreign_input_is_refused_before_the_end(piece: bytes, count: int) -> None:
    for pieces in [piece] * count, [piece * count]:
        with pytest.raises(lanezip.UnknownFormatError):
            list(map(lanezip.LanezipDecompressor().decompress, pieces))


@pytest.mark.parametrize("format", ["lnz", "bz2"])
def test_finish_returns_the_rest_or_reports_a_cut(format: Literal["lnz", "bz2"]) -> None:
    packed = lanezip.compress(TEXT, 1, format=format)
    whole, cut = lanezip.LanezipDecompressor(), lanezip.LanezipDecompressor()
    assert whole.decompress(packed, 10) + whole.finish() + whole.finish() == TEXT
    cut.decompress(packed[:-1])
    with pytest.raises(lanezip.TruncatedError):
        cut.finish()


@pytest.mark.parametrize(("size", "step"), [(200_000, 16), (200_000, 4096), (3_000_000, 4096)])
@pytest.mark.parametrize(
    "damage", [b"x", b"junk", b"junk" * 1024, b"\xff\1" * 2048, bytes(512)], ids=len
)
def test_parity_repairs_the_start_of_a_frame_in_pieces(damage: bytes, size: int, step: int) -> None:
    data = random.Random(1).randbytes(size)
    packed = lanezip.compress(data, 1, parity=10)
    packed = damage + packed[len(damage) :]
    decompressor = lanezip.LanezipDecompressor()
    pieces = [packed[at : at + step] for at in range(0, len(packed), step)]
    with pytest.warns(RuntimeWarning, match="repair"):
        assert b"".join(map(decompressor.decompress, pieces)) == data
