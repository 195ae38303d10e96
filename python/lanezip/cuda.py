"""Compresses arrays that live on a GPU, and decodes into them.

An array is any object with DLPack or `__cuda_array_interface__`, such as those of PyTorch, CuPy and
JAX, or a buffer in host memory. Its bytes are taken in the order in which they lie. The type of a
tensor is its `dtype` hint, unless the options give one or take none.

The functions keep a context for each device, until it has been idle for 5 seconds or release().
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Unpack

from lanezip import _core, _kept_contexts, _settings
from lanezip._device_arrays import device_of, place_of, stream_for
from lanezip._kept_contexts import release
from lanezip._layout import Place
from lanezip._settings import LnzOptions
from lanezip._tensors import by_hint

__all__ = ["Context", "compress", "compress_into", "decompress_into", "release"]


class _Call:
    """One call on one stream. It borrows the memory of each array once."""

    def __init__(self, engine: _core.DeviceContext, stream: int) -> None:
        self._engine = engine
        self._stream = stream
        self._waited_for = {stream}

    def _place(self, array: object, *, writable: bool = False) -> Place:
        place = place_of(array, self._stream, writable=writable)
        if place.stream is not None and place.stream not in self._waited_for:
            self._engine.code([], None, place.stream)  # a call waits for its stream
            self._waited_for.add(place.stream)
        return place

    def _places(self, pairs: list[tuple[object, object]]) -> list[tuple[Place, Place]]:
        return [(self._place(a), self._place(b, writable=True)) for a, b in pairs]

    def _code(self, places: list[tuple[Place, Place]], options: _core.Options | None) -> list[int]:
        items = [(a.address, a.size, b.address, b.size) for a, b in places]
        return self._engine.code(items, options, self._stream)

    def compress(self, arrays: list[object], level: int, options: LnzOptions) -> list[bytes]:
        def code(group: list[Place], hinted: LnzOptions) -> list[bytes]:
            inputs = [(place.address, place.size) for place in group]
            return self._engine.compress(inputs, _settings.options(level, **hinted), self._stream)

        places = [self._place(array) for array in arrays]
        return by_hint(places, [place.hint for place in places], options, code)

    def compress_into(
        self, pairs: list[tuple[object, object]], level: int, options: LnzOptions
    ) -> list[int]:
        def code(group: list[tuple[Place, Place]], hinted: LnzOptions) -> list[int]:
            return self._code(group, _settings.options(level, **hinted))

        places = self._places(pairs)
        return by_hint(places, [source.hint for source, _ in places], options, code)

    def decompress_into(self, pairs: list[tuple[object, object]]) -> list[int]:
        return self._code(self._places(pairs), None)


class Context:
    """Keeps a card's memory pools from call to call, until it is closed or collected.

    Each call runs on `stream`, a CUDA stream as an integer, and returns when it is done. By default
    that is the stream that the arrays name, or else CUDA's default stream. With `check`, what the
    card compresses is decoded again before it is returned.
    """

    def __init__(self, device: int = 0, *, check: bool = True) -> None:
        self._engine: _core.DeviceContext | None = _core.DeviceContext(device, check)

    def __enter__(self) -> "Context":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._engine = None

    @_settings.expand_keywords(LnzOptions)
    def compress_batch(
        self,
        arrays: Iterable[object],
        level: int = 1,
        *,
        stream: int | None = None,
        **options: Unpack[LnzOptions],
    ) -> list[bytes]:
        """Return what `lanezip.compress` would for each array. Levels 1 to 3 run on the card."""
        arrays = list(arrays)
        return self._call(arrays, stream).compress(arrays, level, options)

    @_settings.expand_keywords(LnzOptions)
    def compress_batch_into(
        self,
        pairs: Iterable[tuple[object, object]],
        level: int = 1,
        *,
        stream: int | None = None,
        **options: Unpack[LnzOptions],
    ) -> list[int]:
        """Compress the first of each pair into the second, and return the sizes."""
        pairs = [(a, b) for a, b in pairs]
        call = self._call([array for pair in pairs for array in pair], stream)
        return call.compress_into(pairs, level, options)

    def decompress_batch_into(
        self, pairs: Iterable[tuple[object, object]], *, stream: int | None = None
    ) -> list[int]:
        """Decompress the first of each pair into the second, and return the sizes."""
        pairs = [(a, b) for a, b in pairs]
        call = self._call([array for pair in pairs for array in pair], stream)
        return call.decompress_into(pairs)

    def _call(self, arrays: list[object], stream: int | None) -> _Call:
        if (engine := self._engine) is None:
            raise ValueError("the context is closed")
        return _Call(engine, stream_for(arrays, stream))


@contextmanager
def _one_call(arrays: list[object], stream: int | None) -> Iterator[_Call]:
    stream = stream_for(arrays, stream)
    with _kept_contexts.borrowed(max(0, *map(device_of, arrays)), stream) as engine:
        yield _Call(engine, stream)


@_settings.expand_keywords(LnzOptions)
def compress(
    array: object, level: int = 1, *, stream: int | None = None, **options: Unpack[LnzOptions]
) -> bytes:
    """Return a .lnz frame of the array."""
    with _one_call([array], stream) as call:
        return call.compress([array], level, options)[0]


@_settings.expand_keywords(LnzOptions)
def compress_into(
    array: object,
    output: object,
    level: int = 1,
    *,
    stream: int | None = None,
    **options: Unpack[LnzOptions],
) -> int:
    """Write a .lnz frame of the array to the start of `output`, and return its size."""
    with _one_call([array, output], stream) as call:
        return call.compress_into([(array, output)], level, options)[0]


def decompress_into(data: object, output: object, *, stream: int | None = None) -> int:
    """Write the original of `data` to the start of `output`, and return its size."""
    with _one_call([data, output], stream) as call:
        return call.decompress_into([(data, output)])[0]
