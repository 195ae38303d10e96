"""Cuts a `.lnz` file into runs of blocks, and reads the whole lines that belong to a run.

A run's first and last bytes are seldom the ends of lines. So both move forward, by one rule, to
just after the next delimiter. Neighbours apply that rule to the same offset, and so agree without
talking to each other. A task reads its own blocks, and those after them that finish its last line.
"""

import codecs
import re
import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from dask.utils import parse_bytes

from lanezip import _stores
from lanezip.dask import _paths
from lanezip.dask._archive import Archive, Original, Slice
from lanezip.dask._paths import Path
from lanezip.dask._snapshot import Snapshot

Size = int | float | str  # Bytes, or a text such as "32 MiB".

# With blocks of 4 MiB, the one that neighbours both decode adds an eighth to the work.
DEFAULT_BLOCKSIZE = "32 MiB"

# The later blocks whose entries a task carries too. Its last line nearly always ends in the first.
SPARE_BLOCKS = 16

PLANNING_THREADS = 16  # They wait for requests, so the count of cores does not matter.

# A "\r" ends a line only once the next byte shows that it does not begin "\r\n".
ANY_NEWLINE = re.compile(rb"\n|\r(?=[^\n])")


@dataclass(frozen=True)
class Partition:
    """A run of blocks, by its offsets in the original."""

    archive: Archive
    start: int
    end: int
    index: Slice  # Of its blocks, and the spare ones.

    def open(self) -> AbstractContextManager[Original]:
        return self.archive.open(self.index)

    @property
    def place(self) -> str:
        path = self.archive.snapshot.path
        if self.end - self.start == self.archive.size:
            return path
        return f"{path}, near bytes {self.start} to {self.end}; positions are not those in the file"

    def read_lines(self, delimiter: bytes | None) -> tuple[int, bytes]:
        """Returns the offset of this partition's lines, and the lines. None means any newline."""
        own_size = self.end - self.start
        overlap = 2 * len(
            delimiter or b"\n"
        )  # A delimiter that starts in this run may end after it.
        with self.open() as file:
            text = bytearray(file.read_blocks(own_size + overlap))
            start = 0 if self.start == 0 else _find_cut(text, delimiter, 0)
            if start is None:
                return self.end, b""  # All of it is in a line that an earlier partition owns.

            searched = own_size
            while (end := _find_cut(text, delimiter, searched)) is None:
                searched = max(own_size, len(text) - overlap)
                if not (block := file.read_blocks(1)):
                    break
                text += block
            return self.start + start, bytes(memoryview(text)[start:end])


def _find_cut(text: bytearray, delimiter: bytes | None, start: int) -> int | None:
    """The end of the first delimiter that text[start:] alone proves to end a line.

    A delimiter such as "||" can overlap itself, and which match in "|||" counts depends on all
    that came before. Only a match that no earlier one overlaps is sure to count.
    """
    if delimiter is None:
        return match.end() if (match := ANY_NEWLINE.search(text, start)) else None
    shifts = [
        shift for shift in range(1, len(delimiter)) if delimiter.startswith(delimiter[shift:])
    ]
    at = text.find(delimiter, start + max(shifts, default=0))
    while at >= 0 and any(text.startswith(delimiter, at - shift) for shift in shifts):
        at = text.find(delimiter, at + 1)
    return None if at < 0 else at + len(delimiter)


def plan(
    urlpath: Path | Sequence[Path],
    blocksize: Size | None,
    storage_options: dict[str, Any] | None,
) -> list[list[Partition]]:
    """The partitions of each file, from its index alone. Every file has one at least."""
    size = None if blocksize is None else parse_size(blocksize)
    fs, paths = _paths.expand(urlpath, storage_options)

    def plan_path(path: str) -> list[Partition]:
        return plan_file(Snapshot.take(fs, path), size)

    if len(paths) == 1 or not _stores.is_thread_safe(fs):
        return list(map(plan_path, paths))
    with ThreadPoolExecutor(PLANNING_THREADS) as pool:
        return list(pool.map(plan_path, paths))


def plan_file(snapshot: Snapshot, blocksize: int | None) -> list[Partition]:
    if snapshot.size == 0:  # As `touch` leaves it, or a writer that has only begun.
        return [Partition(Archive(snapshot, 0, b"", None), 0, 0, Slice(0, 0, b""))]
    archive, index = Archive.load(snapshot)
    entries = index.blocks()
    offsets = [*(entry[0] for entry in entries), archive.size]
    firsts = [0]
    for number in range(len(entries)):
        if blocksize is not None and offsets[number] - offsets[firsts[-1]] >= blocksize:
            firsts.append(number)
    partitions = []
    for first, stop in zip(firsts, [*firsts[1:], len(entries)], strict=True):
        spare_stop = min(stop + SPARE_BLOCKS, len(entries))
        part = Slice(offsets[first], offsets[spare_stop], index.slice(first, spare_stop - first))
        partitions.append(Partition(archive, offsets[first], offsets[stop], part))
    return partitions


def parse_size(size: Size) -> int:
    if size == "default":
        size = DEFAULT_BLOCKSIZE
    count = parse_bytes(size) if isinstance(size, str) else int(size)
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
