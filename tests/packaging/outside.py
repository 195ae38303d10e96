"""Uses lanezip as a stranger would, from outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("LANEZIP_BUILD", CHECKOUT / "build")).resolve()
REAL_FILE = CHECKOUT / "docs/formats/lnz.md"

# A Python program for round_trip().
FILTER = """
import sys, lanezip
convert = lanezip.decompress if sys.argv[1:] else lanezip.compress
try:
    sys.stdout.buffer.write(convert(sys.stdin.buffer.read()))
except EOFError:
    sys.exit(2)
"""

# Writes a dataset through the HDF5 filter, or with an argument reads it.
H5PY = """
import sys, h5py, numpy, lanezip.hdf5
values = numpy.arange(100_000)
if sys.argv[1:]:
    assert numpy.array_equal(h5py.File("values.h5")["values"], values)
else:
    with h5py.File("values.h5", "w") as file:
        dataset = file.create_dataset("values", data=values, **lanezip.hdf5.Lanezip(level=3))
        assert lanezip.decompress(dataset.id.read_direct_chunk((0,))[1])
"""


def attempt(
    *command: str | Path, data: bytes = b"", **variables: str | Path
) -> subprocess.CompletedProcess[bytes]:
    """Run without the variables that could lead to another lanezip, or change how it is built."""
    unwanted = {"LD_LIBRARY_PATH", "PYTHONPATH", "CMAKE_BUILD_TYPE", "DESTDIR", "HDF5_PLUGIN_PATH"}
    environment = {name: value for name, value in os.environ.items() if name not in unwanted}
    return subprocess.run(command, input=data, capture_output=True, env=environment | variables)


def output(*command: str | Path, data: bytes = b"", **variables: str | Path) -> bytes:
    result = attempt(*command, data=data, **variables)
    assert result.returncode == 0, (result.stdout + result.stderr).decode(errors="replace")
    return result.stdout


def run(*command: str | Path, **variables: str | Path) -> str:
    return output(*command, **variables).decode()


def round_trip(*program: str | Path, **variables: str | Path) -> bytes:
    """Check a filter that restores with -d and fails with 2 on a cut. Return what it wrote."""
    original = REAL_FILE.read_bytes()
    compressed = output(*program, data=original, **variables)
    assert len(compressed) < len(original) / 2
    assert output(*program, "-d", data=compressed, **variables) == original
    cut = attempt(*program, "-d", data=compressed[:-1], **variables)
    assert cut.returncode == 2, cut.stderr
    return compressed


def check_h5py(python: Path) -> None:
    """Add h5py to an environment that has lanezip. One process writes, and another reads."""
    run(sys.executable, "-m", "pip", "--python", python, "install", "h5py")
    run(python, "-c", H5PY)
    run(python, "-c", H5PY, "read")


def configure_consumer(folder: Path, *options: str) -> Path:
    """Copy the user's project into `folder`, configure it, and return its build folder."""
    source = shutil.copytree(Path(__file__).parent / "consumer", folder / "consumer")
    run("cmake", "-G", "Ninja", "-S", source, "-B", folder / "build", *options)
    return folder / "build"


def files_under(folder: Path) -> set[str]:
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir()}
