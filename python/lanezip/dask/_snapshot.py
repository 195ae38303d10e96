"""Exact byte ranges of a file on any fsspec file system, as it was when the work was planned."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

from fsspec import AbstractFileSystem

from lanezip import _stores

# What a write changes, by what Google Cloud Storage, S3, Azure, HTTP, local disks, FTP and memory
# report. The first that a file has is used, so hashes of the content come before times.
# `ukey` will not do: over HTTP it is constant, and over SFTP it covers the time of the last read.
VERSION_FIELDS = (
    *("crc32c", "generation", "ETag", "etag"),
    *("mtime", "modify", "LastModified", "Last-Modified", "last_modified", "created"),
)
# On a local disk these also show a write that kept the time, but a copy or `chmod` moves them too.
STATUS_FIELDS = ("created", "ino")


@dataclass(frozen=True)
class Snapshot:
    fs: AbstractFileSystem
    path: str
    size: int
    version: str
    status: tuple[str, ...]

    @classmethod
    def take(cls, fs: AbstractFileSystem, path: str) -> Self:
        with _stores.turn(fs):
            fs.invalidate_cache(path)
            info = fs.info(path)
        if info["type"] != "file" or info["size"] is None:
            raise ValueError(f"{path} is not a regular file of known size")
        version = next((str(info[name]) for name in VERSION_FIELDS if info.get(name)), "")
        status = tuple(str(info.get(name)) for name in STATUS_FIELDS)
        return cls(fs, path, info["size"], version, status)

    def changed(self) -> OSError:
        return OSError(f"{self.path} changed after the work on it was planned")

    def check(self, same_content: Callable[[Self], bool] | None = None) -> None:
        """Raises if the file has changed.

        If the size is as before but something else is not, `same_content` decides, given a new
        snapshot. Without it, the version does.
        """
        now = self.take(self.fs, self.path)
        same = (now.size, now.version) == (self.size, self.version)
        if same_content and now.size == self.size and not (same and now.status == self.status):
            same = same_content(now)
        if not same:
            raise self.changed()

    @contextmanager
    def unchanged(self, same_content: Callable[[Self], bool] | None = None) -> Iterator[None]:
        """Checks after the reads, so that a change in the middle of them counts too.

        A change also explains a failed read better than the damage that it looks like.
        """
        try:
            yield
        finally:
            self.check(same_content)

    def read(self, start: int, end: int) -> bytes:
        end = min(end, self.size)
        if start >= end:
            return b""
        # The inherited `cat_file` opens the file, which by default reads megabytes ahead. A file
        # system's own asks for the exact range, and need not know this option.
        inherited = getattr(self.fs.cat_file, "__func__", None) is AbstractFileSystem.cat_file
        options = {"cache_type": "none"} if inherited else {}
        with _stores.turn(self.fs):
            data: bytes = self.fs.cat_file(self.path, start=start, end=end, **options)
        if len(data) != end - start:
            raise OSError(f"{self.path} gave {len(data)} bytes for a range of {end - start}")
        return data
