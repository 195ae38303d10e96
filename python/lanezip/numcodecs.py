"""The numcodecs codec with the id `lanezip`, which also serves arrays in Zarr format 2."""

from typing import Any

from numcodecs.abc import Codec
from numcodecs.compat import ensure_contiguous_ndarray, ensure_ndarray_like, ndarray_copy

import lanezip
from lanezip import _dtypes

__all__ = ["Lanezip"]


class Lanezip(Codec):  # type: ignore[misc]  # numcodecs has no type information.
    """Stores each buffer as one `.lnz` frame. The options are those of `lanezip.compress`.

    An array's type and the length of its rows are passed as `dtype`.
    It works on the calling thread, since its callers run many chunks at once.
    """

    codec_id = "lanezip"
    parity: int | None = None

    def __init__(
        self,
        level: int = 5,
        *,
        method: str | None = None,
        block_size: int | None = None,
        parity: int | None = None,
    ) -> None:
        self.level = level
        self.method = method
        self.block_size = block_size
        if parity is not None:  # Metadata that names it would be refused by earlier releases.
            self.parity = parity
        # Refuse bad options now, before they are written into an array's metadata.
        self.encode(b"")

    def encode(self, buf: Any) -> bytes:
        array = ensure_ndarray_like(buf)
        shape = array.shape if array.flags.c_contiguous else array.shape[::-1]
        return lanezip.compress(
            _bytes_of(array),
            self.level,
            method=self.method,
            block_size=self.block_size,
            parity=self.parity,
            dtype=_dtypes.for_chunk(array.dtype, shape, self.method),
            threads=1,
        )

    def decode(self, buf: Any, out: Any = None) -> Any:
        if out is None:
            return lanezip.decompress(_bytes_of(buf), threads=1)
        room = _bytes_of(out)
        original = lanezip.decompress(_bytes_of(buf), limit=room.nbytes, threads=1)
        if len(original) != room.nbytes:
            raise ValueError(f"the chunk holds {len(original)} bytes, but out takes {room.nbytes}")
        ndarray_copy(original, room)
        return out


def _bytes_of(buffer: Any) -> Any:
    """A flat view of the bytes in memory order, for C and Fortran arrays alike."""
    return ensure_contiguous_ndarray(buffer).view("u1")
