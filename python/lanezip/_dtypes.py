"""From NumPy's types to the text of a type hint, which the engine parses.

NumPy is never imported here: whoever has one of its types has imported it.
"""

import sys
from collections.abc import Sequence
from typing import Protocol

# Opaque bytes. They are no hint, but unlike "" are refused wherever a hint is.
_OPAQUE = "V0"
# What `dtype.isbuiltin` is for a type of another package. Its kind and size may mean anything.
_USER_DEFINED = 2


class DType(Protocol):
    """Stands for `numpy.dtype` in annotations."""

    @property
    def kind(self) -> str: ...
    @property
    def itemsize(self) -> int: ...


def is_numpy_type(value: object) -> bool:
    """Whether it is a `numpy.dtype`, or a scalar type such as `numpy.float32`."""
    numpy = sys.modules.get("numpy")
    if numpy is None:
        return False
    if isinstance(value, type):
        return issubclass(value, numpy.generic)
    return isinstance(value, numpy.dtype)


def spell(numpy_type: object) -> str:
    """The hint for a value that passes is_numpy_type(), such as "<f4" or "(512,)<f4"."""
    dtype = sys.modules["numpy"].dtype(numpy_type)
    row = ""
    while dtype.subdtype is not None:
        dtype, shape = dtype.subdtype
        row = f"({shape[-1]},)"
    if dtype.type.__name__ == "bfloat16":
        return f"{row}{dtype.str[0]}bfloat16"
    if dtype.kind not in "iufcmM" or dtype.isbuiltin == _USER_DEFINED or dtype.itemsize == 1:
        return _OPAQUE
    return f"{row}{dtype.str}"


def for_chunk(dtype: DType, shape: Sequence[int], method: str | None) -> str | None:
    """The hint that a codec passes unasked for a chunk in C order, if its method takes one."""
    if method and method != "numbers":
        return None
    hint = spell(dtype)
    if hint == _OPAQUE:
        return None
    # A dimension of 1 does not affect where values lie, and a lone row has no row above it.
    lengths = [length for length in shape if length > 1]
    return f"({lengths[-1]},){hint}" if len(lengths) > 1 else hint
