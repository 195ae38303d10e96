"""Builds the last commit afresh, as users do. Each build takes minutes, so pytest collects this
file only by name: `./dev packages`."""

import sys
import zipfile
from pathlib import Path

from outside import CHECKOUT, FILTER, check_h5py, configure_consumer, round_trip, run


def last_commit() -> str:
    return run("git", "-C", CHECKOUT, "rev-parse", "HEAD").strip()


def new_environment(folder: Path) -> Path:
    run(sys.executable, "-m", "venv", folder)
    return folder / "bin"


def check_installed(programs: Path) -> None:
    assert round_trip(programs / "python", "-c", FILTER) == round_trip(programs / "lanezip")
    check_h5py(programs / "python")


def test_the_wheel(tmp_path: Path) -> None:
    run("git", "clone", CHECKOUT, "source")
    run(new_environment(tmp_path / "builder") / "pip", "wheel", "--no-deps", "./source")
    (wheel,) = tmp_path.glob("lanezip-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    assert [name for name in names if not name.startswith("lanezip") or "liblanezip" in name] == []

    Path("source").rename("gone")
    programs = new_environment(tmp_path / "user")
    run(programs / "pip", "install", "--no-index", wheel)
    check_installed(programs)


def test_pip_from_git(tmp_path: Path) -> None:
    programs = new_environment(tmp_path / "user")
    run(programs / "pip", "install", f"git+{CHECKOUT.as_uri()}@{last_commit()}")
    check_installed(programs)


def test_fetch_content(tmp_path: Path) -> None:
    build = configure_consumer(
        tmp_path,
        "-DLANGUAGES=C;CXX",
        f"-DREPOSITORY={CHECKOUT.as_uri()}",
        f"-DCOMMIT={last_commit()}",
        "-DLANEZIP_CUDA_QUICK=ON",
    )
    run("cmake", "--build", build)
    assert round_trip(build / "from_c") == round_trip(build / "from_cxx")
