"""fsspec file systems over the local disk that count requests, or kill the worker using them."""

import os
import signal
from pathlib import Path
from typing import Any, ClassVar

from fsspec import AbstractFileSystem, register_implementation
from fsspec.implementations.local import LocalFileSystem
from fsspec.spec import AbstractBufferedFile


class CountingFileSystem(AbstractFileSystem):  # type: ignore[misc]
    """Reads ahead by default and reports no times, as a plain remote store does."""

    protocol = "counting"
    root_marker = "/"
    fetched: ClassVar[list[range]] = []

    def info(self, path: str, **options: Any) -> dict[str, Any]:
        return {"name": path, "type": "file", "size": os.path.getsize(self._strip_protocol(path))}

    def _open(self, path: str, mode: str = "rb", **options: Any) -> AbstractBufferedFile:
        return CountingFile(self, path, mode, **options)


class CountingFile(AbstractBufferedFile):  # type: ignore[misc]
    def _fetch_range(self, start: int, end: int) -> bytes:
        data = Path(self.path).read_bytes()[start:end]
        CountingFileSystem.fetched.append(range(start, start + len(data)))
        return data


class FatalFileSystem(LocalFileSystem):  # type: ignore[misc]
    """Kills one worker, once, in the middle of a task, and leaves `grave` to show it."""

    protocol = "fatal"

    def __init__(self, moment: str, grave: str, spared: int) -> None:
        super().__init__()
        self.moment, self.grave, self.spared = moment, grave, spared

    @classmethod
    def _strip_protocol(cls, path: str) -> Any:
        return super()._strip_protocol(path.removeprefix("fatal://"))

    def _die_at(self, moment: str) -> None:
        if moment != self.moment or os.getpid() == self.spared:
            return
        try:
            Path(self.grave).touch(exist_ok=False)
        except FileExistsError:
            return
        os.kill(os.getpid(), signal.SIGKILL)

    def cat_file(
        self, path: str, start: int | None = None, end: int | None = None, **options: Any
    ) -> Any:
        if start is None:
            self._die_at("joining")
        elif 0.5 < start / self.size(path) < 0.8:
            self._die_at("reading")
        return super().cat_file(path, start, end)

    def _open(self, path: str, mode: str = "rb", **options: Any) -> Any:
        file = super()._open(path, mode, **options)
        if mode == "wb":
            write = file.write

            def write_in_halves(data: bytes) -> int:
                write(data[: len(data) // 2])
                file.flush()
                self._die_at("writing")
                write(data[len(data) // 2 :])
                return len(data)

            file.write = write_in_halves
        return file


register_implementation("counting", CountingFileSystem, clobber=True)
register_implementation("fatal", FatalFileSystem, clobber=True)
