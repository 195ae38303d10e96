"""Exact byte ranges of a file on any fsspec file system, as it was when the work was planned."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

from fsspec import AbstractFileSystem

# What local disks, S3, Google Cloud Storage, Azure, HTTP and FTP report that a write changes.
# `ukey` will not do: over HTTP it is constant, and over SFTP it covers the time of the last read.
VERSION_FIELDS = (
    *("size", "mtime", "created", "ino", "modify"),
    *("ETag", "etag", "generation", "LastModified", "Last-Modified", "last_modified"),
)


@dataclass(frozen=True)
class Snapshot:
    fs: AbstractFileSystem
    path: str
    size: int
    version: tuple[str, ...]

    @classmethod
    def take(cls, fs: AbstractFileSystem, path: str) -> Self:
        fs.invalidate_cache(path)
        info = fs.info(path)
        if info["type"] != "file" or info["size"] is None:
            raise ValueError(f"{path} is not a regular file of known size")
        return cls(fs, path, info["size"], tuple(str(info.get(name)) for name in VERSION_FIELDS))

    def changed(self) -> OSError:
        return OSError(f"{self.path} changed after the work on it was planned")

    @contextmanager
    def unchanged(self) -> Iterator[None]:
        """Checks after the reads, so that a change in the middle of them counts too.

        A change also explains a failed read better than the damage that it looks like.
        """
        try:
            yield
        finally:
            if self.take(self.fs, self.path).version != self.version:
                raise self.changed()

    def read(self, start: int, end: int) -> bytes:
        end = min(end, self.size)
        if start >= end:
            return b""
        # The inherited `cat_file` opens the file, which by default reads megabytes ahead. A file
        # system's own asks for the exact range, and need not know this option.
        inherited = getattr(self.fs.cat_file, "__func__", None) is AbstractFileSystem.cat_file
        options = {"cache_type": "none"} if inherited else {}
        data: bytes = self.fs.cat_file(self.path, start=start, end=end, **options)
        if len(data) != end - start:
            raise OSError(f"{self.path} gave {len(data)} bytes for a range of {end - start}")
        return data


class SnapshotFile(io.RawIOBase):
    """A seekable file over a snapshot, with no buffer: one read is one request."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = (0, self._position, self._snapshot.size)[whence] + offset
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self._snapshot.read(self._position, self._position + len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
