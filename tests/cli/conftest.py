from pathlib import Path

import pytest

pytest.register_assert_rewrite("tool")

from tool import TEXT, compress  # noqa: E402


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def plain() -> Path:
    path = Path("plain")
    path.write_bytes(TEXT)
    return path


@pytest.fixture(scope="session")
def compressed_text() -> bytes:
    return compress(TEXT, "--block-size", "4k")


@pytest.fixture
def packed(compressed_text: bytes) -> Path:
    """TEXT in several blocks."""
    path = Path("packed.lnz")
    path.write_bytes(compressed_text)
    return path
