"""Arrays get the method `numbers` with no setting, wherever they live."""

import io
import os
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
import zarr

import lanezip
from lanezip.numcodecs import Lanezip
from lanezip.zarr import LanezipCodec

PLUGINS = Path(lanezip.__file__).parents[2] / "hdf5/plugin"
FILTER = 49575
GRID = np.random.default_rng(1).normal(size=(256, 256)).cumsum(0).cumsum(1).round(2).astype("f4")


def size_as_bytes(array: np.ndarray) -> int:
    return len(lanezip.compress(array.tobytes(), method="bwt"))


def test_a_chunk_of_64_kb_gains_in_numcodecs() -> None:
    chunk = GRID[:64]
    packed = Lanezip().encode(chunk)
    assert len(packed) < 0.6 * size_as_bytes(chunk)
    assert Lanezip().decode(packed) == chunk.tobytes()


def test_a_zarr_array_gains(tmp_path: Path) -> None:
    array = zarr.create_array(tmp_path, data=GRID, chunks=(128, 128), compressors=LanezipCodec())
    assert array.nbytes_stored() < 0.6 * size_as_bytes(GRID)
    assert np.array_equal(array[:], GRID)


def test_an_npy_file_costs_what_its_array_does() -> None:
    file = io.BytesIO()
    np.save(file, GRID)
    assert len(lanezip.compress(file.getvalue())) < len(lanezip.compress(GRID.tobytes())) + 600


@pytest.fixture
def hdf5_file(tmp_path: Path) -> Path:
    if not PLUGINS.exists():
        pytest.skip("this build has no HDF5 plugin")
    h5py.h5pl.append(bytes(PLUGINS))
    with h5py.File(tmp_path / "grid.h5", "w") as file:
        file.create_dataset("grid", data=GRID, chunks=(128, 128), compression=FILTER)
        file.create_dataset("fast", data=GRID, compression=FILTER, compression_opts=(1,))
    return tmp_path / "grid.h5"


def test_h5py_writes_chunks_that_are_frames(hdf5_file: Path) -> None:
    with h5py.File(hdf5_file) as file:
        assert np.array_equal(file["grid"], GRID)
        assert np.array_equal(file["fast"], GRID)
        _, chunk = file["grid"].id.read_direct_chunk((0, 0))
    assert chunk == lanezip.compress(GRID[:128, :128].tobytes(), dtype="(128,)<f4")


def test_a_damaged_chunk_is_an_error(hdf5_file: Path) -> None:
    with h5py.File(hdf5_file, "r+") as file:
        _, chunk = file["grid"].id.read_direct_chunk((0, 0))
        file["grid"].id.write_direct_chunk((0, 0), chunk[:900] + b"wrong" + chunk[905:])
    with h5py.File(hdf5_file) as file, pytest.raises(OSError, match="filter"):
        file["grid"][:]


@pytest.mark.parametrize("level", [10, 19, 2**32 - 1])
def test_a_bad_level_is_refused_with_the_dataset(hdf5_file: Path, level: int) -> None:
    with h5py.File(hdf5_file, "r+") as file:
        with pytest.raises(ValueError, match=f"level must be from 1 to 9, not {level}"):
            file.create_dataset("bad", data=GRID, compression=FILTER, compression_opts=(level,))
        assert "bad" not in file


@pytest.mark.skipif(
    h5py.version.hdf5_version_tuple < (2,)
    or os.sysconf("SC_AVPHYS_PAGES") * os.sysconf("SC_PAGESIZE") < 6 << 30,
    reason="needs HDF5 2.0 and 6 GiB of free memory",
)
def test_a_chunk_over_4_gib_reads_back(hdf5_file: Path) -> None:
    row = 64 << 20
    frames = lanezip.compress(bytes(row), 1) * 64 + lanezip.compress(b"\1" * row, 1)
    with h5py.File(hdf5_file, "w", libver="latest") as file:
        huge = file.create_dataset("huge", (65, row), "u1", chunks=(65, row), compression=FILTER)
        huge.id.write_direct_chunk((0, 0), frames)
    with h5py.File(hdf5_file) as file:
        assert list(file["huge"][63:, -1]) == [0, 1]


@pytest.mark.skipif(shutil.which("h5repack") is None, reason="needs the HDF5 tools")
def test_the_hdf5_tools_load_the_plugin(hdf5_file: Path) -> None:
    environment = os.environ | {"HDF5_PLUGIN_PATH": str(PLUGINS)}
    plain, again = hdf5_file.with_name("plain.h5"), hdf5_file.with_name("again.h5")
    for how, source, target in (("NONE", hdf5_file, plain), (f"UD={FILTER},0,1,9", plain, again)):
        subprocess.run(["h5repack", "-f", how, source, target], env=environment, check=True)
    assert again.stat().st_size < plain.stat().st_size * 0.6
    with h5py.File(again) as file:
        assert np.array_equal(file["grid"], GRID)


@pytest.mark.parametrize(
    "array",
    [
        np.arange(12).astype("m8[ms]"),
        np.asfortranarray(np.arange(12).astype("M8[D]").reshape(3, 4)),
        np.asfortranarray(GRID),
        np.array([(1, 2), (3, 4)], dtype=[("when", "M8[s]"), ("count", "u1")]),
        np.array(5, "M8[s]"),
        np.empty((0, 3), "M8[s]"),
    ],
)
def test_files_and_pieces_take_what_compress_takes(array: np.ndarray) -> None:
    with lanezip.open("a", "wb") as file:
        assert file.write(array) == array.nbytes
    packed = Path("a").read_bytes()
    assert packed == lanezip.compress(array)
    for method in "readinto", "readinto1":
        with lanezip.open("a") as file:
            room = np.zeros_like(array)
            size = getattr(file, method)(room)
        assert size == array.nbytes or (method == "readinto1" and size > 0)
        assert room.tobytes("A")[:size] == array.tobytes("A")[:size]
    dates = np.frombuffer(packed + bytes(-len(packed) % 8), "M8[s]")
    assert lanezip.LanezipDecompressor().decompress(dates) == array.tobytes("A")
