"""How a tensor's elements lie in memory, and what its type is as a hint.

A frame holds bytes in the order of memory, and neither shape nor strides. So a tensor with gaps is
refused, and one whose axes are permuted is taken with a warning.
"""

import inspect
import warnings
from collections.abc import Sequence
from typing import NamedTuple

from lanezip._errors import LayoutWarning


class Place(NamedTuple):
    address: int
    size: int
    owner: object  # keeps the bytes where they are
    writable: bool
    hint: str = ""
    stream: int | None = None  # on which work for it may still be pending


def hint_for(order: str, kind: str, size: int) -> str:
    """From the parts of a type as NumPy spells it. It is "" unless `numbers` can code the type."""
    if kind == "c":  # of two float16, which NumPy lacks, only the parts can be named
        return f"{order}c{size}" if size in (8, 16) else hint_for(order, "f", size // 2)
    if kind in "mM":
        kind = "i"
    return f"{order}{kind}{size}" if kind in "iuf" and size in (2, 4, 8) else ""


def check_strides(shape: Sequence[int], strides: Sequence[int] | None, step: int) -> None:
    """`step` is the size of an element, in the unit of the strides."""
    if strides is None or 0 in shape:
        return
    axes = [axis for axis in zip(strides, shape, strict=True) if axis[1] != 1]
    innermost_first = sorted(axes)
    for stride, length in innermost_first:
        if stride != step:
            raise ValueError(
                "the array is not contiguous; use .contiguous() or ascontiguousarray() first"
            )
        step *= length
    if innermost_first != axes[::-1]:
        warn_of_permuted_axes()


def warn_of_permuted_axes() -> None:
    """Blames the first caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("lanezip."):
        frame, level = frame.f_back, level + 1
    warnings.warn(
        "the array is transposed or channels-last, and its bytes are taken in the order of memory, "
        "so the values come back permuted unless both arrays have the same strides; use "
        ".contiguous() or ascontiguousarray() on both, or ignore lanezip.LayoutWarning if they do",
        LayoutWarning,
        stacklevel=level,
    )
