"""Reads what is left of damaged data."""

from __future__ import annotations

import contextlib
import errno
import io
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from lanezip import _core, _settings
from lanezip._file import _Path, _Readable, _Writable
from lanezip._raw import File


@dataclass(frozen=True)
class Recovery:
    """What recover() found. Ranges and offsets count bytes of the output."""

    damaged: bool
    """Whether the input is damaged, even if that cost nothing."""
    size: int
    lost: tuple[range, ...]
    """Zeros stand in for these."""
    approximate: tuple[range, ...]
    """Near the original, but not exact. Only the method "wavelet" gives these."""
    gaps: tuple[int, ...]
    """Where an unknown number of bytes is missing, or may be. Nothing stands in for them."""

    @property
    def whole(self) -> bool:
        """Whether the output is the original."""
        return not (self.lost or self.approximate or self.gaps)


def recover(
    source: _Path | _Readable,
    target: _Path | _Writable | None = None,
    *,
    limit: int | None = None,
    backend: str | None = None,
    threads: int | None = None,
    memory: int | None = None,
) -> Recovery:
    """Write every intact block of .lnz or .bz2 data to `target`, and report what is missing.

    Each is a path, or a binary file object, which stays open. A target path must not exist yet.
    With no target, nothing is written. If no block can be recovered, the cause is raised.
    """
    resources = _settings.resources(backend, threads, memory)
    with _reading(source) as reader, _writing(target, reader) as write:
        damaged, size, lost, approximate, gaps = _core.recover(
            reader.read, write, _settings.limit(limit), resources
        )
    return Recovery(damaged, size, _ranges(lost), _ranges(approximate), tuple(gaps))


def _ranges(pairs: list[tuple[int, int]]) -> tuple[range, ...]:
    return tuple(range(offset, offset + size) for offset, size in pairs)


def _status(file: File) -> os.stat_result | None:
    try:
        return os.fstat(file.fileno())
    except (AttributeError, OSError):
        return None  # it has no descriptor


def _reading(source: _Path | _Readable) -> contextlib.AbstractContextManager[_Readable]:
    if isinstance(source, str | bytes | os.PathLike):
        return io.FileIO(source)
    if not hasattr(source, "read"):
        raise TypeError("source must be a path or a binary file object")
    return contextlib.nullcontext(source)


@contextlib.contextmanager
def _writing(target: _Path | _Writable | None, source: File) -> Iterator[Callable[[bytes], object]]:
    status = _status(source)
    if target is None:
        yield len
    elif isinstance(target, str | bytes | os.PathLike):
        mode = status.st_mode & 0o666 if status else 0o666  # The source may be private.
        descriptor = os.open(target, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
        try:
            with open(descriptor, "wb") as file:
                yield file.write
        except BaseException:
            os.unlink(target)
            raise
    elif not hasattr(target, "write"):
        raise TypeError("target must be a path, a binary file object or None")
    else:
        other = _status(target)
        if target is source or (status and other and os.path.samestat(status, other)):
            raise ValueError("the target is the source")
        yield _write_all(target) if isinstance(target, io.RawIOBase) else target.write


def _write_all(raw: io.RawIOBase) -> Callable[[bytes], None]:
    def write(data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            if (taken := raw.write(rest)) is None:
                raise OSError(errno.EINVAL, "the file object must be in blocking mode")
            rest = rest[taken:]

    return write
