from pathlib import Path

import pytest

pytest.register_assert_rewrite("outside")

from outside import BUILD, run  # noqa: E402


@pytest.fixture(autouse=True)
def _outside_the_checkout(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def prefix(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """An installed copy, which has been moved since."""
    if "CMAKE_BUILD_TYPE:STRING=Sanitize" in (BUILD / "CMakeCache.txt").read_text():
        pytest.skip("the sanitizer builds install nothing")
    folder = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


@pytest.fixture(scope="session")
def library(prefix: Path) -> Path:
    (path,) = prefix.rglob("liblanezip.so")
    return path
