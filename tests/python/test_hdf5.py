"""lanezip.hdf5, and the type hint that the filter stores with a dataset."""

import io
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
import pytest

import lanezip
from lanezip.hdf5 import Lanezip

GRID = np.random.default_rng(1).integers(-99, 99, (32, 48)).cumsum(0).cumsum(1)


@pytest.fixture
def file() -> Iterator[h5py.File]:
    with h5py.File(io.BytesIO(), "w") as opened:
        yield opened


def only_chunk(file: h5py.File, data: np.ndarray, **options: object) -> bytes:
    dataset = file.create_dataset(None, data=data, chunks=data.shape, **Lanezip(1), **options)
    assert np.array_equal(dataset, data)
    return dataset.id.read_direct_chunk((0,) * data.ndim)[1]


def parameters(dataset: h5py.Dataset) -> tuple[int, ...]:
    return dataset.id.get_create_plist().get_filter_by_id(Lanezip.filter_id)[1]


def test_the_import_is_enough(tmp_path: Path) -> None:
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", data=np.arange(5000), compression=Lanezip())
    code = "import h5py, lanezip.hdf5; assert h5py.File('a.h5')['a'][-1] == 4999"
    environment = {name: value for name, value in os.environ.items() if "HDF5" not in name}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, check=True)


@pytest.mark.parametrize("dtype", ["<i2", ">i4", "<u8", "<f2", ">f4", "<f8", "<c8", ">c16"])
def test_the_type_and_the_row_are_passed(file: h5py.File, dtype: str) -> None:
    data = GRID.astype(dtype)
    hinted = lanezip.compress(data, 1, dtype=f"(48,){dtype}")
    assert only_chunk(file, data) == only_chunk(file, data[..., None]) == hinted
    assert only_chunk(file, data.ravel()) == lanezip.compress(data, 1, dtype=dtype)


def test_bfloat16_is_told_from_float16(file: h5py.File) -> None:
    bfloat = h5py.h5t.IEEE_F32LE.copy()
    bfloat.set_fields(15, 7, 8, 0, 7)
    bfloat.set_precision(16)
    bfloat.set_size(2)
    dataset = file.create_dataset("a", (99,), h5py.Datatype(bfloat), **Lanezip(2))
    assert parameters(dataset) == (2, ord("b"), 2, 0, 0)


@pytest.mark.parametrize("dtype", ["u1", "S5", "i4,f4", "f4,f8", "g"])
def test_other_types_are_no_hint(file: h5py.File, dtype: str) -> None:
    data = np.zeros(GRID.shape, dtype)
    data[...] = GRID % 100
    assert only_chunk(file, data) == lanezip.compress(data, 1)


@pytest.mark.parametrize("option", [{"shuffle": True}, {"scaleoffset": 0}])
def test_no_hint_after_a_filter_that_changes_bytes(file: h5py.File, option: dict) -> None:
    dataset = file.create_dataset("a", data=GRID, **Lanezip(2), **option)
    assert parameters(dataset) == (2,)
    assert np.array_equal(dataset, GRID)


def test_a_checksum_keeps_the_hint(file: h5py.File) -> None:
    dataset = file.create_dataset("a", data=GRID, chunks=(8, 16), fletcher32=True, **Lanezip(2))
    assert parameters(dataset) == (2, ord("i"), 8, 0, 16)


def test_a_copied_hint_is_replaced(file: h5py.File) -> None:
    copied = {"compression": Lanezip.filter_id, "compression_opts": (2, ord("f"), 4, 1, 7)}
    assert parameters(file.create_dataset("a", (99,), "<i2", **copied)) == (2, ord("i"), 2, 0, 0)
    assert parameters(file.create_dataset("b", (99,), "S3", **copied)) == (2,)


def test_a_stored_hint_that_is_no_type_is_ignored() -> None:
    stored = io.BytesIO()
    with h5py.File(stored, "w", libver="earliest") as file:
        file.create_dataset("a", GRID.shape, GRID.dtype, chunks=GRID.shape, **Lanezip(1))
    good, bad = (np.array([1, kind, 8, 0, 48], "<u4").tobytes() for kind in b"ix")
    assert good in stored.getvalue()
    with h5py.File(io.BytesIO(stored.getvalue().replace(good, bad)), "r+") as file:
        file["a"][:] = GRID
        assert file["a"].id.read_direct_chunk((0, 0)) == (0, lanezip.compress(GRID, 1))


@pytest.mark.parametrize("level", [-1, 0, 10])
def test_a_bad_level_is_refused_at_once(level: int) -> None:
    with pytest.raises(ValueError, match="level"):
        Lanezip(level)
