"""The Zarr 3 codec with the name `lanezip`."""

import asyncio
import math
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from zarr.abc.buffer import Buffer
from zarr.abc.codec import BytesBytesCodec
from zarr.core.array_spec import ArraySpec

import lanezip
from lanezip import _dtypes

__all__ = ["LanezipCodec"]


@dataclass(frozen=True, kw_only=True)
class LanezipCodec(BytesBytesCodec):
    """Stores each chunk as one `.lnz` frame. The options are those of `lanezip.compress`.

    The array's type and the length of a chunk's rows are passed as `dtype`, and never stored.
    A chunk gets one thread, since Zarr runs many chunks at once.
    """

    is_fixed_size = False

    level: int = 5
    method: str | None = None
    block_size: int | None = None
    parity: int | None = None

    def __post_init__(self) -> None:
        # Refuse bad options now, before they are written into an array's metadata.
        lanezip.compress(b"", threads=1, **asdict(self))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        if data.get("name") != "lanezip":
            raise ValueError(f"expected the codec 'lanezip', not {data.get('name')!r}")
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        chosen = {name: value for name, value in asdict(self).items() if value is not None}
        return {"name": "lanezip", "configuration": chosen}

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        raise NotImplementedError("the compressed size depends on the data")

    def _encode_sync(self, chunk: Buffer, spec: ArraySpec) -> Buffer:
        data = chunk.as_numpy_array()
        dtype = _stored_type(data, spec)
        packed = lanezip.compress(
            data.data,
            self.level,
            method=self.method,
            block_size=self.block_size,
            parity=self.parity,
            dtype=None if dtype is None else _dtypes.for_chunk(dtype, spec.shape, self.method),
            threads=1,
        )
        return spec.prototype.buffer.from_bytes(packed)

    def _decode_sync(self, chunk: Buffer, spec: ArraySpec) -> Buffer:
        original = lanezip.decompress(chunk.as_numpy_array().data, threads=1)
        return spec.prototype.buffer.from_bytes(original)

    async def _encode_single(self, chunk: Buffer, spec: ArraySpec) -> Buffer:
        return await asyncio.to_thread(self._encode_sync, chunk, spec)

    async def _decode_single(self, chunk: Buffer, spec: ArraySpec) -> Buffer:
        return await asyncio.to_thread(self._decode_sync, chunk, spec)


def _stored_type(data: NDArray[Any], spec: ArraySpec) -> np.dtype[Any] | None:
    """The type of the values in a chunk's bytes, or None if they are no longer an array.

    `spec` follows the array's filters, transposition and shards. But it tells neither the byte
    order that the serializer wrote, nor whether a shuffle or a compressor has run since. The
    memory does: the serializer gives a view of an array, and those codecs give new `bytes`.
    """
    dtype: np.dtype[Any] = spec.dtype.to_native_dtype()
    owner: object = data.base
    if dtype.hasobject or data.nbytes != math.prod(spec.shape) * dtype.itemsize:
        return None
    if not isinstance(owner, np.ndarray):
        return dtype.newbyteorder("<") if owner is None else None
    # Zarr writes little-endian unless told otherwise. An owner that is larger than the chunk is
    # the caller's array, which may have been swapped and viewed anew, so it does not count alone.
    big = dtype.newbyteorder(">")
    is_big = owner.dtype == big and (owner.nbytes == data.nbytes or dtype == big)
    return big if is_big else dtype.newbyteorder("<")
