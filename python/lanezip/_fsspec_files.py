"""The file objects behind fsspec's compression `lanezip` and the file system `lanezip://`."""

import contextlib
import functools
import io
import os
from collections.abc import Callable
from typing import Any, Unpack

from fsspec.spec import AbstractBufferedFile

from lanezip._errors import LanezipError
from lanezip._file import LanezipFile, WrappedFile
from lanezip._raw import File, RawReader
from lanezip._settings import Settings


class OwningFile(WrappedFile):
    """Closes the file under it too. An object on a store comes to exist only then."""

    def __init__(
        self, file: File, mode: str, level: int | None = None, **settings: Unpack[Settings]
    ) -> None:
        super().__init__(file, mode, level=level, **settings)
        self._file = file
        self._process = os.getpid()

    def close(self) -> None:
        if self.closed or not hasattr(self, "_file"):
            return
        try:
            super().close()
        finally:
            if os.getpid() == self._process:  # a forked child must not upload its parent's bytes
                self._file.close()


class PlainFile(OwningFile):
    """A file of the file system, with what fsspec expects beyond the io classes."""

    @functools.cached_property
    def size(self) -> int | None:
        """Of the original, or None if the file has no index to say."""
        with contextlib.suppress(LanezipError, io.UnsupportedOperation):
            return self.indexed_size()
        return None

    def indexed_size(self) -> int:
        if not isinstance(self._raw, RawReader):
            raise io.UnsupportedOperation("the file is not open for reading")
        return self._raw.size()

    def fileno(self) -> int:
        # Readers that find a descriptor use it, and would get the compressed bytes.
        raise io.UnsupportedOperation("the original has no descriptor")


class PlainReader(PlainFile):
    """Pickles as fsspec's own files do: as the way to open it again, and its position."""

    def __init__(
        self, file: File, index_file: File, reopen: Callable[[], Any], **settings: Any
    ) -> None:
        super().__init__(file, "rb", **settings)
        assert isinstance(self._raw, RawReader)
        self._raw.index_file = index_file
        self._raw.may_be_empty = True
        self._reopen = reopen

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopened, (self._reopen, self.tell())


def _reopened(reopen: Callable[[], Any], position: int) -> Any:
    file = reopen()
    if position:
        file.seek(position)
    return file


class RangeReader(AbstractBufferedFile):  # type: ignore[misc]  # fsspec has no types.
    """An original as the kind of file into which `blockcache` can put its own cache."""

    def __init__(self, plain: PlainReader, fs: Any, path: str, block_size: int | None) -> None:
        self._plain = plain
        size = plain.seek(0, io.SEEK_END)
        super().__init__(fs, path, block_size=block_size, cache_type="none", size=size)

    def _fetch_range(self, start: int, end: int) -> bytes:
        self._plain.seek(start)
        return self._plain.read(end - start)

    def close(self) -> None:
        super().close()
        self._plain.close()


def open_compressed(file: File, mode: str = "rb", **options: Any) -> LanezipFile:
    """What fsspec calls for the compression `lanezip`."""
    if isinstance(file, PlainFile):
        return file  # fsspec went by the suffix, but the file system has done the work
    opened = OwningFile(file, mode, **options)
    if mode.startswith("a"):
        opened.earlier_size = None if file.tell() else 0
    return opened
