"""Where an array's bytes are, by DLPack, the CUDA Array Interface or the buffer protocol.

The keys are those of the CUDA Array Interface, version 3.
"""

import math
import operator
import re
from typing import Any

from lanezip import _core, _dlpack
from lanezip._buffers import flat
from lanezip._layout import Place, check_strides, hint_for, warn_of_permuted_axes
from lanezip._tensors import buffer_and_hint, is_a, is_tensor

# Both protocols number CUDA's two default streams so, since 0 would be ambiguous.
LEGACY_STREAM, _PER_THREAD_STREAM = 1, 2


class ReadOnlyError(ValueError, BufferError):
    """Callers know it as the first for a tensor, and as the second for a buffer."""


def _offers_dlpack(array: object) -> bool:
    return is_tensor(array) and _dlpack.is_on(array, _dlpack.CUDA)


def _from_interface(array: object, interface: dict[str, Any]) -> Place:
    address, read_only = interface["data"]
    if interface.get("mask") is not None:
        raise ValueError("a masked array is not supported")
    if interface.get("stream") == 0:
        raise ValueError("the array names stream 0, which the CUDA Array Interface forbids")
    parts = re.match(r"(.)(.)(\d+)", interface["typestr"])
    if parts is None:
        raise ValueError(f"the type {interface['typestr']!r} has no size")
    item_size = int(parts[3]) * (4 if parts[2] == "U" else 1)
    check_strides(interface["shape"], interface.get("strides"), item_size)
    size = math.prod(interface["shape"]) * item_size
    hint = hint_for(parts[1], parts[2], item_size)
    return Place(address or 0, size, array, not read_only, hint, interface.get("stream"))


def _from_host(array: Any) -> Place:
    buffer, hint = buffer_and_hint(array)
    try:
        view = memoryview(flat(buffer))
    except TypeError:
        raise TypeError(f"{type(array).__name__} is no array or buffer") from None
    # NumPy gives no memoryview of some types, such as dates and bfloat16.
    is_numpy = is_a(buffer, "numpy", "ndarray")
    if not (buffer.flags if is_numpy else memoryview(buffer)).c_contiguous:
        warn_of_permuted_axes()
    return Place(_core.address_of(view), view.nbytes, view, not view.readonly, hint)


def place_of(array: Any, stream: int, *, writable: bool = False) -> Place:
    """DLPack comes first: PyTorch tells of its stream, and of bfloat16, only through that."""
    if _offers_dlpack(array):
        place = _dlpack.borrow(array, stream)
    elif (interface := getattr(array, "__cuda_array_interface__", None)) is not None:
        place = _from_interface(array, interface)
    else:
        place = _from_host(array)
    if writable and not place.writable:
        raise ReadOnlyError("the output array is read-only")
    return place


def _own_stream(array: object) -> int | None:
    """The stream that an array names, if only the CUDA Array Interface can tell of it."""
    if _offers_dlpack(array):
        return None
    stream: int | None = getattr(array, "__cuda_array_interface__", {}).get("stream")
    return stream


def stream_for(arrays: list[object], stream: int | None) -> int:
    if stream is None:
        stream = next(filter(None, map(_own_stream, arrays)), 0)
    stream = operator.index(stream)
    if stream < 0:
        raise ValueError(f"stream must be at least 0, not {stream}")
    # PyTorch refuses the thread's default stream. Work on the legacy one runs after that one's.
    if stream == _PER_THREAD_STREAM and any(is_a(array, "torch", "Tensor") for array in arrays):
        return LEGACY_STREAM
    return stream or LEGACY_STREAM


def device_of(array: Any) -> int:
    """-1 for host memory."""
    if _offers_dlpack(array):
        return int(array.__dlpack_device__()[1])
    interface = getattr(array, "__cuda_array_interface__", None)
    return -1 if interface is None else _core.device_of(interface["data"][0] or 0)
