"""fsspec, numcodecs and Zarr, and the examples of docs/use/pipelines.md."""

import re
import subprocess
import sys
from pathlib import Path

import fsspec
import numpy as np
import pytest
import zarr

import lanezip
import lanezip.fsspec
from lanezip.numcodecs import Lanezip
from lanezip.zarr import LanezipCodec

ROOT = Path(__file__).parents[2]
RELEASES = sorted(ROOT.glob("tests/releases/*/"))
TEXT = "".join(f"línea {number}\n" for number in range(3000))


def run_as_installed(code: str, folder: Path) -> None:
    """Runs code in a new interpreter. The build folder has the package's entry points."""
    subprocess.run([sys.executable, "-c", code], cwd=folder, check=True)


def test_each_module_imports_only_what_it_needs(tmp_path: Path) -> None:
    code = """
import sys, lanezip
assert not {"fsspec", "numcodecs", "zarr", "dask", "numpy", "pandas"} & set(sys.modules)
sys.modules["pandas"] = None
import lanezip.dask
"""
    run_as_installed(code, tmp_path)


def test_readers_find_the_codecs_through_entry_points(tmp_path: Path) -> None:
    data = np.arange(600).reshape(20, 30)
    zarr.create_array(tmp_path / "2", data=data, compressors=Lanezip(2), zarr_format=2)
    zarr.create_array(tmp_path / "3", data=data, compressors=LanezipCodec(method="bpe"))
    code = """
import sys, zarr
assert "lanezip" not in sys.modules
for name in "23":
    assert zarr.open_array(name)[:].ravel().tolist() == list(range(600))
"""
    run_as_installed(code, tmp_path)


def test_the_examples_in_the_docs_run(tmp_path: Path) -> None:
    examples = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/use/pipelines.md").read_text(), re.S
    )
    assert examples
    # A bag's default scheduler starts a process for each core, which is slow and shows no more.
    run_as_installed(
        "\n".join(["import dask; dask.config.set(scheduler='sync')", *examples]), tmp_path
    )


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_the_examples_of_an_earlier_release_run(release: Path, tmp_path: Path) -> None:
    examples = (release / "pipelines_examples.txt").read_text()
    run_as_installed("import dask; dask.config.set(scheduler='sync')\n" + examples, tmp_path)


@pytest.mark.parametrize("protocol", ["file", "memory"])
def test_fsspec_writes_appends_and_seeks(protocol: str, tmp_path: Path) -> None:
    url = f"{protocol}://{tmp_path}/text.lnz"
    with fsspec.open(url, "wt", compression="infer", encoding="utf-8") as file:
        file.write(TEXT)
    with fsspec.open(url) as file:
        assert file.read() == lanezip.compress(TEXT.encode())
    with fsspec.open(url, "ab", compression="lanezip") as file:
        file.write(b"the end")
    with fsspec.open(url, compression="infer") as file:
        file.seek(20_000)
        assert file.read() == TEXT.encode()[20_000:] + b"the end"


@pytest.mark.parametrize("dtype", ["u1", ">f8", "M8[s]", "U3"])
def test_numcodecs_takes_arrays_in_either_order(dtype: str) -> None:
    codec = Lanezip(3, block_size=1024)
    rows = np.arange(600).reshape(20, 30).astype(dtype)
    for array in (rows, np.asfortranarray(rows)):
        packed = codec.encode(array)
        row = 30 if array is rows else 20
        hint = f"({row},){dtype}"
        assert packed == lanezip.compress(array.tobytes("A"), 3, block_size=1024, dtype=hint)
        assert codec.decode(packed) == array.tobytes("A")
        out = np.zeros_like(array)
        assert codec.decode(packed, out) is out
        np.testing.assert_array_equal(out, array)


def test_numcodecs_refuses_an_output_of_the_wrong_size() -> None:
    packed = Lanezip().encode(b"x")
    with pytest.raises(ValueError, match="holds 1 bytes"):
        Lanezip().decode(packed, bytearray(2))
    with pytest.raises(lanezip.OutputLimitError):
        Lanezip().decode(Lanezip().encode(b"xyz"), bytearray(2))


def test_codecs_keep_good_options_and_refuse_bad_ones() -> None:
    assert Lanezip(2, method="bwt").get_config() == {
        "id": "lanezip",
        "level": 2,
        "method": "bwt",
        "block_size": None,
    }
    codec = LanezipCodec(level=2, block_size=2048)
    assert codec.to_dict() == {"name": "lanezip", "configuration": {"level": 2, "block_size": 2048}}
    assert LanezipCodec.from_dict(codec.to_dict()) == codec
    assert Lanezip.from_config({"parity": 5}).encode(b"abc") == lanezip.compress(b"abc", parity=5)
    assert Lanezip(parity=5).get_config()["parity"] == 5
    assert LanezipCodec(parity=5).to_dict()["configuration"]["parity"] == 5
    for kind in (Lanezip, LanezipCodec):
        with pytest.raises(ValueError, match="level"):
            kind(level=10)


def test_zarr_shards_round_trip_and_damage_is_reported(tmp_path: Path) -> None:
    data = np.arange(4000.0)
    codec = LanezipCodec(level=1)
    sharded = zarr.create_array({}, data=data, chunks=(500,), shards=(2000,), compressors=codec)
    np.testing.assert_array_equal(sharded[700:2100], data[700:2100])

    array = zarr.create_array(tmp_path, data=data, chunks=(2000,), compressors=codec)
    chunk = tmp_path / "c" / "1"
    packed = bytearray(chunk.read_bytes())
    assert packed == lanezip.compress(data[2000:].tobytes(), 1, dtype="<f8")
    packed[len(packed) // 2] ^= 1
    chunk.write_bytes(packed)
    with pytest.raises(lanezip.DamagedError):
        array[:]
