"""Compression in memory, at once or in pieces."""

from __future__ import annotations

import contextlib
import os
import re
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pickle import PickleBuffer
from typing import TYPE_CHECKING, Any, Unpack

from lanezip import _core, _errors, _settings
from lanezip._tensors import Tensor, as_buffer, buffer_and_hint, by_hint, is_tensor, with_hint

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

# The decoder looks 256 KiB ahead for parity that repairs a bad start. Parity is binary, so
# LanezipDecompressor gives up sooner on input that is all text.
_LONGEST_TEXT = 96 << 10
_BINARY = re.compile(rb"[\0-\x08]")


@dataclass(frozen=True, slots=True)
class Backend:
    name: str
    usable: bool
    note: str
    """What it is, or why it is unusable."""


def backends() -> list[Backend]:
    """Every back end of this build."""
    return [Backend(*entry) for entry in _core.backends()]


@_settings.list_keywords(_settings.Settings)
def compress(
    data: ReadableBuffer | Tensor, level: int | None = None, **settings: Unpack[_settings.Settings]
) -> bytes:
    """Compress a contiguous buffer or tensor to a .lnz frame, or with format="bz2" a .bz2 stream.

    The type of a tensor, but not of a NumPy array, is its `dtype` hint.
    """
    buffer: Any = data
    if hasattr(data, "__dlpack__"):
        buffer, hint = buffer_and_hint(data)
        settings = with_hint(settings, hint)
    try:
        converted = _settings.cached_for_compression(level, **settings)
    except TypeError:
        converted = None
    options, resources = converted or _settings.for_compression(level, **settings)
    return _core.compress(buffer, options, resources)


def decompress(
    data: ReadableBuffer | Tensor,
    *,
    limit: int | None = None,
    backend: str | None = None,
    threads: int | None = None,
    memory: int | None = None,
) -> bytes:
    """Restore all the frames of .lnz or .bz2 data. More than `limit` bytes is OutputLimitError."""
    buffer: Any = as_buffer(data) if hasattr(data, "__dlpack__") else data
    try:
        converted = _settings.cached_for_decompression(limit, backend, threads, memory)
    except TypeError:
        converted = None
    most, resources = converted or _settings.for_decompression(limit, backend, threads, memory)
    return _core.decompress(buffer, most, resources)


def decompress_into(
    data: ReadableBuffer | Tensor,
    buffer: WriteableBuffer | Tensor,
    *,
    backend: str | None = None,
    threads: int | None = None,
    memory: int | None = None,
) -> int:
    """Restore to the start of a contiguous buffer or tensor, and return the number of bytes.

    If they do not fit, that is OutputLimitError.
    """
    resources = _settings.resources(backend, threads, memory)
    return _core.decompress_into(as_buffer(data), as_buffer(buffer), resources)


def original_size(data: ReadableBuffer | Tensor) -> int:
    """The size that .lnz data restores to, from its index. No block is decoded or checked."""
    return _core.original_size(as_buffer(data))


@_settings.expand_keywords(_settings.Settings)
def compress_batch(
    items: Iterable[ReadableBuffer | Tensor],
    level: int | None = None,
    **settings: Unpack[_settings.Settings],
) -> list[bytes]:
    """What compress() gives for each item. The items share the threads and devices."""

    def code(group: Iterable[ReadableBuffer], hinted: _settings.Settings) -> list[bytes]:
        options, resources = _settings.for_compression(level, **hinted)
        return _core.compress_batch(tuple(group), options, resources)

    given: tuple[Any, ...] = tuple(items)
    if not any(map(is_tensor, given)):
        return code(given, settings)
    buffers, hints = zip(*map(buffer_and_hint, given), strict=True)
    return by_hint(buffers, hints, settings, code)


def decompress_batch(
    items: Iterable[ReadableBuffer | Tensor],
    *,
    limit: int | None = None,
    backend: str | None = None,
    threads: int | None = None,
    memory: int | None = None,
) -> list[bytes]:
    """What decompress() gives for each item. An error has the number of its `item`."""
    resources = _settings.resources(backend, threads, memory)
    return _core.decompress_batch(tuple(map(as_buffer, items)), _settings.limit(limit), resources)


def flat(data: ReadableBuffer | Tensor) -> bytes | memoryview:
    """The bytes of a contiguous buffer or tensor of any shape and type, in memory order."""
    if isinstance(data, bytes):
        return data
    try:
        return PickleBuffer(as_buffer(data)).raw()
    except ValueError:
        # A memoryview asks for the format of the items, and NumPy has none for dates and durations.
        numpy = sys.modules.get("numpy")
        if numpy is None or not isinstance(data, numpy.ndarray) or not data.flags.forc:
            raise
        return memoryview(numpy.asarray(data).ravel("K").view("u1"))


