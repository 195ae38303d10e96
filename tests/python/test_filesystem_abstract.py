"""fsspec's own tests of copy, get, put, open and pipe, through `lanezip://` over two stores."""

from collections.abc import Callable
from pathlib import Path

import fsspec
import pytest
from fsspec.tests import abstract


class Fixtures(abstract.AbstractFixtures):
    @pytest.fixture(params=["file", "memory"])
    def fs(self, request: pytest.FixtureRequest) -> fsspec.AbstractFileSystem:
        options = {"auto_mkdir": True} if request.param == "file" else {}
        return fsspec.filesystem("lanezip", target_protocol=request.param, level=1, **options)

    @pytest.fixture
    def fs_path(self, tmp_path: Path) -> str:
        return str(tmp_path / "store")

    @pytest.fixture
    def fs_sanitize_path(self, fs: fsspec.AbstractFileSystem) -> Callable[[str], str]:
        return fs._strip_protocol


class TestCopy(abstract.AbstractCopyTests, Fixtures):
    pass


class TestGet(abstract.AbstractGetTests, Fixtures):
    pass


class TestPut(abstract.AbstractPutTests, Fixtures):
    pass


class TestOpen(abstract.AbstractOpenTests, Fixtures):
    @pytest.fixture
    def fs_target(self, fs_path: str) -> str:
        return f"{fs_path}/target"


class TestPipe(abstract.AbstractPipeTests, Fixtures):
    pass
