"""Tries the wheel that `./dev wheel` left. pytest collects this file only by name:
`./dev packages`."""

import os
import re
import shutil
import signal
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

import pytest
from outside import CHECKOUT, FILTER, REAL_FILE, attempt, check_h5py, output, round_trip, run

# Runs the words after "--" with an empty file mounted over each path before it.
HIDE = """
set -e
while [ "$1" != -- ]; do mount --bind /dev/null "$1"; shift; done
shift
exec "$@"
"""

# The result outgrows its first allocation, and is then trimmed.
GROWING = """
import lanezip
original = bytes(range(256)) * 100_000
assert lanezip.decompress(lanezip.compress(original, format="bz2")) == original
"""


def pythons() -> list[Path]:
    """This Python, and the later ones that the system or pyenv has."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    found = {sys.version_info.minor: Path(sys.executable)}
    for path in [*Path("/usr/bin").glob("python3.*"), *pyenv.glob("versions/*[0-9]/bin/python3.*")]:
        if path.suffix[1:].isdigit() and int(path.suffix[1:]) >= 11:
            found.setdefault(int(path.suffix[1:]), path)
    return list(found.values())


@pytest.fixture(scope="module")
def wheel() -> Path:
    (path,) = (CHECKOUT / "build").glob("lanezip-*.whl")
    return path


@pytest.fixture(scope="module", params=pythons(), ids=lambda path: path.name)
def programs(
    request: pytest.FixtureRequest, wheel: Path, tmp_path_factory: pytest.TempPathFactory
) -> Path:
    """The bin/ of a new environment with the wheel in it."""
    folder = tmp_path_factory.mktemp("user") / "a [new] one"
    run(request.param, "-m", "venv", "--without-pip", folder)
    offline = ["--no-index"] if request.param == Path(sys.executable) else []
    run(sys.executable, "-m", "pip", "--python", folder / "bin/python", "install", *offline, wheel)
    return folder / "bin"


@pytest.fixture(scope="module")
def hidden() -> list[str]:
    """Words that run a command without the system's xxHash, ISA-L and Highway."""
    unshare = ["unshare", "--map-root-user", "--mount"]
    if attempt(*unshare, "true").returncode != 0:
        pytest.skip("needs a mount namespace")
    cache = run("/sbin/ldconfig", "--print-cache")
    libraries = re.findall(r"=> (\S+/lib(?:xxhash|isal|hwy)\.so\S*)", cache)
    words = [*unshare, "sh", "-c", HIDE, "sh", *libraries, "--"]
    for name in ["libxxhash.so.0", "libisal.so.2"]:
        load = [sys.executable, "-c", f"import ctypes; ctypes.CDLL('{name}')"]
        assert attempt(*load).returncode == 0
        assert b"OSError" in attempt(*words, *load).stderr
    return words


@pytest.fixture
def closed_pipe() -> Iterator[int]:
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def test_auditwheel_confirms_the_tag(wheel: Path) -> None:
    tag = re.search(r"-cp311-abi3-(manylinux_\w+)", wheel.name)
    assert tag
    report = " ".join(run(CHECKOUT / "build/wheel/venv/bin/auditwheel", "show", wheel).split())
    assert f'is consistent with the following platform tag: "{tag[1]}"' in report


def test_the_engine_is_held_once(wheel: Path) -> None:
    with zipfile.ZipFile(wheel) as archive:
        binaries = [
            data for data in map(archive.read, archive.namelist()) if data[:4] == b"\x7fELF"
        ]
    assert sum(b"bwt-cm" in data for data in binaries) == 1


def test_the_notices_are_there(wheel: Path) -> None:
    with zipfile.ZipFile(wheel) as archive:
        paths = [name for name in archive.namelist() if ".dist-info/licenses/" in name]
        notices = {Path(path).stem for path in paths if b"Copyright" in archive.read(path)}
    assert notices >= {"CLI11", "Highway", "ISA-L", "nanobind", "robin-map", "xxHash"}


def test_a_round_trip_without_system_libraries(programs: Path, hidden: list[str]) -> None:
    from_module = round_trip(*hidden, programs / "python", "-c", FILTER)
    assert from_module == round_trip(*hidden, programs / "lanezip")


def test_h5py_needs_only_the_import(programs: Path) -> None:
    check_h5py(programs / "python")


def test_a_result_that_grows(programs: Path) -> None:
    run(programs / "python", "-c", GROWING)


@pytest.mark.parametrize("ignored", [False, True])
def test_the_command_inherits_sigpipe(programs: Path, closed_pipe: int, ignored: bool) -> None:
    command = [programs / "lanezip", "-c", REAL_FILE]
    result = subprocess.run(command, stdout=closed_pipe, restore_signals=not ignored)
    assert result.returncode == (1 if ignored else -signal.SIGPIPE)


def test_a_link_gives_the_command_its_name(programs: Path, tmp_path: Path) -> None:
    link = tmp_path / "lanebzip2"
    link.symlink_to(programs / "lanezip")
    assert output(link, data=b"text").startswith(b"BZh")


def test_a_copy_of_the_command_says_what_it_lacks(programs: Path, tmp_path: Path) -> None:
    Path("bin").mkdir()
    result = attempt(shutil.copy(programs / "lanezip", tmp_path / "bin"), "--version")
    assert result.returncode == 1
    assert b"the Python package is not under" in result.stderr


@pytest.mark.parametrize("option", ["--target", "--prefix"])
def test_other_places_to_install(wheel: Path, tmp_path: Path, option: str) -> None:
    run(sys.executable, "-m", "pip", "install", "--no-index", "-I", option, tmp_path, wheel)
    round_trip(tmp_path / "bin/lanezip")
