"""Tensors in host memory as buffers, and a tensor's type as its hint.

A tensor is any object with DLPack but a NumPy array, which is a buffer and so gives the bytes that
the tool would. No library is imported here: whoever has one of its tensors has imported it.
"""

import re
import sys
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

from lanezip._settings import LnzOptions

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_Options = TypeVar("_Options", bound=LnzOptions)


class Tensor(Protocol):
    def __dlpack_device__(self) -> tuple[int, int]: ...


def is_a(value: object, module: str, name: str) -> bool:
    kind = getattr(sys.modules.get(module), name, None)
    return isinstance(kind, type) and isinstance(value, kind)


def is_tensor(value: object) -> bool:
    return hasattr(value, "__dlpack__") and not is_a(value, "numpy", "ndarray")


def buffer_and_hint(data: Any) -> tuple[Any, str]:
    """The bytes and the hint of a tensor in host memory. What is no tensor passes, with no hint."""
    if not is_tensor(data):
        return data, ""
    from lanezip import _dlpack  # it loads ctypes, which nothing else on the host needs

    try:
        if not _dlpack.is_on(data, _dlpack.HOST):
            raise TypeError("the tensor is not in host memory; if it is CUDA's, use lanezip.cuda")
        place = _dlpack.borrow(data, None)
    except (BufferError, RuntimeError, TypeError) as refusal:
        try:
            return memoryview(data), ""  # it may be a buffer as well
        except (BufferError, TypeError):
            raise refusal from None
    return _dlpack.view_of(place), place.hint


def as_buffer(data: Any) -> Any:
    return buffer_and_hint(data)[0] if hasattr(data, "__dlpack__") else data


def with_hint(options: _Options, hint: str) -> _Options:
    """The caller's own `dtype` wins, and a method or a format that refuses hints gets none."""
    takes_hint = options.get("method") in (None, "", "numbers") and options.get("format") != "bz2"
    if not hint or not takes_hint or options.get("dtype") not in (None, ""):
        return options
    hinted = options.copy()
    hinted["dtype"] = hint
    return hinted


def by_hint(
    items: Sequence[_Item],
    hints: Sequence[str],
    options: _Options,
    code: Callable[[list[_Item], _Options], list[_Result]],
) -> list[_Result]:
    """A batch of the engine has one hint, so this codes one for each, and restores the order."""
    groups: dict[str, list[int]] = {}
    for number, hint in enumerate(hints):
        groups.setdefault("" if with_hint(options, hint) is options else hint, []).append(number)
    results: dict[int, _Result] = {}
    for hint, numbers in (groups or {"": []}).items():  # an empty batch still checks its options
        try:
            coded = code([items[number] for number in numbers], with_hint(options, hint))
        except Exception as error:
            _renumber(error, numbers)
            raise
        results.update(zip(numbers, coded, strict=True))
    return [results[number] for number in range(len(items))]


def _renumber(error: Exception, numbers: list[int]) -> None:
    """Makes an error name its item by its place in the caller's batch."""
    if found := re.fullmatch(r"item (\d+)(: .*)", str(error), re.DOTALL):
        number = vars(error)["item"] = numbers[int(found[1])]
        error.args = (f"item {number}{found[2]}",)
