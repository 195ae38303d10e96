"""The Zarr 3 codec with the name `lanezip`."""

import asyncio
from dataclasses import asdict, dataclass
from typing import Any, Self

from zarr.abc.buffer import Buffer
from zarr.abc.codec import BytesBytesCodec
from zarr.core.array_spec import ArraySpec

import lanezip

__all__ = ["LanezipCodec"]


@dataclass(frozen=True, kw_only=True)
class LanezipCodec(BytesBytesCodec):
    """Stores each chunk as one `.lnz` frame. The options are those of `lanezip.compress`.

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

    async def _encode_single(self, chunk: Buffer, spec: ArraySpec) -> Buffer:
        packed = await asyncio.to_thread(
            lanezip.compress, chunk.as_numpy_array().data, threads=1, **asdict(self)
        )
        return spec.prototype.buffer.from_bytes(packed)

    async def _decode_single(self, chunk: Buffer, spec: ArraySpec) -> Buffer:
        original = await asyncio.to_thread(
            lanezip.decompress, chunk.as_numpy_array().data, threads=1
        )
        return spec.prototype.buffer.from_bytes(original)
