"""The fsspec file system `lanezip`, which shows each .lnz file of another as its original.

One rule covers every method: what does not touch the bytes is the store's own. Those that read or
write are inherited, and rest on `_open`. Those that give a size rest on the file's index.

fsspec loads this module through an entry point. It must not register the suffix `.lnz`, as
lanezip.fsspec does: Dask refuses to split a file whose suffix names a compression.
"""

import contextlib
import errno
import functools
import io
import os
import shutil
import sys
import types
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeAlias

import fsspec
from fsspec.compression import register_compression
from fsspec.implementations.cached import CachingFileSystem
from fsspec.implementations.chained import ChainedFileSystem
from fsspec.implementations.local import LocalFileSystem
from fsspec.implementations.memory import MemoryFile, MemoryFileSystem
from fsspec.spec import AbstractBufferedFile

from lanezip import _core, _settings, _stores
from lanezip._errors import LanezipError, UnsupportedError
from lanezip._fsspec_files import PlainReader, RangeReader, open_compressed
from lanezip._fsspec_renames import move
from lanezip._fsspec_writing import AllOrNothing, DeferredUpload, PlainWriter, Upload
from lanezip._remote import IndexPages, ReadAhead

Info: TypeAlias = dict[str, Any]

_SETTINGS = frozenset({"level", *_settings.Settings.__annotations__})
# What S3, HTTP, Azure and Google Cloud Storage change with the content. A time is too coarse.
_CONTENT_TAGS = ("ETag", "etag", "generation")
_SIDE_BY_SIDE = 16  # indexes that a listing loads at once

# A client that has imported lanezip.fsspec sends this name to workers that have not.
register_compression("lanezip", open_compressed, [], force=True)


def _without_prefix(url: Any) -> str:
    path: str = fsspec.utils.stringify_path(url)
    for prefix in "lanezip://::", "lanezip://", "lanezip::":
        if path.startswith(prefix):
            return path.removeprefix(prefix)
    return path


def _parser_has_local_store(variables: dict[str, Any]) -> bool:
    """False also if these are not the variables that fsspec's parser of URLs is known to have."""
    try:
        options = fsspec.config.apply_config(LanezipFileSystem, variables["kw"])
        store = options.get("target_protocol") or options.get("fs")
        if variables["previous_bit"] is not None:
            store = variables["out"][-1][1]  # the protocol of the next link in the chain
    except (LookupError, TypeError):
        return False
    return store in (None, "file", "local") or type(store) is LocalFileSystem


def _the_stores(name: str, *path_names: str, keeps_slash: bool = False) -> Callable[..., Any]:
    """The store's method `name`, whose first parameters are paths, called `path_names` in fsspec.

    To a copy or a glob, a slash at the end of a path says that it is a folder.
    """

    def method(self: "LanezipFileSystem", *arguments: Any, **options: Any) -> Any:
        paths = list(arguments[: len(path_names)])
        paths += [options.pop(each) for each in path_names[len(paths) :] if each in options]
        paths = [self._target_path(path, keeps_slash) for path in paths]
        return getattr(self._target, name)(*paths, *arguments[len(paths) :], **options)

    method.__name__ = name
    method.__doc__ = f"The store's own `{name}`."
    return method


class _CachedLikeTheStore(type(ChainedFileSystem)):  # type: ignore[misc]
    """fsspec reuses instances, but an archive must be opened afresh: it may have changed."""

    def __call__(cls, *arguments: Any, **options: Any) -> Any:
        fs = super().__call__(*arguments, **options)
        if not fs._store.cachable:
            cls._cache.pop(fs._fs_token, None)
        return fs


