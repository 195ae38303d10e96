"""Tensors in host memory, with NumPy making the capsules. ./dev tensors tries PyTorch and JAX."""

import io
import weakref

import numpy as np
import pyarrow as pa
import pytest

import lanezip
from lanezip._buffers import flat

pytestmark = pytest.mark.filterwarnings("error::lanezip.LayoutWarning")

# Too small to be recognised without a hint.
GRID = np.random.default_rng(1).integers(0, 9, (4, 5, 60)).cumsum(2).astype("i4")
RAW = GRID.tobytes()


class Tensor:
    def __init__(self, values: np.ndarray) -> None:
        self.__dlpack__, self.__dlpack_device__ = values.__dlpack__, values.__dlpack_device__


@pytest.mark.parametrize("name", ["i2", "u4", "i8", "f2", "f4", "f8", "c8", "c16", "u1", "bool"])
def test_a_tensors_type_is_its_hint_but_an_arrays_is_not(name: str) -> None:
    values = GRID.astype(name)
    assert lanezip.compress(Tensor(values)) == lanezip.compress(values.tobytes(), dtype=name)
    assert lanezip.compress(values) == lanezip.compress(values.tobytes())


def test_a_hint_gives_way_to_the_options() -> None:
    for options in ({"dtype": "u1"}, {"dtype": np.int16}, {"method": "lz"}, {"format": "bz2"}):
        assert lanezip.compress(Tensor(GRID), **options) == lanezip.compress(RAW, **options)
    for options in ({"method": "numbers"}, {"long": True}, {"parity": 5}, {"block_size": 1025}):
        hinted = lanezip.compress(RAW, dtype="i4", **options)
        assert lanezip.compress(Tensor(GRID), dtype=None, **options) == hinted


def test_each_item_of_a_batch_has_its_own_hint() -> None:
    items = [Tensor(GRID), RAW, Tensor(GRID.astype("f8")), Tensor(GRID[:0]), Tensor(GRID[1])]
    assert lanezip.compress_batch(items) == [lanezip.compress(item) for item in items]


def test_every_call_takes_a_tensor() -> None:
    packed = Tensor(np.frombuffer(lanezip.compress(RAW), "u1"))
    assert lanezip.decompress(packed) == lanezip.decompress_batch([packed])[0] == RAW
    assert lanezip.original_size(packed) == len(RAW)
    lanezip.decompress_into(packed, Tensor(restored := np.zeros_like(GRID)))
    assert np.array_equal(restored, GRID)
    compressor = lanezip.LanezipCompressor()
    assert compressor.compress(Tensor(GRID)) + compressor.flush() == lanezip.compress(RAW)
    with lanezip.open("grid.lnz", "wb") as file:
        file.write(Tensor(GRID))
    with lanezip.open("grid.lnz") as file:
        file.readinto(Tensor(restored := np.zeros_like(GRID)))
    assert np.array_equal(restored, GRID)


def test_a_view_keeps_its_tensor() -> None:
    values = GRID.copy()
    alive, view = weakref.ref(values), flat(Tensor(values))[4:]
    del values
    assert alive() is not None
    del view
    assert alive() is None


def test_permuted_axes_warn_and_gaps_are_refused() -> None:
    with pytest.warns(lanezip.LayoutWarning, match=r"\.contiguous\(\)") as heard:
        assert lanezip.decompress(lanezip.compress(Tensor(GRID.transpose(1, 0, 2)))) == RAW
    assert [warning.filename for warning in heard] == [__file__]
    lanezip.compress(Tensor(GRID[:1].transpose(1, 0, 2)))  # an axis of 1 may be anywhere
    lanezip.compress(GRID.T)
    for view in (GRID[..., ::2], GRID[::-1]):
        with pytest.raises(ValueError, match="not contiguous"):
            lanezip.compress(Tensor(view))


def test_immutable_tensors_are_not_written() -> None:
    packed = lanezip.compress(bytes(len(RAW)))
    for output in (Tensor(np.frombuffer(RAW, "i4")), pa.array(GRID.flatten())):
        with pytest.raises(BufferError):
            lanezip.decompress_into(packed, output)
        with lanezip.open(io.BytesIO(packed)) as file, pytest.raises(TypeError):
            file.readinto(output)


def test_a_tensor_on_a_device_is_refused_unless_it_is_a_buffer_too() -> None:
    class Managed(bytes):
        __dlpack__ = None

        def __dlpack_device__(self) -> tuple[int, int]:
            return 13, 0

    assert lanezip.compress(Managed(RAW)) == lanezip.compress(RAW)
    tensor = Tensor(GRID)
    tensor.__dlpack_device__ = lambda: (2, 0)
    with pytest.raises(TypeError, match=r"lanezip\.cuda"):
        lanezip.compress(tensor)
