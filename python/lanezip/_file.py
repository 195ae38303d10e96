"""Compressed files. The standard buffered classes sit on top, so no Python runs for each line."""

from __future__ import annotations

import atexit
import codecs
import contextlib
import io
import os
import weakref
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal, NoReturn, Protocol, TypeAlias, Unpack, cast, overload

from lanezip import _core, _errors, _settings
from lanezip._buffers import flat
from lanezip._raw import BUFFER_SIZE, Block, RawReader, RawWriter

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

    from lanezip._tensors import Tensor


class _Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class _Writable(Protocol):
    def write(self, data: bytes, /) -> object: ...


_Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
_Target: TypeAlias = _Path | _Readable | _Writable

_files: weakref.WeakSet[LanezipFile] = weakref.WeakSet()
# Held strongly, so that the collector cannot close a file before the buffer above it is written.
_writers: dict[io.BufferedIOBase, RawWriter] = {}


def _format_of_path(path: _Path, appending: bool, format: str | None) -> str | None:
    """Frames of one format after those of the other could not be read back."""
    if appending and os.path.isfile(path):
        with contextlib.suppress(PermissionError), io.FileIO(path) as file:
            if head := file.read(3):
                found = "bz2" if head == b"BZh" else "lnz"
                if format not in (None, found):
                    raise ValueError(f"cannot append .{format} data to {os.fsdecode(path)!r}")
                return found
    return format or ("bz2" if os.fsdecode(path).endswith(".bz2") else None)


class LanezipFile(io.BufferedIOBase):
    """A .lnz or .bz2 file in binary mode, on a path or a file object, which it leaves open."""

    _buffer: io.BufferedIOBase
    _raw: RawReader | RawWriter

    @_settings.expand_keywords(_settings.Settings)
    def __init__(
        self,
        filename: _Target,
        mode: str = "r",
        *,
        level: int | None = None,
        **settings: Unpack[_settings.Settings],
    ) -> None:
        if mode not in ("r", "rb", "w", "wb", "x", "xb", "a", "ab"):
            raise ValueError(f"invalid mode: {mode!r}")
        reading = mode[0] == "r"
        path = filename if isinstance(filename, str | bytes | os.PathLike) else None
        if path is None and not hasattr(filename, "read" if reading else "write"):
            raise TypeError("filename must be a path or a binary file object")
        resources = _settings.resources_in(settings)
        with contextlib.ExitStack() as on_failure:
            file: object = filename
            if reading:
                if path is not None:
                    file = on_failure.enter_context(io.FileIO(path))
                self._raw = RawReader(file, path is not None, resources)
                self._buffer = io.BufferedReader(self._raw, BUFFER_SIZE)
            else:
                if path is not None:
                    settings["format"] = _format_of_path(
                        path, mode[0] == "a", settings.get("format")
                    )
                options = _settings.options(level, **settings)
                encoder = _core.Encoder(options, resources)  # refuses before a file is emptied
                if path is not None:
                    file = on_failure.enter_context(io.FileIO(path, mode[0]))
                self._raw = RawWriter(file, path is not None, encoder)
                self._buffer = io.BufferedWriter(self._raw, BUFFER_SIZE)
                _writers[self._buffer] = self._raw
            on_failure.pop_all()
        if type(self).readline is LanezipFile.readline:
            vars(self)["readline"] = self._buffer.readline
        _files.add(self)

    @property
    def blocks(self) -> tuple[Block, ...]:
        """The blocks of all the frames of a .lnz file, from its index."""
        if not self.readable() or not isinstance(self._raw, RawReader):
            raise io.UnsupportedOperation("the file is not open for reading")
        return self._raw.blocks()

    @property
    def mode(self) -> str:
        return "rb" if isinstance(self._raw, RawReader) else "wb"

    @property
    def name(self) -> object:
        return self._raw.name

    def fileno(self) -> int:
        """The descriptor of the compressed file, as in the bz2 module."""
        return self._open_buffer().fileno()

    def readable(self) -> bool:
        return self._open_buffer().readable()

    def writable(self) -> bool:
        return self._open_buffer().writable()

    def seekable(self) -> bool:
        return self._open_buffer().seekable()

    def tell(self) -> int:
        return self._open_buffer().tell()

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        """Move within the original, but not beyond its ends."""
        return self._buffer.seek(offset, whence)

    def read(self, size: int | None = -1, /) -> bytes:
        if size is None or size < 0:
            return self._buffer.read()
        self._announce(size)
        return self._buffer.read(size)

    def readinto(self, buffer: WriteableBuffer | Tensor, /) -> int:
        # No variable holds the view: a traceback would keep it, and so keep an mmap from closing.
        self._announce(len(flat(buffer)))
        return self._buffer.readinto(flat(buffer))

    def readinto1(self, buffer: WriteableBuffer | Tensor, /) -> int:
        return super().readinto1(flat(buffer))

    def read1(self, size: int = -1, /) -> bytes:
        return self._buffer.read1(size)

    def peek(self, size: int = 0, /) -> bytes:
        if not self.readable() or not isinstance(self._buffer, io.BufferedReader):
            raise io.UnsupportedOperation("the file is not open for reading")
        return self._buffer.peek(size)

    def readline(self, size: int | None = -1, /) -> bytes:
        return self._buffer.readline(size)

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._buffer) if "readline" in vars(self) else self

    def write(self, data: ReadableBuffer | Tensor, /) -> int:
        return self._buffer.write(flat(data))

    def flush(self) -> None:
        """Flush the finished blocks to the file. The rest follows at end_block() or close()."""
        if self._raw.closed and not self.closed:
            return  # close() is under way
        self._open_buffer().flush()
        if isinstance(self._raw, RawWriter):
            self._raw.flush_file()

    def end_block(self) -> None:
        """End the block here and flush, so that all that was written so far can be read."""
        if not self.writable() or not isinstance(self._raw, RawWriter):
            raise io.UnsupportedOperation("the file is not open for writing")
        self._buffer.flush()
        self._raw.end_block()

    def close(self) -> None:
        if not hasattr(self, "_buffer"):
            return  # the constructor failed
        try:
            if isinstance(self._raw, RawWriter) and not self._raw.closed:
                self._raw.encoder.hold_signals()
            self._buffer.close()
        finally:
            _writers.pop(self._buffer, None)
            super().close()

    def __del__(self) -> None:
        # A reader's buffer closes itself, once no loop over its lines needs it.
        if isinstance(getattr(self, "_raw", None), RawWriter):
            self.close()

    def _open_buffer(self) -> io.BufferedIOBase:
        if self.closed:
            raise ValueError("I/O operation on closed file")
        return self._buffer

    def _announce(self, size: int) -> None:
        """Let the blocks of one long read be decoded together."""
        if isinstance(self._raw, RawReader):
            self._raw.wanted_end = self._buffer.tell() + size

    def _disown(self) -> None:
        self._raw.abandon()
        self._buffer = _Inherited()
        vars(self).pop("readline", None)