class LanezipFileSystem(ChainedFileSystem, metaclass=_CachedLikeTheStore):  # type: ignore[misc]
    """Reads and writes originals, and keeps them compressed on a store, the local disk by default.

    The store is `fs`, or is made from `target_protocol`. The keywords of lanezip.compress apply to
    the files. All others go to the store.
    """

    protocol = "lanezip"
    transaction_type = AllOrNothing
    _strip_tokenize_options = ("fo",)  # the path in a chained URL; one instance serves them all

    def __init__(
        self,
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        fo: str | None = None,
        *,
        fs: fsspec.AbstractFileSystem | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        self._settings: Any = {name: options.pop(name) for name in _SETTINGS & options.keys()}
        # Zarr asks for an asynchronous file system, and on finding this one calls it from threads.
        options = _stores.without_event_loop(options | (target_options or {}))
        if fs is None:
            fs = fsspec.filesystem(target_protocol or "file", **options)
        elif not isinstance(fs, fsspec.AbstractFileSystem):
            raise TypeError(f"fs must be an fsspec file system, not {type(fs).__name__}")
        elif target_protocol or options:
            raise ValueError(f"fs is the store, so {[*options, 'target_protocol'][0]} cannot apply")
        # Not `fs`: fsspec looks through an attribute of that name for a cache to open files with.
        self._store = _stores.blocking(fs)
        self._target = _stores.in_turn(self._store, self._store)  # for every call
        self.root_marker, self.sep = self._store.root_marker, self._store.sep
        # fsspec calls these on the class to parse a URL, and on the instance for a path.
        self.__dict__["_strip_protocol"] = self._target_path
        self._parent = lambda path: self._store._parent(self._target_path(path))

    # ---- Paths ----

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        """Makes a local path absolute, so that it matches listings and survives a chdir.

        In `lanezip://bucket/x::s3://`, or with `target_protocol`, the path is not local. fsspec's
        parser tells a class nothing of that, so the only way to know is to look at its variables.
        Any other caller gets the path as it is, which the instance can still resolve.
        """
        if isinstance(path, list):
            return [cls._strip_protocol(each) for each in path]
        path = _without_prefix(path)
        if path and "://" not in path and _parser_has_local_store(sys._getframe(1).f_locals):
            return LocalFileSystem._strip_protocol(path)
        return path.rstrip("/")

    def _target_path(self, path: Any, keeps_slash: bool = False) -> Any:
        if isinstance(path, list | tuple | set):
            return [self._target_path(each, keeps_slash) for each in path]
        given = _without_prefix(path)
        path = self._store._strip_protocol(given)
        return f"{path.rstrip('/')}/" if keeps_slash and given.endswith("/") else path

    def unstrip_protocol(self, name: str) -> str:
        # DuckDB finds its way back here by "lanezip://", and fsspec finds the store after "::".
        url = self._store.unstrip_protocol(self._target_path(name))
        is_local = url.startswith("file://")
        return "lanezip://" + (url.removeprefix("file://") if is_local else f"::{url}")

    @property
    def fsid(self) -> str:
        return f"lanezip_{self._store.fsid}"  # the same path has other bytes there

    # ---- Contents ----

    def open(self, path: Any, mode: str = "rb", *arguments: Any, **options: Any) -> Any:
        owner = self if self._intrans else self._store
        deferred = owner.transaction.files if owner._intrans else ()
        count = len(deferred)
        file = super().open(path, mode, *arguments, **options)
        if len(deferred) > count and not isinstance(file, PlainWriter):
            deferred[count]._wrappers.append(file)  # text or a compression, to flush at the commit
        return file

    def _open(self, path: str, mode: str = "rb", autocommit: bool = True, **options: Any) -> Any:
        path = self._target_path(path)
        if mode == "rb" and "size" in options:  # as `blockcache` asks; it is not the stored size
            del options["size"]
            return RangeReader(self._open(path, **options), self, path, options.get("block_size"))
        options = {name: value for name, value in options.items() if value is not None}
        reopen = functools.partial(self.open, path, **options)
        settings = self._settings | {
            name: options.pop(name) for name in (_SETTINGS - {"block_size"}) & options.keys()
        }
        if mode == "rb":
            return PlainReader(*self._stored_file(path, options), reopen, **settings)
        if mode not in ("wb", "xb", "ab"):
            raise ValueError(f"{path}: invalid mode: {mode!r}")
        return self._writer(path, mode, autocommit, settings, options)

    def _writer(
        self, path: str, mode: str, autocommit: bool, settings: Any, options: dict[str, Any]
    ) -> PlainWriter:
        if path.endswith(".bz2"):
            settings.setdefault("format", "bz2")
        # Refuses bad settings before a file is emptied.
        _core.Encoder(_settings.options(**settings), _settings.resources_in(settings))
        earlier_size = 0
        if mode == "ab":
            with contextlib.suppress(FileNotFoundError):
                earlier_size = self.info(path)["size"]
        as_given = options.pop("_as_given", False)
        joins_store = autocommit and self._store._intrans
        kind = Upload if autocommit and not joins_store else DeferredUpload
        file = PlainWriter(kind(self._store, path, mode, **options), mode, as_given, **settings)
        file.earlier_size = earlier_size
        if joins_store:
            self._store.transaction.files.append(file)
        return file

    def _stored_file(self, path: str, options: dict[str, Any]) -> tuple[Any, Any]:
        """Two views of it: one for the blocks, and one for the index."""
        self._target.invalidate_cache(path)  # an old listing would give an old size and tag
        options = {name: options[name] for name in options.keys() - {"cache_type", "cache_options"}}
        if not any(isinstance(layer, CachingFileSystem) for layer in _stores.layers(self._store)):
            options["cache_type"] = "none"
        source = self._target
        if type(self._store) is CachingFileSystem and isinstance(
            self._store.fs, LocalFileSystem | MemoryFileSystem
        ):
            source = self._store.fs  # `blockcache` caches nothing of their files, and fails on them
        opened = source.open(path, "rb", **options)
        if isinstance(opened, MemoryFile):  # one object, with one position, for all its readers
            opened = io.BytesIO(opened.getvalue())
        file = _stores.in_turn(opened, self._store)
        if not isinstance(opened, AbstractBufferedFile) or not file.seekable() or file.size is None:
            return file, file
        # Only details that are at hand: to ask for them could cost a request.
        details = getattr(file, "_details", None) or {}
        tags = [details[name] for name in _CONTENT_TAGS if details.get(name)]
        version = repr((self._store.storage_options, path, file.size, tags)) if tags else None
        return ReadAhead(file), IndexPages(file, version)

    def cat_file(
        self, path: str, start: int | None = None, end: int | None = None, **options: Any
    ) -> bytes:
        with self.open(path, "rb", **options) as file:
            start = start or 0
            if start < 0 or (end is not None and end < 0):
                start, end, _ = slice(start, end).indices(file.seek(0, 2))
            if start or end is not None:
                file.seek(start)
            data: bytes = file.read(-1 if end is None else max(end - start, 0))
            return data

    def pipe_file(self, path: str, value: Any, *arguments: Any, **options: Any) -> None:
        super().pipe_file(path, value, *arguments, _as_given=True, **options)

    def put_file(self, lpath: Any, rpath: Any, *arguments: Any, **options: Any) -> None:
        self._require_distinct(lpath, rpath)
        super().put_file(lpath, rpath, *arguments, _as_given=True, **options)

    def get_file(self, rpath: Any, lpath: Any = None, *arguments: Any, **options: Any) -> None:
        self._require_distinct(lpath, rpath)
        super().get_file(rpath, lpath, *arguments, **options)

    def _require_distinct(self, local: Any, path: Any) -> None:
        """To open the copy would empty the source."""
        if isinstance(self._store, LocalFileSystem) and isinstance(local, str | os.PathLike):
            path = self._target_path(path)
            if os.path.isfile(local) and os.path.isfile(path) and os.path.samefile(local, path):
                raise shutil.SameFileError(f"{os.fspath(local)} and {path} are the same file")

    def touch(self, path: str, truncate: bool = True, **options: Any) -> Any:
        if not truncate and self.exists(path):
            return self._target.touch(self._target_path(path), truncate=False, **options)
        return super().touch(path, **options)  # an empty frame, which the tool can restore too

    # ---- Sizes, which each cost an index ----

    def info(self, path: str, **options: Any) -> Info:
        path = self._target_path(path)
        self._target.invalidate_cache(path)
        info = self._target.info(path, **options)
        try:
            return self._with_original_size(info)
        except LanezipError as error:
            error.add_note(f"In {path}.")
            raise

    def _with_original_size(self, info: Info) -> Info:
        if info["type"] == "directory" or (info["type"] != "file" and self.isdir(info["name"])):
            return info
        size = None
        if info["size"] == 0:
            size = 0  # a writer has only begun
        else:
            with contextlib.suppress(UnsupportedError), self.open(info["name"]) as file:
                size = file.indexed_size()
        return info | {"size": size, "compressed_size": info["size"]}

    def _listed(self, entries: list[Info]) -> list[Info]:
        def convert(info: Info) -> Info:
            try:
                return self._with_original_size(info)
            except (LanezipError, OSError):  # one foreign or damaged file must not hide the rest
                return info | {"size": None, "compressed_size": info["size"]}

        if not _stores.is_thread_safe(self._store):
            return list(map(convert, entries))
        with ThreadPoolExecutor(_SIDE_BY_SIDE) as pool:
            return list(pool.map(convert, entries))

    def _found(self, found: list[str] | dict[str, Info]) -> Any:
        """Names as they are, and details with the sizes of the originals."""
        if not isinstance(found, dict):
            return found
        entries = [info or self._target.info(name) for name, info in found.items()]
        return dict(zip(found, self._listed(entries), strict=True))

    def ls(self, path: str, detail: bool = True, **options: Any) -> Any:
        entries = self._target.ls(self._target_path(path), detail=detail, **options)
        return self._listed(entries) if detail else entries

    def find(self, path: str, *arguments: Any, **options: Any) -> Any:
        return self._found(self._target.find(self._target_path(path), *arguments, **options))

    def glob(self, path: str, *arguments: Any, **options: Any) -> Any:
        pattern = self._target_path(path, keeps_slash=True)
        return self._found(self._target.glob(pattern, *arguments, **options))

    def walk(self, path: str, *arguments: Any, **options: Any) -> Iterator[Any]:
        steps = iter(self._target.walk(self._target_path(path), *arguments, **options))
        while True:
            with _stores.turn(self._store):
                if (step := next(steps, None)) is None:
                    return
            folder, folders, files = step
            yield folder, folders, self._found(files)

    def du(
        self,
        path: str,
        total: bool = True,
        maxdepth: int | None = None,
        withdirs: bool = False,
        **options: Any,
    ) -> Any:
        found = self.find(path, maxdepth=maxdepth, withdirs=withdirs, detail=True, **options)
        sizes = {info["name"]: _some_size(info) for info in found.values()}
        return sum(sizes.values()) if total else sizes

    def tree(
        self,
        path: str = "/",
        recursion_limit: int = 2,
        max_display: int = 25,
        display_size: bool = False,
        *arguments: Any,
        **options: Any,
    ) -> Any:
        def ls(path: str, detail: bool) -> Any:
            if not display_size:
                return list(self._target.ls(self._target_path(path), detail=True))
            return [info | {"size": _some_size(info)} for info in self.ls(path)]

        # fsspec's drawing, over a listing that fetches no size in vain, and leaves none unknown.
        listing = types.SimpleNamespace(ls=ls, tree=self.tree)
        shown = (path, recursion_limit, max_display, display_size)
        return ChainedFileSystem.tree(listing, *shown, *arguments, **options)

    # ---- All else, which is the store's ----

    exists = _the_stores("exists", "path")
    lexists = _the_stores("lexists", "path")
    isdir = _the_stores("isdir", "path")
    isfile = _the_stores("isfile", "path")
    expand_path = _the_stores("expand_path", "path", keeps_slash=True)
    created = _the_stores("created", "path")
    modified = _the_stores("modified", "path")
    checksum = _the_stores("checksum", "path")
    ukey = _the_stores("ukey", "path")
    sign = _the_stores("sign", "path")
    cp_file = _the_stores("cp_file", "path1", "path2")
    copy = _the_stores("copy", "path1", "path2", keeps_slash=True)
    rm_file = _the_stores("rm_file", "path")
    rm = _the_stores("rm", "path")
    rmdir = _the_stores("rmdir", "path")
    _isfilestore = _the_stores("_isfilestore")

    def mv(self, path1: Any, path2: Any, *arguments: Any, **options: Any) -> Any:
        paths = [self._target_path(path, keeps_slash=True) for path in (path1, path2)]
        if _stores.renames(self._store):
            return move(self._target, *paths, *arguments, **options)
        return self._target.mv(*paths, *arguments, **options)

    def invalidate_cache(self, path: str | None = None) -> None:
        self._target.invalidate_cache(path and self._target_path(path))

    def mkdir(self, path: str, create_parents: bool = True, **options: Any) -> None:
        path = self._target_path(path)
        if "/" in path:  # otherwise it is the bucket that is asked for
            self._require_bucket(path)
        self._target.mkdir(path, create_parents=create_parents, **options)

    def makedirs(self, path: str, exist_ok: bool = False) -> None:
        path = self._target_path(path)
        self._require_bucket(path)
        self._target.makedirs(path, exist_ok=exist_ok)

    def _require_bucket(self, path: str) -> None:
        """fsspec.open makes the folders above a new file, which would create a mistyped bucket.

        It passes over a PermissionError, and the write then fails for want of the bucket.
        """
        bucket = path.partition("/")[0]
        if bucket and hasattr(self._store, "split_path") and not self._target.exists(bucket):
            raise PermissionError(errno.EACCES, "lanezip creates no bucket", bucket)


def _some_size(info: Info) -> int:
    """The original's if that is known, or else the stored one."""
    return int((info.get("compressed_size") if info["size"] is None else info["size"]) or 0)
