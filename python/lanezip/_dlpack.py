"""Borrows a tensor's memory through DLPack, and makes up for what the protocol leaves unsaid.

The structures are those of dlpack.h, version 1.
"""

import contextlib
import ctypes
import math
import sys
from typing import Any

from lanezip._layout import Place, check_strides, hint_for
from lanezip._tensors import is_a

CUDA = (2, 13)  # kDLCUDA and kDLCUDAManaged
HOST = (1, 3)  # kDLCPU and kDLCUDAHost

_READ_ONLY, _COPIED = 1, 2
_KINDS = {0: "i", 1: "u", 2: "f", 5: "c"}  # kDLInt, kDLUInt, kDLFloat and kDLComplex
_BFLOAT = 4
_ORDER = "<" if sys.byteorder == "little" else ">"

# The older capsule has no flags, and writable tensors use it too, so these are known by name.
_IMMUTABLE = (("jax", "Array"), ("tensorflow", "Tensor"), ("pyarrow", "Array"))


class _Tensor(ctypes.Structure):
    _fields_ = (
        ("data", ctypes.c_void_p),
        ("device", ctypes.c_int32 * 2),
        ("ndim", ctypes.c_int32),
        ("code", ctypes.c_uint8),
        ("bits", ctypes.c_uint8),
        ("lanes", ctypes.c_uint16),
        ("shape", ctypes.POINTER(ctypes.c_int64)),
        ("strides", ctypes.POINTER(ctypes.c_int64)),
        ("byte_offset", ctypes.c_uint64),
    )


class _VersionedTensor(ctypes.Structure):
    _fields_ = (
        ("version", ctypes.c_uint32 * 2),
        ("manager", ctypes.c_void_p),
        ("deleter", ctypes.c_void_p),
        ("flags", ctypes.c_uint64),
        ("tensor", _Tensor),
    )


class _Memory(ctypes.Array[ctypes.c_ubyte]):
    """Host memory of any length, to be sliced. A type for each length would be slow to make."""

    _type_ = ctypes.c_ubyte
    _length_ = sys.maxsize
    owner: object


_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def is_on(array: Any, devices: tuple[int, int]) -> bool:
    return hasattr(array, "__dlpack_device__") and array.__dlpack_device__()[0] in devices


def _is_immutable(array: Any) -> bool:
    if any(is_a(array, *name) for name in _IMMUTABLE):
        return True
    # Another protocol may say so. Each raises for a type or a device that it lacks.
    with contextlib.suppress(AttributeError, KeyError, RuntimeError, TypeError):
        return bool(array.__cuda_array_interface__["data"][1])
    with contextlib.suppress(BufferError, TypeError, ValueError), memoryview(array) as view:
        return view.readonly
    return False


def _on_its_device(array: Any) -> Any:
    """PyTorch exports only from the current device, and CuPy would wait for that one's stream."""
    if is_a(array, "torch", "Tensor"):
        return sys.modules["torch"].cuda.device(array.__dlpack_device__()[1])
    return array.device if is_a(array, "cupy", "ndarray") else contextlib.nullcontext()


def _export(array: Any, stream: int | None) -> object:
    # PyTorch negates some views only when they are read, and exports them without a word.
    if is_a(array, "torch", "Tensor") and array.is_neg():
        raise BufferError("the tensor's memory lacks its negation; use .resolve_neg() first")
    with contextlib.nullcontext() if stream is None else _on_its_device(array):
        try:
            return array.__dlpack__(stream=stream, max_version=(1, 0))
        except TypeError:
            return array.__dlpack__(stream=stream)


def _hint_of(tensor: _Tensor) -> str:
    if (tensor.code, tensor.bits) == (_BFLOAT, 16):
        return f"{_ORDER}bfloat16"
    return hint_for(_ORDER, _KINDS.get(tensor.code, "V"), tensor.bits // 8)


def borrow(array: Any, stream: int | None) -> Place:
    """The producer makes `stream` wait for its own work. That is None for host memory."""
    # The capsule keeps its name, so its destructor frees the tensor.
    capsule = _export(array, stream)
    name = _capsule_name(capsule)
    if name == b"dltensor_versioned":
        versioned = _VersionedTensor.from_address(_capsule_pointer(capsule, name))
        if versioned.version[0] != 1:
            raise BufferError(f"DLPack {versioned.version[0]} is not supported")
        writable = not versioned.flags & (_READ_ONLY | _COPIED)
        tensor = versioned.tensor
    else:
        writable = not _is_immutable(array)
        tensor = _Tensor.from_address(_capsule_pointer(capsule, b"dltensor"))
    if tensor.bits * tensor.lanes % 8:
        raise ValueError("the array's elements are not whole bytes; view it as bytes")
    shape = tensor.shape[: tensor.ndim] if tensor.ndim else []
    check_strides(shape, tensor.strides[: tensor.ndim] if tensor.strides else None, 1)
    size = math.prod(shape) * tensor.bits * tensor.lanes // 8
    return Place((tensor.data or 0) + tensor.byte_offset, size, capsule, writable, _hint_of(tensor))


def view_of(place: Place) -> memoryview:
    """The bytes of a place in host memory. The view keeps them there."""
    if place.size == 0:  # its address may be null
        view = memoryview(bytearray())
    else:
        memory = _Memory.from_address(place.address)
        memory.owner = place.owner
        view = memoryview(memory).cast("B")[: place.size]
    return view if place.writable else view.toreadonly()
