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
RELEASE = HERE.parent / "releases/1.1"
NO_CARDS = os.environ | {"CUDA_VISIBLE_DEVICES": "", "PYTHONPATH": str(BUILD / "python")}

needs_rig = pytest.mark.skipif(not (RIG / "_core.so").exists(), reason="needs the simulated card")


# The folder of the headers, and the source.
PROGRAMS = {
    "today": (HERE.parents[1] / "include", HERE / "round_trip.c"),
    "1.1": (RELEASE, RELEASE / "cuda_program.inc"),
}


def run_c_program(
    folder: Path, library: Path, *more: str, release: str = "today"
) -> subprocess.CompletedProcess[str]:
    headers, source = PROGRAMS[release]
    shutil.copytree(headers, folder / "include")
    shutil.copy(source, folder / "round_trip.c")
    flags = ["-std=c99", "-Wall", "-Werror", "-Iinclude", f"-Wl,-rpath,{library.parent}", *more]
    subprocess.run(["cc", "round_trip.c", library, *flags], cwd=folder, check=True)
    return subprocess.run([folder / "a.out"], capture_output=True, text=True, env=NO_CARDS)


@needs_rig
@pytest.mark.parametrize("release", PROGRAMS)
def test_a_c_program_round_trips(release: str, tmp_path: Path) -> None:
    result = run_c_program(tmp_path, RIG / "liblanezip_rig.so", release=release)
    assert (result.returncode, result.stderr) == (0, "")
    assert int(result.stdout) < 20_000


@needs_rig
def test_python_on_simulated_cards() -> None:
    # Other tests have loaded the module that has no simulated cards, and so would Zarr's plugin.
    command = [sys.executable, "-m", "pytest", "--disable-plugin-autoload", HERE / "on_the_rig.py"]
    result = subprocess.run(command, capture_output=True, text=True, env=NO_CARDS)
    assert result.returncode == 0, result.stdout + result.stderr


def run_python_of_1_1(after_imports: str) -> None:
    script = (RELEASE / "cuda_python.txt").read_text()
    script = script.replace("\nRIG = ", f"\n{after_imports}\nRIG = ", 1)
    command = [sys.executable, "-c", script, RIG]
    # It gives two items of a batch one output, which is a race of its own making.
    environment = NO_CARDS | {"LANEZIP_SIMULATED_RACES": "0"}
    result = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert result.stdout == "done\n", result.stderr


@needs_rig
@pytest.mark.xfail(strict=True, reason="a tensor's type is now a hint, and a NumPy array's is not")
def test_python_of_1_1() -> None:
    """It expects the same frame from an array on a device as from a NumPy array on the host."""
    run_python_of_1_1("")


@needs_rig
def test_python_of_1_1_with_no_hint_from_tensors() -> None:
    run_python_of_1_1("lanezip.cuda.by_hint = lambda items, _, options, code: code(items, options)")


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
