"""From keyword arguments to the engine's settings, in which 0 and "" mean the default."""

import numbers
import operator

from lanezip import _core

_LARGEST_INT = 2**31 - 1
_LARGEST_SIZE = 2**63 - 1


def _number(name: str, value: int | None, largest: int, *, smallest: int = 1) -> int:
    if value is None:
        return 0
    if operator.index(value) < smallest:
        raise ValueError(f"{name} must be at least {smallest}, not {value}")
    return min(operator.index(value), largest)


def _name(name: str, value: object) -> str:
    if value is not None and not isinstance(value, str):
        raise TypeError(f"{name} must be a str, not {type(value).__name__}")
    return value or ""


def _ratio(name: str, value: float | None) -> float:
    if value is not None and not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    return float(value or 0)


def options(
    level: int | None = None,
    compresslevel: int | None = None,
    format: str | None = None,
    method: str | None = None,
    block_size: int | None = None,
    order: int | None = None,
    parity: int | None = None,
    protect: str | None = None,
    lossy: int | None = None,
    clip: float | None = None,
) -> _core.Options:
    if level is not None and compresslevel is not None:
        raise TypeError("give level or compresslevel, not both")
    return _core.Options(
        _number("level", compresslevel if level is None else level, _LARGEST_INT),
        _name("method", method),
        _number("block_size", block_size, _LARGEST_SIZE, smallest=0),
        _name("format", format),
        _number("order", order, _LARGEST_INT, smallest=0),
        _number("parity", parity, _LARGEST_INT, smallest=0),
        _name("protect", protect),
        _number("lossy", lossy, _LARGEST_INT, smallest=0),
        _ratio("clip", clip),
    )


def resources(backend: str | None, threads: int | None, memory: int | None) -> _core.Resources:
    return _core.Resources(
        _name("backend", backend) or "auto",
        _number("threads", threads, _LARGEST_INT, smallest=0),
        _number("memory", memory, _LARGEST_SIZE, smallest=0),
    )


def limit(value: int | None) -> int:
    return _LARGEST_SIZE if value is None else _number("limit", value, _LARGEST_SIZE, smallest=0)
