"""The type hint: what `dtype` takes, and what numcodecs and Zarr pass unasked."""

import inspect
import json
from pathlib import Path

import numcodecs
import numpy as np
import pytest
import zarr
from zarr.codecs import BytesCodec, TransposeCodec
from zarr.codecs import numcodecs as wrapped
from zarr.core.array_spec import ArrayConfig, ArraySpec
from zarr.core.buffer import default_buffer_prototype

import lanezip
import lanezip.dask
from lanezip.numcodecs import Lanezip
from lanezip.zarr import LanezipCodec

# Too small to be recognised without a hint, and smaller with its rows than without.
GRID = np.random.default_rng(1).integers(-99, 99, (3, 640)).cumsum(0).cumsum(1).astype("<i4")
RAW = GRID.tobytes()

pytestmark = pytest.mark.filterwarnings("ignore:Numcodecs codecs are not in")

# pytest imports Zarr before the build folder, with its entry points, is on the path.
zarr.registry.register_codec("lanezip", LanezipCodec)
numcodecs.register_codec(Lanezip)


def frame(array: np.ndarray, dtype: str | None) -> bytes:
    return lanezip.compress(array.tobytes(), dtype=dtype)


def test_each_part_of_a_hint_shows_in_the_frame() -> None:
    assert len(frame(GRID, "(640,)<i4")) < len(frame(GRID, "<i4")) < len(frame(GRID, None))


@pytest.mark.parametrize("dtype", ["<f4", ">f4", "<f8"])
def test_a_hint_without_the_row_costs_nothing_at_level_1(dtype: str) -> None:
    random = np.random.default_rng(1)
    matrix = random.normal(size=500) + 0.01 * random.normal(size=(500, 500))
    data = matrix.astype(dtype).tobytes()
    with_row = lanezip.compress(data, 1, dtype=f"(500,){dtype}")
    assert len(lanezip.compress(data, 1, dtype=dtype)) < 1.01 * len(with_row)


@pytest.mark.parametrize("count", [524_256, 400_097])
def test_hinted_floats_that_repeat_are_noticed_in_a_block_of_any_length(count: int) -> None:
    data = np.resize(np.random.default_rng(1).normal(size=12_000).astype("<f4"), count).tobytes()
    assert len(lanezip.compress(data, 1, block_size=2 << 20, dtype="<f4")) < len(data) / 10


@pytest.mark.parametrize(
    ("given", "text"),
    [
        (np.int32, "<i4"),
        (np.float32, "<f4"),
        (np.datetime64, "<i8"),
        (np.dtype(">i4"), ">i4"),
        (np.dtype("c8"), "<c8"),
        (np.dtype("m8[25ms]"), "<i8"),
        (np.dtype(("<i4", (2, 640))), "(640,)<i4"),
        (np.dtype((np.dtype(("<i4", 640)), 2)), "(640,)<i4"),
        (np.dtype([("a", "i4"), ("b", "f4")]), None),
        (np.dtypes.StringDType(), None),
        (np.dtype("U3"), None),
        (np.bool_, None),
    ],
)
def test_numpy_types_mean_what_their_names_do(given: np.dtype, text: str | None) -> None:
    assert lanezip.compress(RAW, dtype=given) == frame(GRID, text)
    compressor = lanezip.LanezipCompressor(dtype=given)
    assert compressor.compress(RAW) + compressor.flush() == frame(GRID, text)


def test_the_types_of_ml_dtypes() -> None:
    ml_dtypes = pytest.importorskip("ml_dtypes")
    values = GRID.astype(ml_dtypes.bfloat16)
    assert lanezip.compress(values, dtype=values.dtype) == frame(values, "bfloat16")
    assert lanezip.compress(values, dtype=ml_dtypes.bfloat16) == frame(values, "bfloat16")
    assert Lanezip().encode(values) == frame(values, "(640,)bfloat16")
    assert lanezip.compress(RAW, dtype=ml_dtypes.float8_e5m2) == frame(GRID, None)


def test_bad_hints_are_refused() -> None:
    for value in (4, b"f4", ["f4"], dict, GRID):
        with pytest.raises(TypeError, match="dtype must be a str or a NumPy type"):
            lanezip.compress(RAW, dtype=value)
    with pytest.raises(ValueError, match="no dtype 'f5'"):
        lanezip.compress(RAW, dtype="f5")
    for value in (np.int32, np.uint8):
        with pytest.raises(ValueError, match="only with a bare level"):
            lanezip.compress(RAW, method="lz", dtype=value)


def test_dask_takes_a_numpy_type(tmp_path: Path) -> None:
    (tmp_path / "a").write_bytes(RAW)
    lanezip.dask.compress(tmp_path / "a", tmp_path / "b", dtype=GRID.dtype)
    assert (tmp_path / "b").read_bytes() == frame(GRID, "<i4")


