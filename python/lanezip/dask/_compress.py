"""Compresses one large file on many workers.

Pieces are cut at multiples of the block size, so their blocks are the ones that a single writer
would make. Each becomes a frame in a scratch folder beside the target. One last task joins the
frames without decoding them, and the caller renames the result. Every attempt at a task writes
under a new name, so a retry is harmless even while the first attempt still runs.

A part's name ends in the CRC of its piece. If the source's times move meanwhile, the pieces are
read once more, and the CRCs tell a write from a mere `touch`.
"""

import os
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, BinaryIO, Unpack

from dask.base import compute
from dask.delayed import Delayed, delayed
from dask.task_spec import List, Task
from fsspec import AbstractFileSystem
from fsspec.core import url_to_fs
from fsspec.implementations.local import LocalFileSystem

import lanezip
from lanezip import _core, _settings, _stores
from lanezip.dask import _paths
from lanezip.dask._partitions import DEFAULT_BLOCKSIZE, Size, parse_size, plan_file
from lanezip.dask._paths import Path
from lanezip.dask._snapshot import Snapshot


@_settings.expand_keywords(_settings.LnzOptions)
def compress(
    source: Path,
    target: Path,
    level: int | None = None,
    *,
    backend: str | None = None,
    blocksize: Size = DEFAULT_BLOCKSIZE,
    storage_options: dict[str, Any] | None = None,
    target_options: dict[str, Any] | None = None,
    **settings: Unpack[_settings.LnzOptions],
) -> None:
    """Compresses `source` to `target` on the current Dask scheduler, and waits for the result.

    The bytes are those of `lanezip.compress` with the same options. A task takes `blocksize` bytes,
    rounded up to whole blocks, or with the method "wavelet" the whole image. `storage_options`
    serve both files, unless the target has `target_options`. An existing target is replaced, but
    only by a complete file.
    """
    joining: dict[str, Any] = {"level": level, **settings}
    # Parity runs across the pieces, so the last task adds it.
    options = joining | {"parity": None, "protect": None}
    block = _core.block_size(_settings.options(**joining))
    piece = -(-parse_size(blocksize) // block) * block

    original = Snapshot.take(*url_to_fs(os.fspath(source), **(storage_options or {})))
    if any(name == settings.get("method") and not any_input for name, any_input in _core.methods()):
        piece = max(original.size, 1)  # The method takes its input whole.
    if target_options is None:
        target_options = storage_options or {}
    fs, path = url_to_fs(os.fspath(target), **target_options)
    if fs.protocol == "lanezip":  # It would compress the result again.
        fs, path = fs._store, fs._strip_protocol(path)
    _check_target(original, fs, path)

    with _scratch_beside(fs, path) as scratch:
        token = uuid.uuid4().hex
        options["backend"] = backend
        starts = range(0, max(original.size, 1), piece)
        tasks = [
            Task((f"lanezip-compress-{token}", at), _pack, original, at, piece, options, scratch)
            for at in starts
        ]
        parts = List(*(task.ref() for task in tasks))
        join = Task(f"lanezip-join-{token}", _join, parts, original.size, scratch, joining)
        graph = {task.key: task for task in [*tasks, join]}
        with original.unchanged(lambda _: True):  # Another size explains a failure.
            joined, crcs = Delayed(join.key, graph).compute()

        def same_content(now: Snapshot) -> bool:
            with now.unchanged():
                found = compute(*(delayed(_crc_of)(now, at, piece) for at in starts))
            return list(found) == list(crcs)

        original.check(same_content)
        if isinstance(fs, LocalFileSystem) and isinstance(original.fs, LocalFileSystem):
            _copy_permissions(original.path, joined)
        _paths.publish(fs, joined, path)


def _copy_permissions(source: str, target: str) -> None:
    status = os.stat(source)
    mode = status.st_mode & 0o777
    try:
        os.chown(target, -1, status.st_gid)
    except OSError:
        # Another group may do only what both the source's group and everyone else could.
        common = mode & mode >> 3 & 0o7
        mode = mode & 0o700 | common << 3 | common
    os.chmod(target, mode)


def _check_target(source: Snapshot, fs: AbstractFileSystem, path: str) -> None:
    fs.invalidate_cache(path)
    if not fs.exists(path):
        return
    if isinstance(fs, LocalFileSystem) and isinstance(source.fs, LocalFileSystem):
        same = os.path.samefile(source.path, path)
    else:
        same = fs.unstrip_protocol(path) == source.fs.unstrip_protocol(source.path)
    if same:
        raise ValueError(f"the target {path} is the source")
    if not fs.isfile(path):
        raise ValueError(f"the target {path} is not a regular file")


@dataclass(frozen=True)
class Scratch:
    fs: AbstractFileSystem
    folder: str

    @property
    def marker(self) -> str:
        """A file that exists for as long as the caller waits for the work."""
        return f"{self.folder}/wanted"

    def _is_wanted(self) -> bool:
        self.fs.invalidate_cache(self.folder)
        return bool(self.fs.exists(self.marker))

    @contextmanager
    def create(self, suffix: str = "") -> Iterator[tuple[str, BinaryIO]]:
        with _stores.turn(self.fs):
            if not self._is_wanted():
                raise OSError(f"this worker cannot see {self.folder}; is the file system shared?")
            path = f"{self.folder}/{uuid.uuid4().hex}{suffix}"
            try:
                with self.fs.open(path, "wb") as file:
                    yield path, file
            finally:
                # Dask cannot stop a running task, so this one may have outlived the caller's sweep.
                if not self._is_wanted():
                    self.remove()

    def remove(self) -> None:
        # The caller and late tasks may sweep at once. Whoever writes last sweeps last.
        with suppress(OSError):
            self.fs.rm_file(self.marker)
        _paths.remove_folder(self.fs, self.folder)


@contextmanager
def _scratch_beside(fs: AbstractFileSystem, target: str) -> Iterator[Scratch]:
    parent, slash, _ = target.rpartition("/")
    scratch = Scratch(fs, f"{parent}{slash}.lanezip-{uuid.uuid4().hex}")
    _paths.make_folder(fs, scratch.folder)
    try:
        if isinstance(fs, LocalFileSystem):
            os.chmod(scratch.folder, 0o700)  # The source may be private.
        fs.pipe_file(scratch.marker, b"")
        yield scratch
    finally:
        scratch.remove()


def _pack(
    source: Snapshot, start: int, size: int, options: dict[str, Any], scratch: Scratch
) -> str:
    data = source.read(start, start + size)
    # One thread, because Dask already runs a task on each core.
    frame = lanezip.compress(data, threads=1, **options)
    with scratch.create(f".{zlib.crc32(data)}") as (path, file):
        file.write(frame)
    return path


def _crc_of(source: Snapshot, start: int, size: int) -> int:
    return zlib.crc32(source.read(start, start + size))


def _join(
    parts: list[str], size: int, scratch: Scratch, options: dict[str, Any]
) -> tuple[str, list[int]]:
    """Returns the joined file, and the CRC of each piece in it."""
    fs = scratch.fs
    waiting = iter(parts)
    current = memoryview(b"")

    def read(count: int) -> memoryview:
        nonlocal current
        while not current and (part := next(waiting, None)):
            current = memoryview(fs.cat_file(part))
        data, current = current[:count], current[count:]
        return data

    with scratch.create() as (path, file):
        _core.join(read, file.write, _settings.options(**options))
        if isinstance(fs, LocalFileSystem):
            file.flush()
            os.fsync(file.fileno())
    # Frames are valid in any number, so only the total shows that none is missing.
    found = plan_file(Snapshot.take(fs, path), None)[0].end
    if found != size:
        raise OSError(f"the parts in {scratch.folder} hold {found} bytes of {size}")
    return path, [int(part.rpartition(".")[2]) for part in parts]
