"""From keyword arguments to the engine's settings, in which 0 and "" mean the default.

Each keyword is declared once, in the TypedDicts below. A function takes them all as
`**settings: Unpack[Settings]`, under the decorator `expand_keywords`. Only `compress` cannot
spare the time for that wrapper: it has `list_keywords`, and `for_compression` checks the names.
"""

import functools
import inspect
import numbers
import operator
from collections.abc import Callable, Iterable
from typing import Annotated, ParamSpec, TypedDict, TypeVar, Unpack, cast, get_type_hints

from lanezip import _core, _dtypes

_LARGEST_INT = 2**31 - 1
_LARGEST_SIZE = 2**63 - 1

_IMMUTABLE = frozenset({bool, int, float, str, type(None)})

_Converted = tuple[_core.Options, _core.Resources]
_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")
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


def _dtype(name: str, value: object) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if not _dtypes.is_numpy_type(value):
        raise TypeError(f"{name} must be a str or a NumPy type, not {type(value).__name__}")
    return _dtypes.spell(value)


class LnzOptions(TypedDict, total=False):
    """The options of a .lnz frame. Each has the function that converts it for _core.Options."""

    method: Annotated[str | None, _name]
    block_size: Annotated[int | None, _size]
    order: Annotated[int | None, _count]
    parity: Annotated[int | None, _count]
    protect: Annotated[str | None, _name]
    lossy: Annotated[int | None, _count]
    clip: Annotated[float | None, _ratio]
    dtype: Annotated[str | _dtypes.DType | type | None, _dtype]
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


def list_keywords(declared: type) -> Callable[[_Function], _Function]:
    """Makes help() and inspect.signature() show a TypedDict's keys in place of a ** parameter."""
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)
        for name, hint in get_type_hints(declared).items()
    ]

    def decorate(function: _Function) -> _Function:
        written = inspect.signature(function)
        *named, _ = written.parameters.values()
        vars(function)["__signature__"] = written.replace(parameters=[*named, *keywords])
        return function

    return decorate


def _check_keywords(caller: str, given: Iterable[str], known: frozenset[str]) -> None:
    for name in given:
        if name not in known:
            raise TypeError(f"{caller}() got an unexpected keyword argument {name!r}")


def expand_keywords(declared: type) -> Callable[[_Function], _Function]:
    """Makes a function's ** parameter act as if the keys of a TypedDict were written out.

    help() and inspect.signature() then list them, and any other keyword is the usual TypeError.
    """

    def decorate(function: _Function) -> _Function:
        known = frozenset(inspect.signature(list_keywords(declared)(function)).parameters)

        @functools.wraps(function)
        def checked(*arguments: object, **given: object) -> object:
            _check_keywords(function.__qualname__, given, known)
            return function(*arguments, **given)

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


def limit(value: int | None) -> int:
    return _LARGEST_SIZE if value is None else _size("limit", value)


def for_compression(level: int | None, **settings: Unpack[Settings]) -> _Converted:
    _check_keywords("compress", settings, Settings.__optional_keys__)
    return options(level, **settings), resources_in(settings)


def for_decompression(
    most: int | None, backend: str | None, threads: int | None, memory: int | None
) -> tuple[int, _core.Resources]:
    converted = resources(backend, threads, memory)
    return limit(most), converted


def _cached(convert: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Converting takes as long as coding a small buffer. A hit in this cache runs no Python code.

    The results are shared, and not to be changed. An argument that could change is a TypeError,
    as is one that cannot be hashed, so after any TypeError the caller must ask `convert` itself.
    """

    def on_miss(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Result:
        for value in (*arguments, *keywords.values()):
            if type(value) not in _IMMUTABLE and not _dtypes.is_numpy_type(value):
                raise TypeError("not to be cached")
        return convert(*arguments, **keywords)

    cache = functools.lru_cache(maxsize=64, typed=True)
    return cast("Callable[_Parameters, _Result]", cache(on_miss))


cached_for_compression = _cached(for_compression)
cached_for_decompression = _cached(for_decompression)