def retire(decoder: _core.Decoder | None) -> bool:
    """While Ctrl-C unwinds, closes a decoder in the background, and returns True.

    To cancel or drop one waits for the blocks that it has begun, which may take seconds.
    """
    if decoder is not None and isinstance(sys.exception(), KeyboardInterrupt | SystemExit):
        with contextlib.suppress(RuntimeError):  # no thread can be had, so the caller waits
            threading.Thread(target=decoder.close, daemon=True).start()
            return True
    return False


class LanezipCompressor:
    """Compresses one frame from pieces, to the same bytes as compress() of a buffer."""

    @_settings.expand_keywords(_settings.Settings)
    def __init__(self, level: int | None = None, **settings: Unpack[_settings.Settings]) -> None:
        options = _settings.options(level, **settings)
        self._encoder = _core.Encoder(options, _settings.resources_in(settings))

    def compress(self, data: ReadableBuffer | Tensor, /) -> bytes:
        """Take a piece, and return the output that is ready, which may be none."""
        output: list[bytes] = []
        self._encoder.write_all(output.append, as_buffer(data))
        return b"".join(output)

    def end_block(self) -> bytes:
        """End the block here, and return the output that makes all the input so far readable.

        Unlike flush(), it leaves the frame open for more.
        """
        return self._end(self._encoder.end_block)

    def flush(self) -> bytes:
        """End the frame and return the rest of it. The object then takes no more calls."""
        output = self._end(self._encoder.end_frame)
        self._encoder.close()
        return output

    def _end(self, end: Callable[[Callable[[bytes], object]], None]) -> bytes:
        output: list[bytes] = []
        try:
            end(output.append)
        except BaseException:
            self._encoder.close()  # what followed the lost output would look whole
            raise
        return b"".join(output)


class LanezipDecompressor:
    """Restores one .lnz frame or one .bz2 stream from pieces."""

    def __init__(
        self, *, backend: str | None = None, threads: int | None = None, memory: int | None = None
    ) -> None:
        self._resources = _settings.resources(backend, threads, memory)
        self._decoder: _core.Decoder | None = _core.Decoder(self._resources, first_frame=True)
        self._is_text = True  # all the input so far
        self._lock = threading.Lock()
        self._process = os.getpid()
        self._pieces: deque[bytes | memoryview] = deque()  # the decoder is at work on the first
        self._offset = 0  # of that piece in the input
        self._eof = False
        self._unused_data = b""

    @property
    def eof(self) -> bool:
        """Whether the frame has ended, and all of its output has been returned."""
        return self._eof

    @property
    def needs_input(self) -> bool:
        """False if decompress(b"") has more to return, or the frame has ended."""
        return not self._pieces and not self._eof

    @property
    def unused_data(self) -> bytes:
        """The input after the end of the frame."""
        return self._unused_data

    def decompress(self, data: ReadableBuffer, max_length: int = -1) -> bytes:
        """Take a piece, and return the output of every block that has now arrived whole.

        Output beyond a `max_length` of 0 or more is left for later calls.
        """
        if os.getpid() != self._process:
            raise _errors.inherited()
        limit = _settings.limit(None if max_length < 0 else max_length)
        # A piece that outlasts this call must not change under us.
        piece = flat(data) if max_length < 0 else bytes(flat(data))
        with self._lock:
            if self._eof:
                raise EOFError("the frame has already ended")
            decoder, self._decoder = self._decoder, None
            if decoder is None:
                raise ValueError("an earlier call failed")
            if piece:
                self._pieces.append(piece)
                if len(self._pieces) == 1:
                    decoder.write(piece, flush=True)
            try:
                output = self._read(decoder, limit)
                self._is_text = self._is_text and not _BINARY.search(piece)
                if self._is_text and self.needs_input and self._offset > _LONGEST_TEXT:
                    output += self._finish(decoder)
            except BaseException:
                retire(decoder)
                raise
            if not self._eof:
                self._decoder = decoder
            return output

    def finish(self) -> bytes:
        """Say that the input has ended, and return any output that is left.

        Unless the frame is whole, this raises what decompress() of the same input would.
        """
        output = b"" if self._eof else self.decompress(b"")
        with self._lock:
            decoder, self._decoder = self._decoder, None
            return output if decoder is None else output + self._finish(decoder)

    def _finish(self, decoder: _core.Decoder) -> bytes:
        decoder.finish()
        output, _ = decoder.read(_settings.limit(None))
        self._eof = True
        return output

    def _read(self, decoder: _core.Decoder, limit: int) -> bytes:
        outputs = []
        while self._pieces:
            output, more = decoder.read(limit)
            outputs.append(output)
            limit -= len(output)
            if more:
                break
            if (frame_size := decoder.frame_size()) is not None:
                self._pieces[0] = self._pieces[0][frame_size - self._offset :]
                self._unused_data = b"".join(self._pieces)
                self._pieces.clear()
                self._eof = True
                break
            self._offset += len(self._pieces.popleft())
            if self._pieces:
                decoder.write(self._pieces[0], flush=True)
        return b"".join(outputs)