def test_cached_settings_keep_their_errors() -> None:
    packed = lanezip.compress(RAW, 1, threads=1)
    assert lanezip.decompress(packed, threads=1) == RAW
    for threads in (1.0, [1]):
        with pytest.raises(TypeError, match="integer") as caught:
            lanezip.compress(RAW, 1, threads=threads)
        assert caught.value.__context__ is None
        with pytest.raises(TypeError, match="integer"):
            lanezip.decompress(packed, threads=threads)
    with pytest.raises(TypeError, match=r"^compress\(\) got an unexpected keyword argument 'typ'"):
        lanezip.compress(RAW, typ="f4")
    assert "dtype" in inspect.signature(lanezip.compress).parameters


def test_a_setting_that_changes_is_read_again() -> None:
    class Limit:
        value = len(RAW)

        def __index__(self) -> int:
            return self.value

    packed, limit = lanezip.compress(RAW), Limit()
    assert lanezip.decompress(packed, limit=limit) == RAW
    limit.value -= 1
    with pytest.raises(lanezip.OutputLimitError):
        lanezip.decompress(packed, limit=limit)


def test_numcodecs_passes_the_buffers_type() -> None:
    encode = Lanezip().encode
    assert encode(GRID) == encode(GRID.T) == encode(GRID[..., None]) == frame(GRID, "(640,)<i4")
    assert encode(GRID.ravel()) == encode(memoryview(RAW).cast("i")) == frame(GRID, "<i4")
    assert encode(GRID.astype(">i4")) == frame(GRID.astype(">i4"), "(640,)>i4")
    assert encode(RAW) == encode(numcodecs.Shuffle(1).encode(GRID)) == frame(GRID, None)
    assert Lanezip(method="lz").encode(GRID) == lanezip.compress(RAW, 5, method="lz")
    hinted = lanezip.compress(RAW, 5, method="numbers", dtype="(640,)<i4")
    assert Lanezip(method="numbers").encode(GRID) == hinted


def first_chunk(folder: Path, data: np.ndarray = GRID, **options: object) -> bytes:
    options = {"compressors": LanezipCodec(), "chunks": GRID.shape} | options
    zarr.create_array(folder, data=data, overwrite=True, **options)
    assert np.array_equal(zarr.open_array(folder)[:], data)
    return (folder / ("0.0" if "zarr_format" in options else "c/0/0")).read_bytes()


def test_zarr_passes_the_type_and_stores_none(tmp_path: Path) -> None:
    assert first_chunk(tmp_path, np.tile(GRID, (2, 2))) == frame(GRID, "(640,)<i4")
    codec = json.loads((tmp_path / "zarr.json").read_text())["codecs"][-1]
    assert codec == {"name": "lanezip", "configuration": {"level": 5}}
    assert frame(GRID, "(640,)<i4") in first_chunk(
        tmp_path, np.tile(GRID, (2, 2)), shards=(6, 1280)
    )


def test_zarr_format_2_passes_the_type(tmp_path: Path) -> None:
    chunk = first_chunk(tmp_path, compressors=Lanezip(), zarr_format=2, order="F")
    assert chunk == frame(GRID.T, "(3,)<i4")


def test_zarr_follows_the_byte_order_that_is_stored(tmp_path: Path) -> None:
    big = GRID.astype(">i4")
    for data in (GRID, big, np.tile(big, (2, 1))):
        for endian, stored in (("little", GRID), ("big", big)):
            chunk = first_chunk(tmp_path, data, serializer=BytesCodec(endian=endian))
            assert chunk == frame(stored, f"(640,){stored.dtype.str}")
    swapped = np.tile(big, (2, 1)).byteswap().view("<i4")
    assert first_chunk(tmp_path, swapped) == frame(GRID, "(640,)<i4")


def test_zarr_follows_filters(tmp_path: Path) -> None:
    assert first_chunk(tmp_path, filters=TransposeCodec(order=(1, 0))) == frame(GRID.T, "(3,)<i4")
    narrow = wrapped.AsType(encode_dtype="<i2", decode_dtype="<i4")
    assert first_chunk(tmp_path, filters=narrow) == frame(GRID.astype("<i2"), "(640,)<i2")


def test_zarr_passes_no_hint_where_it_would_be_wrong(tmp_path: Path) -> None:
    chunk = first_chunk(tmp_path, compressors=[wrapped.Shuffle(), LanezipCodec(level=1)])
    assert chunk == lanezip.compress(numcodecs.Shuffle(4).encode(GRID), 1)
    chunk = first_chunk(tmp_path, compressors=LanezipCodec(method="lz"))
    assert chunk == lanezip.compress(RAW, 5, method="lz")
    first_chunk(tmp_path, GRID.astype(np.dtypes.StringDType()))


def test_the_synchronous_calls_of_the_zarr_codec() -> None:
    prototype = default_buffer_prototype()
    dtype = zarr.dtype.parse_dtype(GRID.dtype, zarr_format=3)
    spec = ArraySpec(GRID.shape, dtype, 0, ArrayConfig.from_dict({}), prototype)
    chunk = prototype.buffer.from_array_like(GRID.ravel().view("B"))
    packed = LanezipCodec()._encode_sync(chunk, spec)
    assert packed.to_bytes() == frame(GRID, "(640,)<i4")
    assert LanezipCodec()._decode_sync(packed, spec).to_bytes() == RAW
