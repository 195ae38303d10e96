"""A `.lnz` file as it was planned, and its original read through a slice of its index.

Only planning loads the whole index. A task carries the entries of its own blocks and a few more,
so its work is the same in a file of any size. It loads the rest only if a line runs on past those.
"""

import hashlib
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

from fsspec.implementations.local import LocalFileSystem

import lanezip
from lanezip import _core, _settings
from lanezip.dask._snapshot import Snapshot

Entry = tuple[int, int, int, int]  # Of the index: the fields of `lanezip.Block`.

# Planning notes the blocks' checksums in a local file of up to this many. Each costs a read.
CHECKSUM_LIMIT = 1024
# From docs/formats/lnz.md: how a block header starts, and the most that it takes.
HEADER_START, HEADER_SIZE = b"\xf5\x9d\xc1B", 41


@dataclass(frozen=True)
class Slice:
    """The part of an index that covers the original from `start` to `end`."""

    start: int
    end: int
    entries: bytes  # As `Decoder.slice` packs them.


@dataclass(frozen=True)
class Archive:
    snapshot: Snapshot
    size: int  # Of the original.
    index_digest: bytes  # Shows most changes even where the file system reports none.
    content_digest: bytes | None  # Tells a write from a `touch`.

    @classmethod
    def load(cls, snapshot: Snapshot) -> tuple[Self, _core.Decoder]:
        """Returns the archive, and a decoder that holds its whole index."""
        with snapshot.unchanged(), errors_in(snapshot.path):
            index = _load_index(snapshot)
            entries = index.blocks()
            size = sum(entry[1] for entry in entries)
            return cls(snapshot, size, _digest(entries), _content_digest(snapshot, entries)), index

    @contextmanager
    def open(self, index: Slice) -> Iterator["Original"]:
        """The original from the start of the slice on."""
        same_content = self._has_content if self.content_digest else None
        with self.snapshot.unchanged(same_content), errors_in(self.snapshot.path):
            try:
                with Original(self, index) as file:
                    yield file
            except lanezip.LanezipError:
                self.load_index()  # A block that is not where it was may have been rewritten.
                raise

    def load_index(self) -> _core.Decoder:
        index = _load_index(self.snapshot)
        if _digest(index.blocks()) != self.index_digest:
            raise self.snapshot.changed()
        return index

    def _has_content(self, now: Snapshot) -> bool:
        try:
            return self.load(now)[0].content_digest == self.content_digest
        except lanezip.LanezipError:
            return False


class Original(io.RawIOBase):
    """Reads forward. A read fetches the blocks that it touches together, and no others."""

    def __init__(self, archive: Archive, index: Slice) -> None:
        self._archive = archive
        self._index = _decoder()
        if archive.size:
            self._index.load_slice(archive.snapshot.size, index.entries)
        self._decoded_end, self._indexed_end = index.start, index.end
        self._rest = memoryview(b"")  # Decoded, and not yet read.

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def read(self, size: int | None = -1, /) -> bytes:
        data = self.read_blocks(self._archive.size if size is None or size < 0 else size)
        if size is None or not 0 <= size < len(data):
            return data
        self._rest = memoryview(data)[size:]
        return data[:size]

    def read_blocks(self, size: int) -> bytes:
        """`size` bytes, if there are that many, and the rest of the block in which they end."""
        pieces: list[bytes | memoryview] = [self._rest]
        missing = min(size - len(self._rest), self._archive.size - self._decoded_end)
        self._rest = memoryview(b"")
        if missing > 0:
            if self._decoded_end + missing > self._indexed_end:
                self._index, self._indexed_end = self._archive.load_index(), self._archive.size
            self._index.read_range(self._decoded_end, missing, 0)
            for piece in _serve(self._index, self._archive.snapshot):
                pieces.append(piece)
                self._decoded_end += len(piece)
        return b"".join(pieces)

    def close(self) -> None:
        super().close()
        vars(self).pop("_index", None)  # Stops its thread, even if a traceback keeps this file.


@contextmanager
def errors_in(place: str) -> Iterator[None]:
    """Decoders and parsers do not know which of many files they were given."""
    try:
        yield
    except Exception as error:
        error.add_note(f"In {place}.")
        raise


def _decoder() -> _core.Decoder:
    # One thread, because Dask already runs a task on each core.
    return _core.Decoder(_settings.resources(backend=None, threads=1, memory=None))


def _load_index(snapshot: Snapshot) -> _core.Decoder:
    index = _decoder()
    index.load_index(snapshot.size)
    list(_serve(index, snapshot))
    return index


def _serve(decoder: _core.Decoder, snapshot: Snapshot) -> Iterator[bytes]:
    """Yields the output of the decoder's task, and fetches the bytes that it asks for."""
    while True:
        piece, _ = decoder.read(sys.maxsize)
        yield piece
        if not (request := decoder.request()):
            return
        offset, size = request
        decoder.supply(snapshot.read(offset, offset + size))


def _digest(entries: list[Entry]) -> bytes:
    return hashlib.sha256(repr(entries).encode()).digest()


def _content_digest(snapshot: Snapshot, entries: list[Entry]) -> bytes | None:
    """Of the block headers, which hold the checksums that the index lacks."""
    if not isinstance(snapshot.fs, LocalFileSystem) or len(entries) > CHECKSUM_LIMIT:
        return None
    digest = hashlib.sha256(_digest(entries))
    with open(snapshot.path, "rb", buffering=0) as file:
        for _, _, offset, _ in entries:
            file.seek(offset)
            if not (header := file.read(HEADER_SIZE)).startswith(HEADER_START):
                return None  # Damage, or parity that interrupts the header.
            digest.update(header)
    return digest.digest()
