"""The unbuffered streams under LanezipFile. All I/O happens here, on the caller's thread."""

from __future__ import annotations

import contextlib
import errno
import functools
import io
import select
import threading
import types
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from lanezip import _core
from lanezip._buffers import retire
from lanezip._errors import DamagedError, TruncatedError, UnsupportedError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

# Anything with read() or write(). The rest of a file's methods are used if it has them.
File: TypeAlias = Any

BUFFER_SIZE = 128 * 1024
_READ_SIZE = 256 * 1024
_PATIENCE_MILLISECONDS = 10  # after which a silent pipe counts as stalled


@dataclass(frozen=True, slots=True)
class Block:
    """Where a block lies in the original, and in the compressed data."""

    offset: int
    size: int
    compressed_offset: int
    compressed_size: int


class Raw(io.RawIOBase):
    def __init__(self, file: File, owned: bool) -> None:
        self._file = file
        self._owned = owned

    def fileno(self) -> int:
        if not hasattr(self._file, "fileno"):
            raise io.UnsupportedOperation("the file object has no descriptor")
        return int(self._file.fileno())

    @property
    def name(self) -> object:
        return self._file.name

    def _release(self) -> None:
        """Close the file if it is ours, and keep only its name.

        A file object that has no other owner is then finished by its finaliser, as under gzip.
        """
        file = self._file
        self._file = types.SimpleNamespace(**({"name": file.name} if hasattr(file, "name") else {}))
        if self._owned:
            file.close()

    def abandon(self) -> None:
        """Close without a write or a lock, as a forked child must."""
        io.RawIOBase.close(self)
        if self._owned:
            self._file.close()


class RawWriter(Raw):
    def __init__(self, file: File, owned: bool, encoder: _core.Encoder) -> None:
        super().__init__(file, owned)
        self.encoder = encoder
        if isinstance(file, io.RawIOBase):
            encoder.expect_partial_writes()
        # Not a Python method: KeyboardInterrupt on its way out would have the bytes sent twice.
        vars(self)["write"] = functools.partial(encoder.write_some, self._file.write)

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self.encoder.position()

    def flush_file(self) -> None:
        self.encoder.catch_up(self._file.write)
        if hasattr(self._file, "flush"):
            self._file.flush()

    def end_block(self) -> None:
        self.encoder.end_block(self._file.write)
        self.flush_file()

    def end_frame(self) -> None:
        self.encoder.end_frame(self._file.write)
        self.flush_file()

    def close(self) -> None:
        if self.closed:
            return
        with contextlib.ExitStack() as cleanup:
            cleanup.callback(super().close)
            cleanup.callback(self._release)
            cleanup.callback(vars(self).pop, "write")  # it refers to the file too
            cleanup.callback(self.encoder.close)
            self.end_frame()


