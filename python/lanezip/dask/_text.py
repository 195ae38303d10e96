"""The lines of `.lnz` files as a Dask bag."""

import io
from collections.abc import Sequence
from typing import Any

from dask.bag import Bag
from dask.delayed import Delayed
from dask.task_spec import Task
from dask.tokenize import tokenize

from lanezip.dask import _partitions
from lanezip.dask._partitions import Partition, Path


def read_text(
    urlpath: Path | Sequence[Path],
    blocksize: int | str | None = _partitions.DEFAULT_BLOCKSIZE,
    *,
    encoding: str = "utf-8",
    errors: str = "strict",
    linedelimiter: str | None = None,
    collection: bool = True,
    storage_options: dict[str, Any] | None = None,
    include_path: bool = False,
) -> Any:
    """Returns a bag of the lines of a `.lnz` file, a glob or a list of files.

    A partition is the fewest whole blocks that hold `blocksize` bytes of the original; with None,
    it is a file. The other arguments are those of `dask.bag.read_text`.
    """
    if not _partitions.can_search_bytes(encoding) and blocksize is not None:
        _partitions.warn_of_whole_files(f"encoding={encoding!r}")
        blocksize = None
    files = _partitions.plan(urlpath, blocksize, storage_options)
    partitions = [partition for file in files for partition in file]

    options = (encoding, errors, linedelimiter, include_path)
    name = "read-lanezip-text-" + tokenize([file[0] for file in files], blocksize, options)
    tasks = [
        Task((name, number), _read_partition, partition, *options)
        for number, partition in enumerate(partitions)
    ]
    if not collection:
        return [Delayed(task.key, {task.key: task}) for task in tasks]
    return Bag({task.key: task for task in tasks}, name, len(tasks))


def _read_partition(
    partition: Partition, encoding: str, errors: str, delimiter: str | None, include_path: bool
) -> list[str] | list[tuple[str, str]]:
    plain_encoding = _partitions.without_signature(encoding)
    # Universal newlines are cut after "\n", which keeps "\r\n" in one piece.
    _, data = partition.read_lines((delimiter or "\n").encode(plain_encoding))
    if partition.start > 0:
        encoding = plain_encoding

    with _partitions.errors_in(partition.place):
        if delimiter is None or delimiter in ("", "\n", "\r", "\r\n"):
            lines = list(io.TextIOWrapper(io.BytesIO(data), encoding, errors, newline=delimiter))
        else:
            *ended, rest = data.decode(encoding, errors).split(delimiter)
            lines = [line + delimiter for line in ended] + ([rest] if rest else [])
    if include_path:
        return [(line, partition.archive.snapshot.path) for line in lines]
    return lines