class WrappedFile(LanezipFile):
    """A file that an io.TextIOWrapper may be put on.

    The wrapper asks once whether its text starts the file, and so needs a byte order mark: it does
    if the file is seekable and at 0. So a writer calls itself seekable until the first write.
    """

    earlier_size: int | None = 0
    """Of the original that is being appended to. None if that is not known, but not 0."""

    def seekable(self) -> bool:
        if self.writable():
            return self.earlier_size is not None and super().tell() == 0
        return super().seekable()

    def tell(self) -> int:
        return (self.earlier_size or 0) + super().tell()


class TextWriter(io.TextIOWrapper):
    """What open() returns for writing text."""

    def end_block(self) -> None:
        """End the block here and flush, so that all that was written so far can be read."""
        self.flush()
        cast(LanezipFile, self.buffer).end_block()


def _has_text(filename: _Target) -> bool:
    """Whether text that is appended would follow other text."""
    if not isinstance(filename, str | bytes | os.PathLike):
        try:
            return bool(cast(io.IOBase, filename).tell())
        except (AttributeError, OSError):
            return False
    if not os.path.isfile(filename) or not os.path.getsize(filename):
        return False
    with contextlib.suppress(_errors.LanezipError, OSError), LanezipFile(filename) as file:
        return bool(file.read(1))  # its frames may all be empty
    return True


class _Inherited(io.BufferedIOBase):
    """Takes a buffer's place in a forked child, where its lock may be held for ever."""

    def _refuse(self, *_: object) -> NoReturn:
        raise _errors.inherited()

    read = read1 = readinto = readline = write = seek = tell = _refuse
    readable = writable = seekable = fileno = _refuse


def _after_fork() -> None:
    for file in _files:
        if not file.closed:
            file._disown()
    _writers.clear()


def _end_frame(buffer: io.BufferedIOBase, raw: RawWriter) -> None:
    if not raw.closed and not raw.encoder.busy():  # a daemon thread may never return it
        raw.encoder.hold_signals()
        buffer.flush()
        raw.end_frame()


def _at_exit() -> None:
    """Make unclosed files whole while their file objects still work.

    They stay open for later exit handlers, whose writes start a new frame.
    """
    with contextlib.ExitStack() as each:
        for buffer, raw in _writers.copy().items():
            each.callback(_end_frame, buffer, raw)


os.register_at_fork(after_in_child=_after_fork)
atexit.register(_at_exit)


@overload
def open(
    filename: _Target,
    mode: Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"] = "rb",
    level: int | None = None,
    encoding: None = None,
    errors: None = None,
    newline: None = None,
    **settings: Unpack[_settings.Settings],
) -> LanezipFile: ...
@overload
def open(
    filename: _Target,
    mode: Literal["wt", "xt", "at"],
    level: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **settings: Unpack[_settings.Settings],
) -> TextWriter: ...
@overload
def open(
    filename: _Target,
    mode: Literal["rt"],
    level: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **settings: Unpack[_settings.Settings],
) -> io.TextIOWrapper: ...
@overload
def open(
    filename: _Target,
    mode: str,
    level: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **settings: Unpack[_settings.Settings],
) -> LanezipFile | io.TextIOWrapper: ...
def open(
    filename: _Target,
    mode: str = "rb",
    level: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **settings: Unpack[_settings.Settings],
) -> LanezipFile | io.TextIOWrapper:
    """Open a .lnz or .bz2 file in binary or text mode. The settings are those of LanezipFile."""
    if "t" not in mode:
        if (encoding, errors, newline) != (None, None, None):
            raise ValueError("binary mode takes no encoding, errors or newline")
        return LanezipFile(filename, mode, level=level, **settings)
    if mode not in ("rt", "wt", "xt", "at"):
        raise ValueError(f"invalid mode: {mode!r}")
    encoding = io.text_encoding(encoding)
    # Refuses before a file is emptied.
    trial = io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    if mode == "rt":
        reader = LanezipFile(filename, "r", level=level, **settings)
        return io.TextIOWrapper(reader, encoding, errors, newline, write_through=True)
    has_mark = bool(codecs.encode("", trial.encoding))
    continues = mode == "at" and has_mark and _has_text(filename)
    file = WrappedFile(filename, mode[0], level=level, **settings)
    file.earlier_size = int(continues)  # the wrapper only compares it with 0
    # Text that waited in the wrapper would be out of reach at exit.
    writer = TextWriter(file, encoding, errors, newline, write_through=True)
    file.earlier_size = None
    return writer