class RawReader(Raw):
    """Decodes from the front until the first seek, and from then on through the index, if any."""

    def __init__(self, file: File, owned: bool, resources: _core.Resources) -> None:
        super().__init__(file, owned)
        self._resources = resources
        self._lock = threading.RLock()
        self._position = 0
        self.wanted_end = 0  # of the latest read above the buffer that gave a size

        self._stream: _core.Decoder | None = _core.Decoder(resources)  # None after a failure
        self._fed = 0
        self._finished = False
        self.may_be_empty = False  # whether a file of 0 bytes is an empty original, and not a cut

        self._index: _core.Decoder | None = None
        self.index_file = file  # the same bytes, for a caller that can cache the index
        self._may_have_index = True
        self._complete = False  # whether the index reaches the end of the original
        self._indexed_file_size = 0
        self._size = 0  # of the blocks in the index
        self._blocks: tuple[Block, ...] | None = None
        self._ranges: int | None = None  # read since the last seek; None while the stream serves

        self._seekable = hasattr(file, "seekable") and bool(file.seekable())
        self._start: int = file.tell() if self._seekable else 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._seekable

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        with self._lock:
            position = self._position
            try:
                size = (
                    self._read_stream(buffer) if self._ranges is None else self._read_range(buffer)
                )
                self._position += size
            except BaseException:
                # Bytes may have been dropped on the way, so the next read starts afresh.
                retire(self._stream)
                self._stream = None
                self._position = position
                if self._ranges is not None:
                    self._ranges = 0
                    if retire(self._index):
                        self._index = None
                    elif self._index is not None:
                        self._index.cancel()
                raise
            return size

    def readall(self) -> bytes:
        output = io.BytesIO()
        with memoryview(bytearray(8 * BUFFER_SIZE)) as buffer:
            while size := self.readinto(buffer):
                output.write(buffer[:size])
        return output.getvalue()

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence not in (io.SEEK_SET, io.SEEK_CUR, io.SEEK_END):
            raise ValueError(f"whence must be 0, 1 or 2, not {whence}")
        with self._lock:
            self.wanted_end = 0
            if whence == io.SEEK_CUR:
                offset += self._position
            if self._may_have_index:
                try:
                    self._load_index(partial=True)
                except (DamagedError, TruncatedError, UnsupportedError):
                    self._may_have_index = False
                    self._leave_index()
            if not self._complete and (whence == io.SEEK_END or offset > self._size):
                self._leave_index()
            if self._index is None:
                self._seek_stream(offset, from_end=whence == io.SEEK_END)
                return self._position
            size = self._size
            target = max(0, min(offset + size if whence == io.SEEK_END else offset, size))
            if self._ranges is None or target != self._position:
                self._stream = None
                self._ranges = 0
                self._index.cancel()
                self._position = target
            return target

    def blocks(self) -> tuple[Block, ...]:
        with self._lock:
            index = self._load_index()
            if self._blocks is None:
                self._blocks = tuple(Block(*fields) for fields in index.blocks())
            return self._blocks

    def size(self) -> int:
        with self._lock:
            if self.may_be_empty and self._seekable and not self._stored_size():
                return 0
            self._load_index()
            return self._size

    def close(self) -> None:
        if self.closed:
            return
        super().close()
        retire(self._stream)
        retire(self._index)
        self._stream = self._index = self.index_file = None
        self._release()

    # ---- From the front ----

    def _read_stream(self, buffer: WriteableBuffer) -> int:
        if self._stream is None:
            self._seek_stream(self._position)
        assert self._stream is not None
        flushed = False
        while not (size := self._stream.read_into(buffer)) and not self._finished:
            if not flushed and self._stalled():
                self._stream.write(b"", flush=True)
                flushed = True
            elif piece := self._next_piece():
                self._stream.write(piece, flush=False)
                flushed = False
            elif self.may_be_empty and not self._fed:
                break
            else:
                self._stream.finish()
                self._finished = True
        return size

    def _stalled(self) -> bool:
        if self._seekable:
            return False
        try:
            poller = select.poll()
            poller.register(self._file, select.POLLIN)
        except (AttributeError, OSError, TypeError, ValueError):
            return False  # it has no descriptor to ask
        return not poller.poll(_PATIENCE_MILLISECONDS)

    def _next_piece(self) -> bytes:
        if self._seekable:
            piece = self._read_at(self._file, self._fed, _READ_SIZE)
        else:
            try:
                piece = self._file.read1(_READ_SIZE)  # takes what a pipe has, and does not wait
            except (AttributeError, io.UnsupportedOperation):
                piece = self._file.read(_READ_SIZE)
        if piece is None:
            raise OSError(errno.EINVAL, "the file object must be in blocking mode")
        self._fed += len(piece)
        return piece

    def _seek_stream(self, target: int, *, from_end: bool = False) -> None:
        if not self._seekable:
            raise OSError("an earlier read failed, and the file object cannot go back")
        scratch = memoryview(bytearray(BUFFER_SIZE))
        before = self._position
        try:
            if from_end:
                while self.readinto(scratch):
                    pass
                target += self._position
            if self._stream is None or target < self._position:
                self._fed = self._position = 0
                self._finished = False
                self._stream = _core.Decoder(self._resources)
            while self._position < target and self.readinto(scratch[: target - self._position]):
                pass
        except BaseException:
            self._stream = None
            self._position = before
            raise

    # ---- Through the index ----

    def _read_range(self, buffer: WriteableBuffer) -> int:
        size = self._serve(self._index or self._load_index(partial=True), buffer, self._file)
        if size or (self._complete and self._position == self._size):
            return size
        if self._position < self._size:
            return self._start_range(buffer)
        try:
            self._load_index(partial=True)  # an unfinished file may have grown
            return self._start_range(buffer)  # if not, this raises what cut it short
        except DamagedError:
            self._leave_index()
            return self._read_stream(buffer)

    def _start_range(self, buffer: WriteableBuffer) -> int:
        assert self._index is not None
        assert self._ranges is not None
        # A small read may straddle two blocks. Only a reader that goes on beyond them gets blocks
        # ahead, four times as many with each range, which lets the workers run in parallel.
        ahead = 0 if self._ranges < 2 else 4 ** min(self._ranges - 1, 15)
        wanted = min(self.wanted_end, self._size) - self._position
        self._index.read_range(self._position, max(wanted, 1), ahead)
        self._ranges += 1
        return self._serve(self._index, buffer, self._file)

    def _serve(self, index: _core.Decoder, buffer: WriteableBuffer, file: File) -> int:
        while not (size := index.read_into(buffer)) and (request := index.request()):
            index.supply(self._read_at(file, *request))
        return size

    def _load_index(self, *, partial: bool = False) -> _core.Decoder:
        """With `partial`, the intact blocks of a cut or unfinished file will do."""
        if not self._seekable:
            raise io.UnsupportedOperation("the file object is not seekable")
        if self._index is not None and self._complete:
            return self._index
        file_size = self._stored_size()
        if self.may_be_empty and not file_size:
            raise UnsupportedError("a file of 0 bytes has no index")
        if self._index is not None and partial and file_size == self._indexed_file_size:
            return self._index
        index = _core.Decoder(self._resources)
        complete = True
        try:
            index.load_index(file_size)
            self._serve(index, bytearray(), self.index_file)
        except TruncatedError:
            if not partial:
                raise
            complete = False
            index.load_partial(file_size)
            self._serve(index, bytearray(), self.index_file)
        self._size, self._complete, self._indexed_file_size = (
            index.indexed_size(),
            complete,
            file_size,
        )
        self._index = index
        return index

    def _stored_size(self) -> int:
        self.index_file.seek(0, io.SEEK_END)
        return max(int(self.index_file.tell()) - self._start, 0)

    def _leave_index(self) -> None:
        """For what lies beyond a partial index. From the front, parity may yet repair it."""
        self._index = None
        if self._ranges is not None:
            self._ranges = self._stream = None

    def _read_at(self, file: File, offset: int, size: int) -> bytes:
        file.seek(self._start + offset)
        piece: bytes = file.read(size)
        return piece
