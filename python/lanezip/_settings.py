"""From keyword arguments to the engine's settings, in which 0 and "" mean the default.

Each keyword is declared once, in the TypedDicts below. A function takes them all as
`**settings: Unpack[Settings]`, under the decorator `expand_keywords`.
"""

import functools
import inspect
import numbers
import operator
from collections.abc import Callable
from typing import Annotated, TypedDict, TypeVar, Unpack, cast, get_type_hints

from lanezip import _core

_LARGEST_INT = 2**31 - 1
_LARGEST_SIZE = 2**63 - 1

_IMMUTABLE = frozenset({int, float, str, type(None)})

_Converted = tuple[_core.Options, _core.Resources]
_Function = TypeVar("_Function", bound=Callable[..., object])


def _number(name: str, value: int | None, largest: int, *, smallest: int = 1) -> int:
    if value is None:
        return 0
    if operator.index(value) < smallest:
        raise ValueError(f"{name} must be at least {smallest}, not {value}")
    return min(operator.index(value), largest)


def _count(name: str, value: int | None) -> int:
    return _number(name, value, _LARGEST_INT, smallest=0)


def _size(name: str, value: int | None) -> int:
    return _number(name, value, _LARGEST_SIZE, smallest=0)


def _name(name: str, value: object) -> str:
    if value is not None and not isinstance(value, str):
        raise TypeError(f"{name} must be a str, not {type(value).__name__}")
    return value or ""


def _ratio(name: str, value: float | None) -> float:
    if value is not None and not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    return float(value or 0)


class LnzOptions(TypedDict, total=False):
    """The options of a .lnz frame. Each has the function that converts it for _core.Options."""

    method: Annotated[str | None, _name]
    block_size: Annotated[int | None, _size]
    order: Annotated[int | None, _count]
    parity: Annotated[int | None, _count]
    protect: Annotated[str | None, _name]
    lossy: Annotated[int | None, _count]
    clip: Annotated[float | None, _ratio]
    dtype: Annotated[str | None, _name]
    long: Annotated[bool | int | None, _size]


class Settings(LnzOptions, total=False):
    """All the keywords of compression except `level`, which may also be positional."""

    format: Annotated[str | None, _name]
    backend: str | None
    threads: int | None
    memory: int | None
    compresslevel: int | None


_CONVERTERS = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(Settings, include_extras=True).items()
    if hasattr(hint, "__metadata__")
}


def expand_keywords(declared: type) -> Callable[[_Function], _Function]:
    """Makes a function's ** parameter act as if the keys of a TypedDict were written out.

    help() and inspect.signature() then list them, and any other keyword is the usual TypeError.
    """
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)
        for name, hint in get_type_hints(declared).items()
    ]

    def decorate(function: _Function) -> _Function:
        written = inspect.signature(function)
        *named, _ = written.parameters.values()
        signature = written.replace(parameters=[*named, *keywords])
        known = frozenset(signature.parameters)

        @functools.wraps(function)
        def checked(*arguments: object, **given: object) -> object:
            if not given:
                return function(*arguments)
            for name in given:
                if name not in known:
                    caller = function.__qualname__
                    raise TypeError(f"{caller}() got an unexpected keyword argument {name!r}")
            return function(*arguments, **given)

        vars(checked)["__signature__"] = signature
        return cast(_Function, checked)

    return decorate


def options(level: int | None = None, **settings: Unpack[Settings]) -> _core.Options:
    compresslevel = settings.get("compresslevel")
    if level is not None and compresslevel is not None:
        raise TypeError("give level or compresslevel, not both")
    result = _core.Options()
    result.level = _number("level", compresslevel if level is None else level, _LARGEST_INT)
    for name, value in settings.items():
        if convert := _CONVERTERS.get(name):
            setattr(result, name, convert(name, value))
    return result


_DEFAULT_RESOURCES = _core.Resources("auto", 0, 0)


def resources(backend: str | None, threads: int | None, memory: int | None) -> _core.Resources:
    if backend is None and threads is None and memory is None:
        return _DEFAULT_RESOURCES
    return _core.Resources(
        _name("backend", backend) or "auto", _count("threads", threads), _size("memory", memory)
    )


def resources_in(settings: Settings) -> _core.Resources:
    return resources(settings.get("backend"), settings.get("threads"), settings.get("memory"))


def _convert(level: int | None, **settings: Unpack[Settings]) -> _Converted:
    return options(level, **settings), resources_in(settings)


_convert_once = functools.lru_cache(maxsize=64, typed=True)(_convert)


def for_compression(level: int | None, settings: Settings) -> _Converted:
    """Shared objects, not to be changed. Converting takes as long as compressing a small buffer."""
    if type(level) in _IMMUTABLE:
        if not settings:
            return _convert_once(level)
        if _IMMUTABLE.issuperset(map(type, settings.values())):
            return _convert_once(level, **settings)
    return _convert(level, **settings)


def limit(value: int | None) -> int:
    return _LARGEST_SIZE if value is None else _size("limit", value)
