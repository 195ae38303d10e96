"""Cuts a `.lnz` file into runs of blocks, and reads the whole lines that belong to a run.

A run's first and last bytes are seldom the ends of lines. So both move forward, by one rule, to
just after the next delimiter. Neighbours apply that rule to the same offset, and so agree without
talking to each other. A task reads its own blocks, and those after them that finish its last line.
"""

import codecs
import hashlib
import operator
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from dask.utils import parse_bytes
from fsspec.core import get_fs_token_paths

import lanezip
from lanezip.dask._snapshot import Snapshot, SnapshotFile

Path = str | os.PathLike[str]

# With blocks of 4 MiB, the one that neighbours both decode adds an eighth to the work.
DEFAULT_BLOCKSIZE = "32 MiB"


@dataclass(frozen=True)
class Archive:
    """A `.lnz` file as it was when the work was planned."""

    snapshot: Snapshot
    size: int  # Of the original.
    index_digest: bytes  # Shows most changes even where the file system reports none.

    @contextmanager
    def open(self) -> Iterator[lanezip.LanezipFile]:
        with _open(self.snapshot) as file:
            if _index_digest(file) != self.index_digest:
                raise self.snapshot.changed()
            file.seek(0)  # After a seek, reads go through the index and fetch single blocks.
            yield file


@dataclass(frozen=True)
class Partition:
    """A run of blocks, by its offsets in the original."""

    archive: Archive
    start: int
    end: int

    @property
    def place(self) -> str:
        path = self.archive.snapshot.path
        if self.end - self.start == self.archive.size:
            return path
        return f"{path}, near bytes {self.start} to {self.end}; positions are not those in the file"

    def read_lines(self, delimiter: bytes) -> tuple[int, bytes]:
        """Returns the offset of this partition's lines, and the lines."""
        with self.archive.open() as file:
            file.seek(self.start)
            text = bytearray(file.read(self.end - self.start))
            own_size = len(text)
            if self.end == self.archive.size:
                end = own_size
            else:
                # A delimiter that starts in this run may end in the next.
                text += file.read(2 * len(delimiter))
                end = None

            start = 0 if self.start == 0 else _find_cut(text, delimiter, 0)
            if start is None:
                return self.end, b""  # All of it is in a line that an earlier partition owns.

            searched = own_size
            following = (block for block in file.blocks if block.offset >= self.end)
            while end is None and (end := _find_cut(text, delimiter, searched)) is None:
                searched = max(own_size, len(text) - 2 * len(delimiter))
                if (block := next(following, None)) is None:
                    end = len(text)
                else:
                    text += file.read(max(0, block.offset + block.size - file.tell()))
            return self.start + start, bytes(memoryview(text)[start:end])


def _find_cut(text: bytearray, delimiter: bytes, start: int) -> int | None:
    """The end of the first delimiter that text[start:] alone proves to end a line.

    A delimiter such as "||" can overlap itself, and which match in "|||" counts depends on all
    that came before. Only a match that no earlier one overlaps is sure to count.
    """
    shifts = [
        shift for shift in range(1, len(delimiter)) if delimiter.startswith(delimiter[shift:])
    ]
    at = text.find(delimiter, start + max(shifts, default=0))
    while at >= 0 and any(text.startswith(delimiter, at - shift) for shift in shifts):
        at = text.find(delimiter, at + 1)
    return None if at < 0 else at + len(delimiter)


def plan(
    urlpath: Path | Sequence[Path],
    blocksize: int | str | None,
    storage_options: dict[str, Any] | None,
) -> list[list[Partition]]:
    """The partitions of each file, from its index alone. Every file has one at least."""
    size = None if blocksize is None else parse_size(blocksize)
    fs, _, paths = get_fs_token_paths(urlpath, mode="rb", storage_options=storage_options)
    if not paths:
        raise FileNotFoundError(f"no file matches {urlpath}")
    return [plan_file(Snapshot.take(fs, path), size) for path in paths]


def plan_file(snapshot: Snapshot, blocksize: int | None) -> list[Partition]:
    with _open(snapshot) as file:
        blocks = file.blocks
        archive = Archive(snapshot, sum(block.size for block in blocks), _index_digest(file))
    starts = [0]
    for block in blocks:
        if blocksize is not None and block.offset - starts[-1] >= blocksize:
            starts.append(block.offset)
    ends = [*starts[1:], archive.size]
    return [Partition(archive, start, end) for start, end in zip(starts, ends, strict=True)]


@contextmanager
def _open(snapshot: Snapshot) -> Iterator[lanezip.LanezipFile]:
    # One thread, because Dask already runs a task on each core.
    with (
        snapshot.unchanged(),
        errors_in(snapshot.path),
        lanezip.LanezipFile(SnapshotFile(snapshot), "rb", threads=1) as file,
    ):
        yield file


@contextmanager
def errors_in(place: str) -> Iterator[None]:
    """Decoders and parsers do not know which of many files they were given."""
    try:
        yield
    except Exception as error:
        error.add_note(f"In {place}.")
        raise


def _index_digest(file: lanezip.LanezipFile) -> bytes:
    digest = hashlib.sha256()
    for block in file.blocks:
        digest.update(b"%d %d," % (block.size, block.compressed_size))
    return digest.digest()


def parse_size(size: int | str) -> int:
    count = parse_bytes(size) if isinstance(size, str) else operator.index(size)
    if count < 1:
        raise ValueError(f"a size must be positive, not {size!r}")
    return count


def can_search_bytes(encoding: str) -> bool:
    """Whether a delimiter's bytes are always that delimiter, and decoding can start after it.

    That holds for UTF-8, and where each byte is a character and the first 128 are ASCII.
    """
    if codecs.lookup(encoding).name in ("utf-8", "utf-8-sig"):
        return True
    decoder = codecs.getincrementaldecoder(encoding)
    alone = [decoder("replace").decode(bytes([byte])) for byte in range(256)]
    return all(alone) and alone[:128] == [chr(byte) for byte in range(128)]


def without_signature(encoding: str) -> str:
    """The encoding of text past the start of a file, where a byte-order mark is a character."""
    return "utf-8" if codecs.lookup(encoding).name == "utf-8-sig" else encoding


def warn_of_whole_files(cause: str) -> None:
    warnings.warn(
        f"a file cannot be split with {cause}, so each is read as one partition; "
        "pass blocksize=None to ask for that",
        stacklevel=3,
    )
