"""lanezip/cuda.h and lanezip.cuda from outside the build, on simulated cards and with none."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
BUILD = Path(os.environ.get("LANEZIP_BUILD", HERE.parents[1] / "build"))
RIG = BUILD / "tests/gpu"
NO_CARDS = os.environ | {"CUDA_VISIBLE_DEVICES": "", "PYTHONPATH": str(BUILD / "python")}

needs_rig = pytest.mark.skipif(not (RIG / "_core.so").exists(), reason="needs the simulated card")


def run_c_program(folder: Path, library: Path, *more: str) -> subprocess.CompletedProcess[str]:
    shutil.copytree(HERE.parents[1] / "include", folder / "include")
    shutil.copy(HERE / "round_trip.c", folder)
    flags = ["-std=c99", "-Wall", "-Werror", "-Iinclude", f"-Wl,-rpath,{library.parent}", *more]
    subprocess.run(["cc", "round_trip.c", library, *flags], cwd=folder, check=True)
    return subprocess.run([folder / "a.out"], capture_output=True, text=True, env=NO_CARDS)


@needs_rig
def test_a_c_program_round_trips(tmp_path: Path) -> None:
    result = run_c_program(tmp_path, RIG / "liblanezip_rig.so")
    assert (result.returncode, result.stderr) == (0, "")
    assert int(result.stdout) < 20_000


@needs_rig
def test_python_on_simulated_cards() -> None:
    # Other tests have loaded the module that has no simulated cards, and so would Zarr's plugin.
    command = [sys.executable, "-m", "pytest", "--disable-plugin-autoload", HERE / "on_the_rig.py"]
    result = subprocess.run(command, capture_output=True, text=True, env=NO_CARDS)
    assert result.returncode == 0, result.stdout + result.stderr


def test_a_c_program_hears_why_there_is_no_card(tmp_path: Path) -> None:
    (tmp_path / "rig.c").write_text(
        "int rig_allocate(void) { return 0; } int rig_copy(void) { return 0; }"
    )
    result = run_c_program(tmp_path, BUILD / "liblanezip.so", "rig.c")
    assert result.returncode == 2
    assert result.stdout.startswith("CUDA cannot be used: ")


@pytest.mark.parametrize(
    "call", ["Context()", "compress(b'x')", "decompress_into(b'x', bytearray(9))"]
)
def test_python_hears_why_there_is_no_card(call: str) -> None:
    command = [sys.executable, "-c", f"import lanezip.cuda; lanezip.cuda.{call}"]
    result = subprocess.run(command, capture_output=True, text=True, env=NO_CARDS)
    assert "BackendError: CUDA cannot be used: " in result.stderr
